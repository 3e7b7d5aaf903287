import { contract, method, withOptions, type Serialization } from 'beanwire';
import { Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';
import { z } from 'zod';
import { freePort, startApp } from '../../../test-support/apps';
import { Shop, ShopImpl } from '../../../test-support/protocol-suite';
import { startRelay, startServer } from '../../../test-support/relay';
import { eventually, failureOf, onCleanup, sleep } from '../../../test-support/waiting';
import { frame, framesOf, message, rawClient, REQUEST } from './raw-peer';

const urlOf = (port: number) => `dubbo://127.0.0.1:${port}`;

async function throughRelay(reference: object = {}, protocol: object = {}, extensions = {}) {
  const impl = new ShopImpl();
  const provider = await startApp({
    services: [{ contract: Shop, ref: impl }],
    protocol: { port: -1, ...protocol },
    extensions,
  });
  onCleanup(() => impl.gate.resolve('late'));
  const relay = await startRelay(provider.port);
  const consumer = await startApp({
    references: [{ contract: Shop, url: urlOf(relay.port), timeout: 30_000, ...reference }],
    extensions,
  });
  return { impl, provider, relay, consumer, shop: consumer.get(Shop) };
}

test.each(['resetClients', 'resetUpstreams'] as const)(
  'after %s, pending calls reject and the connection comes back',
  async (reset) => {
    const { impl, relay, shop } = await throughRelay();
    const calls = Array.from({ length: 10 }, () => failureOf(shop.hold()));
    await eventually(() => impl.held.length === 10);
    relay[reset]();
    for (const error of await Promise.all(calls))
      expect(error).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
    await eventually(() => impl.held.every(({ signal }) => signal.aborted));
    await eventually(() => relay.accepted === 2);
    expect(await eventually(() => shop.greet('again'))).toBe('Hello, again');
    expect(impl.held).toHaveLength(10);
  },
);

test('it dials without end, with one warning, and connects when the port opens', async () => {
  let attempts = 0;
  const refuser = await startServer((socket) => (attempts++, socket.resetAndDestroy()));
  const consumer = await startApp({
    references: [{ contract: Shop, url: urlOf(refuser.port), check: false, reconnect: '10' }],
  });
  await eventually(() => attempts > 30);
  refuser.close();
  await startApp({ services: [{ contract: Shop, ref: new ShopImpl() }], protocol: { port: refuser.port } });
  await eventually(() => consumer.references[0].providers[0].available);
  expect(consumer.logs).toEqual([
    expect.stringMatching(/^warn: No connection to 127.0.0.1/),
    expect.stringMatching(/^info: Connected to .* again/),
  ]);
});

test('a refused connection means that the call did not run', async () => {
  const app = await startApp({ references: [{ contract: Shop, url: urlOf(await freePort()), check: false }] });
  expect(await failureOf(app.get(Shop).hold())).toMatchObject({
    outcome: 'not-run',
    message: expect.stringContaining('the connection was refused'),
  });
});

test('a peer that accepts and stays silent is dropped at the connect timeout', async () => {
  const mute = await startServer((socket) => socket.resume());
  const error = await failureOf(
    startApp({ references: [{ contract: Shop, url: urlOf(mute.port), connectTimeout: 300 }] }),
  );
  expect(error.message).toContain('gave no answer within 300 ms');
  await eventually(() => mute.sockets.size === 0);
});

test('heartbeats keep an idle connection, and both sides drop one that goes silent', async () => {
  const { relay, shop, impl } = await throughRelay({ heartbeat: 250 }, { heartbeat: 250 });
  const held = failureOf(shop.hold());
  await sleep(1300);
  expect([relay.accepted, impl.held[0].signal.aborted]).toEqual([1, false]);
  relay.swallowing = true;
  expect((await held).message).toContain('silent for 3 heartbeats of 250 ms');
  await eventually(() => impl.held[0].signal.aborted);
});

test('references share a connection unless they ask for their own, and a lazy one waits for its first call', async () => {
  const { consumer, relay } = await throughRelay();
  const url = urlOf(relay.port);
  await consumer.refer(Shop, { url, timeout: 5 });
  expect(relay.accepted).toBe(1);
  const spread = await consumer.refer(Shop, { url, connections: 3, timeout: 30_000 });
  await eventually(() => relay.accepted === 4);
  const before = [...relay.sockets].map((socket) => socket.bytesRead);
  await eventually(
    async () => (
      await spread.greet('Ada'),
      [...relay.sockets].filter((socket, index) => socket.bytesRead > before[index] + 20).length === 3
    ),
  );
  const lazy = await consumer.refer(Shop, { url, connections: 1, lazy: true, timeout: 30_000 });
  expect(relay.accepted).toBe(4);
  await lazy.greet('Ada');
  expect(relay.accepted).toBe(5);
});

test('"accepts" refuses connections past its limit', async () => {
  const { provider, shop } = await throughRelay({}, { accepts: 1 });
  await (await rawClient(provider.port)).closed();
  expect(await shop.greet('Ada')).toBe('Hello, Ada');
});

test('at a stop, a call that crosses the last notice is still answered before the goodbye', async () => {
  const provider = await startApp({ services: [{ contract: Shop, ref: new ShopImpl() }] });
  const { socket, replyTo, closed } = await rawClient(provider.port);
  const hello = 0x6265616e_00000001n;
  socket.write(frame(0xe2, hello, Buffer.from('N')));
  await replyTo(hello);
  let seen = '';
  framesOf(socket, ({ flags, id, body }) => {
    if (flags === 0xe2) return socket.write(frame(0x22, id, body, { status: 20 }));
    seen += flags === 0xa2 ? String.fromCharCode(body[1]) : ' reply ';
    if (seen.endsWith('L')) socket.write(frame(REQUEST, 1n, message('test.Shop#greet', 0, null, 1, 'Ada')));
    return undefined;
  });
  await provider.close();
  await closed();
  expect(seen).toMatch(/^R+L reply B$/);
});

describe('back-pressure', () => {
  test('calls to a provider that does not read wait unsent, and then are known not to have run', async () => {
    const { relay, shop } = await throughRelay({ retries: 0 });
    relay.sockets.forEach((socket) => socket.pause());
    const text = 'x'.repeat(1024 * 1024);
    const errors = await Promise.all(
      Array.from({ length: 100 }, () => failureOf(withOptions(shop, { timeout: 500 }).greet(text))),
    );
    expect(errors.every(({ code }) => code === 'TIMEOUT')).toBe(true);
    expect(errors.filter(({ outcome }) => outcome === 'not-run').length).toBeGreaterThan(70);
    relay.sockets.forEach((socket) => socket.resume());
    expect(
      (await Promise.all(Array.from({ length: 20 }, () => shop.greet(text)))).every(
        (reply) => reply.length === text.length + 7,
      ),
    ).toBe(true);
  });

  test('a call that waits keeps its arguments as they were', async () => {
    const Bytes = contract('test.Bytes', { first: method([z.instanceof(Uint8Array)], z.number()) });
    const provider = await startApp({
      services: [{ contract: Bytes, ref: { first: (bytes: Uint8Array) => bytes[0] } }],
    });
    const { first } = await provider.refer(Bytes, { url: urlOf(provider.port), timeout: 30_000 });
    const reused = Buffer.alloc(500_000);
    const numbers = Array.from({ length: 60 }, (_, number) => number);
    expect(await Promise.all(numbers.map((number) => first(reused.fill(number))))).toEqual(numbers);
  });

  test('a provider stops taking calls from a caller who does not read, until it does', async () => {
    const Blob = contract('test.Blob', { get: method([], z.string()) });
    let runs = 0;
    const provider = await startApp({
      services: [{ contract: Blob, ref: { get: () => (runs++, 'x'.repeat(100_000)) } }],
    });
    const { socket } = await rawClient(provider.port);
    socket.removeAllListeners('data').pause();
    socket.write(
      Buffer.concat(
        Array.from({ length: 1000 }, (_, id) => frame(REQUEST, BigInt(id), message('test.Blob#get', 0, null, 0))),
      ),
    );
    await eventually(() => runs > 0);
    await sleep(300);
    expect(runs).toBeLessThan(400);
    socket.resume();
    await eventually(() => runs === 1000);
  });
});

describe('serializations', () => {
  async function idsOnTheWire(...args: Parameters<typeof throughRelay>) {
    const { relay, shop } = await throughRelay(...args);
    relay.recording = true;
    expect(await shop.greet('Ada')).toBe('Hello, Ada');
    return relay.sent.map((chunk) => chunk[2] & 0x1f);
  }

  test('two beanwire peers use MessagePack with no setting', async () => expect(await idsOnTheWire()).toEqual([30]));

  test("a user's own is registered by name", async () => {
    const v8: Serialization = {
      id: 24,
      writer() {
        const values: unknown[] = [];
        return { write: (value) => void values.push(value), finish: () => serialize(values) };
      },
      reader(bytes, start, end) {
        const values = deserialize(bytes.subarray(start, end));
        return { read: () => values.shift() };
      },
    };
    expect(await idsOnTheWire({ serialization: 'v8' }, {}, { serializations: { v8: () => v8 } })).toEqual([24]);
  });
});

test('contracts that differ by an optional field, an optional argument or field order still talk', async () => {
  const Old = z.object({ id: z.number(), name: z.string() });
  const New = z.object({ email: z.string().optional(), name: z.string(), id: z.number() });
  const older = contract('test.Users', { save: method([Old], Old) });
  const newer = contract('test.Users', { save: method([New, z.boolean().optional()], New) });
  const pair = async (served: any, called: any): Promise<any> => {
    const provider = await startApp({ services: [{ contract: served, ref: { save: (user: unknown) => user } }] });
    return (await startApp({ references: [{ contract: called, url: urlOf(provider.port), timeout: 30_000 }] })).get(
      called,
    );
  };
  expect(await (await pair(older, newer)).save({ email: 'a@b', name: 'Ada', id: 1 }, true)).toEqual({
    id: 1,
    name: 'Ada',
  });
  expect(await (await pair(newer, older)).save({ id: 1, name: 'Ada' })).toEqual({ id: 1, name: 'Ada' });
});

test('calls on several connections, with more to read than one turn takes, keep their own bytes', async () => {
  const Texts = contract('test.Texts', { echo: method([z.string()], z.string()) });
  const { port } = await startApp({ services: [{ contract: Texts, ref: { echo: (text: string) => text } }] });
  const app = await startApp({});
  const { socket, replyTo, frames } = await rawClient(port);
  const texts = await app.refer(Texts, { url: urlOf(port), connections: 2, timeout: 30_000 });
  // This caller doesn't read, so the provider stops with its frames half read, and meanwhile serves the others.
  socket.pause();
  const textOf = (id: number) => `<${id}>`.repeat(500);
  const ids = Array.from({ length: 8000 }, (_, id) => id);
  for (const id of ids) socket.write(frame(REQUEST, BigInt(id), message('test.Texts#echo', 0, null, 1, textOf(id))));
  for (let round = 0; round < 300; round++) expect(await texts.echo('x'.repeat(60_000))).toHaveLength(60_000);
  socket.resume();
  await replyTo(7999n);
  expect(frames.filter(({ id, body }) => !body.includes(textOf(Number(id))))).toEqual([]);
  expect(frames).toHaveLength(8000);
});

test('a one-way call on a busy connection is written within its tick', async () => {
  const Notes = contract('test.Notes', { hold: method([], z.void()), note: method([], z.void(), { oneway: true }) });
  const ref = { hold: () => new Promise(() => undefined), note: () => undefined };
  const { port } = await startApp({ application: { shutwait: 100 }, services: [{ contract: Notes, ref }] });
  const notes = await (await startApp({})).refer(Notes, { url: urlOf(port), timeout: 30_000 });
  notes.hold().catch(() => undefined);
  await new Promise(setImmediate);
  const write = jest.spyOn(Socket.prototype, 'write');
  await notes.note();
  await new Promise(process.nextTick);
  const written = write.mock.calls.map(([bytes]) => String(bytes));
  write.mockRestore();
  expect(written).toEqual([expect.stringContaining('test.Notes#note')]);
});
