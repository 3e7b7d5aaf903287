import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onCleanup } from './waiting';

/** A TCP server on loopback that is closed, with its sockets, at cleanup. */
export async function startServer(onSocket: (socket: Socket) => void, port = 0, host = '127.0.0.1') {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
    onSocket(socket);
  }).listen(port, host);
  await once(server, 'listening');
  const close = () => {
    server.close();
    sockets.forEach((socket) => socket.destroy());
  };
  onCleanup(close);
  return { port: (server.address() as AddressInfo).port, sockets, close };
}

/** Forwards a loopback port, and can break the link in the ways that networks do. */
export async function startRelay(targetPort: number) {
  const upstreams = new Set<Socket>();
  const state = { swallowing: false, accepted: 0, sent: [] as Buffer[], recording: false };
  const server = await startServer((client) => {
    state.accepted++;
    const upstream = connect(targetPort, '127.0.0.1').on('error', () => undefined);
    upstreams.add(upstream);
    client.on('data', (chunk) => state.recording && state.sent.push(chunk));
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.setNoDelay().on('data', (chunk) => state.swallowing || to.write(chunk));
      from.on('close', () => state.swallowing || to.end());
    }
    upstream.on('close', () => upstreams.delete(upstream));
  });
  onCleanup(() => upstreams.forEach((socket) => socket.destroy()));
  return Object.assign(state, server, {
    resetClients: () => server.sockets.forEach((socket) => socket.resetAndDestroy()),
    resetUpstreams: () => upstreams.forEach((socket) => socket.resetAndDestroy()),
  });
}

interface SlowLinkOptions {
  /** How many bytes of each connection reach the server. */
  stallsAfter?: number;
  /** May change the first bytes that a client sends. */
  rewrite?: (first: Buffer) => void;
}

/** Forwards a loopback port no faster than `bytesPerSecond` in each connection and direction. `up` is towards the server. */
export async function startSlowLink(targetPort: number, { stallsAfter = Infinity, rewrite }: SlowLinkOptions = {}) {
  const state = { bytesPerSecond: Infinity, carried: 0, accepted: 0 };
  const flows = new Set<() => void>();
  let stalled: 'up' | 'down' | undefined;
  const forward = (from: Socket, to: Socket, direction: 'up' | 'down', allowed: number) => {
    let isResting = false;
    const update = () => {
      if (isResting || stalled === direction || allowed <= 0 || to.writableNeedDrain) from.pause();
      else from.resume();
    };
    flows.add(update);
    to.on('drain', update);
    from.setNoDelay().on('close', () => (flows.delete(update), to.destroy()));
    from.on('data', (chunk: Buffer) => {
      to.write(chunk.subarray(0, allowed));
      allowed -= chunk.length;
      state.carried += chunk.length;
      const rest = (1000 * chunk.length) / state.bytesPerSecond;
      if ((isResting = rest >= 1)) setTimeout(() => ((isResting = false), update()), rest);
      update();
    });
    update();
  };
  const server = await startServer((client) => {
    const upstream = connect(targetPort, '127.0.0.1').on('error', () => undefined);
    state.accepted++;
    if (rewrite) client.once('data', rewrite);
    forward(client, upstream, 'up', stallsAfter);
    forward(upstream, client, 'down', Infinity);
  });
  const stall = (direction?: 'up' | 'down') => {
    stalled = direction;
    flows.forEach((update) => update());
  };
  return Object.assign(state, server, { stall, resume: () => stall() });
}
