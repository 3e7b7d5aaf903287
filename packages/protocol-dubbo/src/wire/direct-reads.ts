import type { Socket } from 'node:net';

type SocketInternals = Record<symbol, unknown> & { _handle?: { useUserBuffer?(buffer: Buffer): void } | null };

/** It must be no larger, since decoders hand on larger runs of bytes as views, which the next read would overwrite. */
const SHARED_SIZE = 64 * 1024;

let shared: Buffer | undefined;

/**
 * Turns on Node's `onread` mode for a new TCP socket, which saves a buffer, a copy and a stream event on every read.
 * Node offers the option only for sockets that we dial, so this sets the fields that the option sets. Where it doesn't
 * find them it returns false, and the socket goes on emitting `data`.
 *
 * All sockets read into one buffer, so `onRead` must use or copy its bytes before it returns. Don't give each read a
 * buffer of its own: after an uncaught exception Node reads into the previous one, and reports the new.
 */
export function readDirectly(socket: Socket, onRead: (length: number, buffer: Buffer) => void): boolean {
  const internals = socket as unknown as SocketInternals;
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, callback] = ['kBuffer', 'kBufferCb'].map((name) =>
    symbols.find((symbol) => symbol.description === name && internals[symbol] === null),
  );
  const isFresh = !('encrypted' in socket) && socket.bytesRead === 0;
  if (!buffer || !callback || !isFresh || !internals._handle?.useUserBuffer) return false;
  shared ??= Buffer.allocUnsafeSlow(SHARED_SIZE);
  Object.assign(internals, { [buffer]: shared, [callback]: onRead });
  internals._handle.useUserBuffer(shared);
  return true;
}
