// Over one WebSocket, which batches the calls of a tick, and with no validator.
import { once } from 'node:events';
import { createTRPCClient, createWSClient, wsLink } from '@trpc/client';
import { initTRPC } from '@trpc/server';
import { applyWSSHandler } from '@trpc/server/adapters/ws';
import { WebSocket, WebSocketServer } from 'ws';

export async function serve() {
  const { router, procedure } = initTRPC.create();
  const echo = procedure.input((value) => value).mutation(async ({ input }) => input);
  const wss = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  applyWSSHandler({ wss, router: router({ small: echo, page: echo }) });
  await once(wss, 'listening');
  return wss.address().port;
}

export async function connect(port) {
  globalThis.WebSocket ??= WebSocket;
  const client = createTRPCClient({
    links: [wsLink({ client: createWSClient({ url: `ws://127.0.0.1:${port}`, WebSocket }) })],
  });
  return { small: client.small.mutate, page: client.page.mutate };
}
