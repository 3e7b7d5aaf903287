import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { CommandRunner, Reply } from './command';

/** The most bytes in a line of text, or in an HTTP request's body. */
export const MAX_REQUEST = 16 * 1024;

/** Serves `/COMMAND`, with the arguments in the rest of the path, the query's values, or a posted form's. It never listens. */
export function createHttpServer(runner: CommandRunner): Server {
  const server = createServer((request, response) => {
    const send = ({ text, status = 200, type = 'text/plain; charset=utf-8' }: Reply): void => {
      response.writeHead(status, {
        'content-type': type,
        'content-length': Buffer.byteLength(text),
        'cache-control': 'no-store',
        'x-content-type-options': 'nosniff',
        'x-frame-options': 'DENY',
        'cross-origin-resource-policy': 'same-origin',
        connection: 'close',
      });
      response.end(text);
    };
    answer(request, runner).then(send, () => send({ status: 400, text: 'The request cannot be read.' }));
  });
  // The connection closes after one reply, so a pipelined command would run unanswered.
  server.maxRequestsPerSocket = 1;
  return server;
}

async function answer(request: IncomingMessage, runner: CommandRunner): Promise<Reply> {
  const { method = '', url = '', headers, socket } = request;
  if (!['GET', 'HEAD', 'POST'].includes(method)) return { status: 405, text: 'Use GET or POST.' };
  const body = await readBody(request);
  if (body === undefined) return { status: 413, text: `A request's body may have up to ${MAX_REQUEST} bytes.` };
  const [path, query = ''] = url.split(/\?(.*)/s);
  const [name, ...rest] = path.slice(1).split('/').map(decodeURIComponent);
  // A service's key has a slash after its group. A name with no value, as in ?-l, is an argument too.
  const fields = [['', rest.join('/')], ...new URLSearchParams(query), ...new URLSearchParams(body)].filter(
    ([key, value]) => value || key,
  );
  const args = fields.map(([key, value]) => value || key);
  const keys = fields.map(([key]) => key);
  return runner.run(name || 'status', args, socket.remoteAddress ?? '', { headers, keys });
}

function readBody(request: IncomingMessage): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) =>
      (size += chunk.length) > MAX_REQUEST ? resolve(undefined) : chunks.push(chunk),
    );
    request.on('end', () => resolve(Buffer.concat(chunks).toString())).on('error', reject);
  });
}
