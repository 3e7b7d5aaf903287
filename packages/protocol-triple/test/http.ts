import { once } from 'node:events';
import { request, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';
import { connect, type ClientHttp2Session } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { onCleanup } from '../../../test-support/waiting';

export interface Answer {
  status: number;
  /** With the trailers. */
  headers: IncomingHttpHeaders;
  text: string;
  json: any;
}

export interface Sent {
  method?: string;
  headers?: OutgoingHttpHeaders;
  /** Anything but text or bytes is sent as JSON. */
  body?: unknown;
}

export function openSession(port: number): ClientHttp2Session {
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => undefined);
  onCleanup(() => session.destroy());
  return session;
}

/** One request, over HTTP/1.1 to a port or over an HTTP/2 session. */
export async function send(
  to: number | ClientHttp2Session,
  path: string,
  { method, headers, body }: Sent = {},
): Promise<Answer> {
  const bytes = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  method ??= bytes === undefined ? 'GET' : 'POST';
  headers = { ...(bytes !== undefined && { 'content-type': 'application/json' }), ...headers };
  let status: number;
  let received: IncomingHttpHeaders;
  let text: string;
  if (typeof to === 'number') {
    const sent = request({
      host: '127.0.0.1',
      port: to,
      path,
      method,
      headers: { connection: 'keep-alive', ...headers },
      agent: false,
    });
    onCleanup(() => sent.destroy());
    const [response] = await once(sent.end(bytes), 'response');
    [status, received, text] = [response.statusCode, response.headers, String(await buffer(response))];
  } else {
    const stream = to.request({ ':method': method, ':path': path, ...headers }, { endStream: bytes === undefined });
    if (bytes !== undefined) stream.end(bytes);
    stream.on('trailers', (trailers) => Object.assign(received, trailers));
    const chunks: Buffer[] = [];
    stream.on('response', (given) => (received = given)).on('data', (chunk) => chunks.push(chunk));
    await once(stream, 'end');
    [status, text] = [Number(received![':status']), String(Buffer.concat(chunks))];
  }
  const isJson = received!['content-type'] === 'application/json' && text !== '';
  return { status, headers: received!, text, json: isJson ? JSON.parse(text) : undefined };
}
