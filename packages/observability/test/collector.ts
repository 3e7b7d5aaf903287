import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { onCleanup } from '../../../test-support/waiting';

/** Takes the JSON that a Zipkin or OTLP exporter posts. */
export async function startCollector({ answers = true } = {}) {
  const requests: { path?: string; gzipped: boolean; body: any }[] = [];
  const server = createServer(async (request, response) => {
    const bytes = Buffer.concat(await request.toArray());
    const gzipped = request.headers['content-encoding'] === 'gzip';
    requests.push({ path: request.url, gzipped, body: JSON.parse(String(gzipped ? gunzipSync(bytes) : bytes)) });
    if (answers) response.writeHead(202, { connection: 'close' }).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onCleanup(() => server.close().closeAllConnections());
  return { requests, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}
