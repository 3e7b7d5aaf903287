import type { Settings } from 'node:http2';
import { DEFAULTS, type Options } from '#config';

export const DEFAULT_HEADER_SIZE = 32 * 1024;
/** How much of one stream may be under way, and so held for a slow reader. */
export const STREAM_WINDOW = 1024 * 1024;
export const CONNECTION_WINDOW = 16 * 1024 * 1024;
/** Following a write of this size to its end would cost more than the memory that it takes. */
export const UNCOUNTED = 4096;
/** Options for the HTTP/2 sessions of both sides. */
export const SESSION_LIMITS = {
  maxHeaderListPairs: 1024,
  // Node's own limit, 10 MB, would refuse the streams of an honest caller. The limits on streams and bodies apply instead.
  maxSessionMemory: 2 ** 20,
};

/** The limits of one port. */
export interface Limits {
  readonly idleTimeout: number;
  /** HTTP/1.1 takes this, and HTTP/2 the `settings`. */
  readonly maxHeaderSize: number;
  readonly settings: Settings & { readonly maxHeaderListSize: number; readonly maxConcurrentStreams: number };
}

export function limitsOf({ triple = {} }: Options<'protocol'>): Limits {
  return {
    idleTimeout: triple.idleTimeout ?? 3 * DEFAULTS.heartbeat,
    maxHeaderSize: triple.maxHeaderSize ?? DEFAULT_HEADER_SIZE,
    settings: {
      maxHeaderListSize: triple.maxHeaderListSize ?? DEFAULT_HEADER_SIZE,
      maxConcurrentStreams: triple.maxConcurrentStreams ?? 1024,
      initialWindowSize: triple.initialWindowSize ?? STREAM_WINDOW,
      maxFrameSize: triple.maxFrameSize ?? 16 * 1024,
      headerTableSize: triple.headerTableSize ?? 4096,
    },
  };
}
