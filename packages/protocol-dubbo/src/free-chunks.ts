import type { MessagePort } from 'node:worker_threads';

const WORTH_FREEING = 32 * 1024;

let closedPort: MessagePort | undefined;

/**
 * Frees a socket's chunks now, which empties them. Left to the garbage collector, those of large messages set off a
 * major collection every few dozen megabytes. Node 20 can only free a buffer by transferring it to nobody.
 */
export function freeChunks(chunks: readonly Buffer[]): void {
  const whole = chunks.filter(({ length, buffer }) => length >= WORTH_FREEING && length === buffer.byteLength);
  if (whole.length === 0) return;
  if (!closedPort) {
    const { MessageChannel } = require('node:worker_threads') as typeof import('node:worker_threads');
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  try {
    closedPort.postMessage(
      null,
      whole.map(({ buffer }) => buffer as ArrayBuffer),
    );
  } catch {
    // They cannot be transferred, so the collector frees them after all.
  }
}
