import type { IncomingMessage } from 'node:http';
import { gunzip, tooLarge } from '../wire/framing';

/** Bodies that come in many small chunks are gathered now and then, since each chunk has a cost of its own. */
const MAX_CHUNKS = 1024;

/** Reads and decompresses a body. It calls one of the two listeners once, unless the message is cut short. */
export function receiveBody(
  message: IncomingMessage,
  what: 'request' | 'reply',
  limit: number,
  onBody: (body: Buffer) => void,
  onError: (error: unknown) => void,
): void {
  const claimed = Number(message.headers['content-length']);
  if (claimed > limit) return onError(tooLarge(what, limit, claimed));
  const chunks: Buffer[] = [];
  let gathered = 0;
  let size = 0;
  message.on('data', (chunk: Buffer) => {
    if (size > limit) return;
    size += chunk.length;
    if (size > limit) {
      chunks.length = 0;
      onError(tooLarge(what, limit));
    } else if (chunks.push(chunk) - gathered > MAX_CHUNKS) chunks.push(Buffer.concat(chunks.splice(gathered++)));
  });
  message.on('end', () => {
    if (size > limit || message.aborted) return;
    try {
      const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, size);
      chunks.length = 0;
      onBody(size > 0 && message.headers['content-encoding'] === 'gzip' ? gunzip(body, what, limit) : body);
    } catch (error) {
      onError(error);
    }
  });
}
