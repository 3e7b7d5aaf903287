import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import type { AddressInfo, Server, Socket } from 'node:net';
import { onCleanup } from './waiting';

const ignore = () => undefined;

async function listen(server: Server): Promise<number> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => {
    for (const socket of sockets) socket.destroy();
    // On Node 24, an HTTP/2 server's close() returns nothing.
    return new Promise((resolve) => server.close(resolve));
  });
  return (server.address() as AddressInfo).port;
}

/** Ends HTTP/1.1 and makes each request anew, so that its two sides cannot greet each other. Returns its port. */
export function startHttp1Proxy(target: number | ((request: http.IncomingMessage) => number)): Promise<number> {
  const agent = new http.Agent({ keepAlive: true });
  onCleanup(() => agent.destroy());
  return listen(
    http.createServer((request, response) => {
      const { method, url: path, headers } = request;
      const port = typeof target === 'number' ? target : target(request);
      const onward = http.request({ host: '127.0.0.1', port, method, path, headers, agent }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
      );
      request.pipe(onward.on('error', () => response.destroy()));
    }),
  );
}

/** The same for HTTP/2, with trailers. */
export function startHttp2Proxy(port: number): Promise<number> {
  const upstream = http2.connect(`http://127.0.0.1:${port}`).on('error', ignore);
  onCleanup(() => upstream.destroy());
  const server = http2.createServer();
  server.on('stream', (stream: http2.ServerHttp2Stream, headers) => {
    const onward = upstream.request(headers).on('error', () => stream.destroy());
    let trailers = {};
    stream.on('error', ignore).pipe(onward);
    stream.on('wantTrailers', () => stream.sendTrailers(trailers));
    onward.on('trailers', (received) => (trailers = received));
    onward.on('response', (received) => {
      if (stream.destroyed) return;
      if ('grpc-status' in received) return stream.respond(received, { endStream: true });
      stream.respond(received, { waitForTrailers: true });
      onward.pipe(stream);
    });
  });
  return listen(server);
}
