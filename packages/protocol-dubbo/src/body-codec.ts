import type { CallSite, Fault, Invocation, MethodDescriptor, Refusal, ValueParser } from '#core';
import type { Frame } from './frame';
import type { PackedMethod } from './packed-method';
import type { PackingOffer } from './packing-offer';
import type { ServiceLookup, ServedMethod } from './service-table';

/** All that stays the same between calls of one method on one provider. */
export interface Route {
  readonly site: CallSite;
  readonly method: MethodDescriptor;
  readonly interface: string;
  readonly path: string;
  readonly group: string;
  readonly version: string;
  /** `routeName` of the above. */
  readonly name: string;
  readonly application: string;
  readonly timeout: number;
  readonly twoWay: boolean;
  /** The id of the serialization that was asked for, if any. */
  readonly serialization: number | undefined;
  readonly payload: number;
  /** For the result of a peer that has not checked it against the contract, such as Java. */
  readonly parseResult?: ValueParser;
  /** Changes the call just before it is encoded, if it has callbacks. */
  readonly prepare: ((call: Invocation) => Invocation) | undefined;
  /** Absent if its calls are never packed. */
  readonly offer?: PackingOffer;
}

export interface Request {
  readonly served: ServedMethod;
  readonly call: Invocation;
  /** Dubbo before 2.6.3 cannot read a reply with attachments. */
  readonly takesAttachments: boolean;
  /** Set if the caller reads a packed reply. */
  readonly packed?: PackedMethod;
  /** With `packed`: the caller's payload limit. */
  readonly callerLimit?: number;
}

export interface EncodedFailure {
  readonly status: number;
  readonly body: Uint8Array;
}

/** What `decodeReply` returns in place of a value. */
export class FailedReply {
  constructor(readonly failure: Refusal | Fault) {}
}

/** Lays out requests and replies in one serialization. */
export interface BodyCodec {
  readonly id: number;
  encodeRequest(route: Route, call: Invocation, timeout: number): Uint8Array;
  decodeRequest(frame: Frame, services: ServiceLookup): Request;
  encodeResult(request: Request, value: unknown, limit: number): Uint8Array;
  /** Without `request` if it could not be read. */
  encodeFailure(request: Request | undefined, failure: Refusal | Fault): EncodedFailure;
  /** Also sets the call's reply attachments. */
  decodeReply(frame: Frame, call: Invocation, route: Route): unknown;
}
