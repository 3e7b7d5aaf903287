import type { Socket } from 'node:net';

export interface ReadTarget {
  /** Where the next read goes. */
  readonly nextBuffer: () => Buffer;
  readonly onRead: (length: number, buffer: Buffer) => void;
}

type SocketInternals = Record<symbol, unknown> & { _handle?: { useUserBuffer?(buffer: Buffer): void } | null };

let shared: Buffer | undefined;

/** One buffer serves all sockets: each read is handled, or copied, before the next one starts. */
export function sharedReadBuffer(): Buffer {
  return (shared ??= Buffer.allocUnsafeSlow(64 * 1024));
}

/**
 * Turns on Node's `onread` mode for a new TCP socket, which saves a buffer, a copy and a stream event on every read.
 * Node offers the option only for sockets that we dial, so this sets the fields that the option sets. Where it doesn't
 * find them it returns false, and the socket goes on emitting `data`.
 */
export function readDirectly(socket: Socket, { nextBuffer, onRead }: ReadTarget): boolean {
  const internals = socket as unknown as SocketInternals;
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, generator, callback] = ['kBuffer', 'kBufferGen', 'kBufferCb'].map((name) =>
    symbols.find((symbol) => symbol.description === name && internals[symbol] === null),
  );
  const isFresh = !('encrypted' in socket) && socket.bytesRead === 0;
  if (!buffer || !generator || !callback || !isFresh || !internals._handle?.useUserBuffer) return false;
  const first = nextBuffer();
  Object.assign(internals, { [buffer]: first, [generator]: nextBuffer, [callback]: onRead });
  internals._handle.useUserBuffer(first);
  return true;
}
