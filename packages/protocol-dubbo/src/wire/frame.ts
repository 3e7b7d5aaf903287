import type { RpcError } from '#core';

export const MAGIC = 0xdabb;
export const HEADER_SIZE = 16;

/** The header's third byte. Its low five bits name the serialization. */
export const REQUEST = 0x80;
export const TWO_WAY = 0x40;
export const EVENT = 0x20;
export const SERIALIZATION_MASK = 0x1f;

export const HESSIAN_ID = 2;

/**
 * The flags of a part: an event in no serialization. The bodies of a connection's parts join into a second stream of frames,
 * which carries large replies, so that the small ones pass between them.
 */
export const PART = EVENT;

export const Status = {
  Ok: 20,
  SerializationError: 25,
  ClientTimeout: 30,
  ServerTimeout: 31,
  BadRequest: 40,
  BadResponse: 50,
  ServiceNotFound: 60,
  PoolExhausted: 100,
} as const;

/** A frame as the reader holds it, valid until the next is read. Java's ids use all 64 bits, so they are kept in halves. */
export interface Frame {
  readonly flags: number;
  readonly status: number;
  readonly idHigh: number;
  readonly idLow: number;
  /** The length that the header claims. */
  readonly length: number;
  /** The body is not here, since it was over the limit or there was a `shortage` of memory. */
  readonly oversized: boolean;
  readonly shortage?: RpcError;
  /** The body is `bytes[start, start + length)`. */
  readonly bytes: Buffer;
  readonly start: number;
}
