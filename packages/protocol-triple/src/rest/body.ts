import type { IncomingMessage } from 'node:http';
import { tooLarge } from '#core';
import type { Allowance } from '#transport';
import { gunzip } from '../wire/framing';

/** Bodies that come in many small chunks are gathered now and then, since each chunk has a cost of its own. */
const MAX_CHUNKS = 1024;

/** Reads and decompresses a body. It calls one of the two listeners once, unless the message is cut short. */
export function receiveBody(
  message: IncomingMessage,
  what: 'request' | 'reply',
  limit: number,
  memory: Allowance,
  onBody: (body: Buffer) => void,
  onError: (error: unknown) => void,
): void {
  const claimed = Number(message.headers['content-length']);
  if (claimed > limit) return onError(tooLarge(what, limit, claimed));
  const chunks: Buffer[] = [];
  let gathered = 0;
  let size = 0;
  let isDropped = false;
  const drop = (): void => {
    isDropped = true;
    chunks.length = 0;
    memory.set(0);
  };
  message.on('close', drop);
  message.on('data', (chunk: Buffer) => {
    if (isDropped) return;
    size += chunk.length;
    const refusal = size > limit ? tooLarge(what, limit) : memory.resize(size, claimed || size);
    if (refusal) {
      drop();
      onError(refusal);
    } else if (chunks.push(chunk) - gathered > MAX_CHUNKS) chunks.push(Buffer.concat(chunks.splice(gathered++)));
  });
  message.on('end', () => {
    if (isDropped || message.aborted) return drop();
    try {
      const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, size);
      drop();
      onBody(size > 0 && message.headers['content-encoding'] === 'gzip' ? gunzip(body, what, limit) : body);
    } catch (error) {
      onError(error);
    }
  });
}
