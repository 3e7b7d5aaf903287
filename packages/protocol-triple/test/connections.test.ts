import { withOptions, type ReferenceOptions } from 'beanwire';
import { once } from 'node:events';
import type { ClientHttp2Session } from 'node:http2';
import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { Shop, ShopImpl } from '../../../test-support/protocol-suite';
import { startRelay, startServer } from '../../../test-support/relay';
import { deferred, eventually, failureOf, onCleanup } from '../../../test-support/waiting';
import { HELLO } from '../src/wire/headers';
import { openSession, send } from './http';
import { startLibrary } from './library';

describe.each([['tri'], ['rest', 'json']].map(([name, serialization]) => ({ name, serialization })))(
  'connections over $name',
  ({ name, serialization }) => {
    async function provide(port = -1, more = {}) {
      const impl = new ShopImpl();
      const app = await startApp({ protocol: { name, port }, services: [{ contract: Shop, ref: impl }], ...more });
      return { impl, app, port: app.port };
    }

    async function refer(port: number, more: ReferenceOptions = {}) {
      const app = await startApp({
        references: [{ contract: Shop, url: `${name}://127.0.0.1:${port}`, serialization, timeout: 20_000, ...more }],
      });
      return { app, shop: app.get(Shop), isUp: () => app.references[0].providers[0].available };
    }

    test('a consumer that starts first connects once the provider does, and again after a restart', async () => {
      const port = await freePort();
      const { shop, isUp } = await refer(port, { check: false, reconnect: '50' });
      for (let round = 0; round < 2; round++) {
        expect(await failureOf(shop.greet('Ada'))).toMatchObject({ outcome: 'not-run' });
        const { app } = await provide(port);
        await eventually(isUp);
        expect(await shop.greet('Ada')).toBe('Hello, Ada');
        await app.close();
        await eventually(() => !isUp());
      }
    });

    test.each(['resetClients', 'resetUpstreams'] as const)(
      '%s settles pending calls, and the link comes back',
      async (reset) => {
        const { impl, port } = await provide();
        const relay = await startRelay(port);
        const { shop } = await refer(relay.port);
        const calls = Array.from({ length: 10 }, () => failureOf(shop.hold()));
        await eventually(() => impl.held.length === 10);
        relay[reset]();
        for (const error of await Promise.all(calls))
          expect(error).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
        await eventually(() => impl.held.every(({ signal }) => signal.aborted));
        expect(await eventually(() => shop.greet('Ada'))).toBe('Hello, Ada');
        impl.gate.resolve('late');
      },
    );

    test('a mute peer is dropped at the handshake limit', async () => {
      const { port } = await startServer(() => undefined);
      await expect(refer(port, { connectTimeout: 200 })).rejects.toThrow('gave no answer within 200 ms');
    });

    test('a peer that falls silent is dropped after three heartbeats', async () => {
      const relay = await startRelay((await provide()).port);
      const { shop } = await refer(relay.port, { heartbeat: 100 });
      await shop.greet('Ada');
      relay.swallowing = true;
      expect((await failureOf(shop.hold())).message).toContain('silent for 3 heartbeats');
    });

    test('a provider stops under steady calls, and none fails or runs twice', async () => {
      const registry = tempRegistry();
      const [one, other] = [await provide(-1, { registry }), await provide(-1, { registry })];
      // With a url no registry warns the consumer, so only the protocol can.
      const { shop } = await refer(0, { url: [one, other].map(({ port }) => `${name}://127.0.0.1:${port}`).join(';') });
      let [made, stopped] = [0, false];
      const lanes = Array.from({ length: 16 }, async () => {
        while (!stopped) await shop.order({ item: `n${made++}`, lines: [] });
      });
      await eventually(() => one.impl.runs.length > 50);
      await one.app.close();
      stopped = true;
      await Promise.all(lanes);
      expect(one.impl.runs.length + other.impl.runs.length).toBe(made);
    });

    test('one-way calls get out although the consumer closes at once', async () => {
      const { impl, port } = await provide();
      const { shop, app } = await refer(port);
      await Promise.all(Array.from({ length: 20 }, () => shop.notify('ping')));
      await app.close();
      await eventually(() => impl.runs.length === 20);
    });

    if (name !== 'tri') return;

    test('a call that is on its way when the stop begins is still answered', async () => {
      const { app, port } = await provide(-1, { application: { shutwait: 10_000 } });
      const relay = await startRelay(port);
      const { shop, isUp } = await refer(relay.port);
      // With the clock at a stand, a slow machine cannot outlast the provider's patience.
      const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
      onCleanup(() => clock.mockRestore());
      const [socket] = relay.sockets;
      socket.pause();
      const crossing = shop.greet('Ada');
      const closing = app.close();
      await eventually(() => !isUp());
      socket.resume();
      expect(await crossing).toBe('Hello, Ada');
      clock.mockRestore();
      await closing;
    });

    test('calls in a row share a stream, and each still has its own errors, deadline and signal', async () => {
      const { impl, port } = await provide();
      const relay = await startRelay(port);
      const { shop } = await refer(relay.port, { methods: { hold: { timeout: 1500 } } });
      relay.recording = true;
      for (let n = 0; n < 50; n++) expect(await shop.greet(`n${n}`)).toBe(`Hello, n${n}`);
      // The fourth byte of a frame is its type, and 1 is HEADERS.
      const sent = Buffer.concat(relay.sent);
      let opened = 0;
      for (let at = 0; at < sent.length; at += 9 + sent.readUIntBE(at, 3)) if (sent[at + 3] === 1) opened++;
      expect(opened).toBeLessThan(25);

      for (let round = 0; round < 3; round++) {
        expect(await shop.order({ item: 'tea', lines: [] })).toBe('tea: none');
        const invalid = await failureOf(shop.order({ item: 'tea', lines: [{ count: 0 }] }));
        expect(invalid).toMatchObject({ code: 'INVALID_ARGUMENT', outcome: 'not-run' });
        expect(await shop.greet('x'.repeat(100_000))).toHaveLength(100_007);
        expect(await shop.greet('Ada')).toBe('Hello, Ada');
        expect(await failureOf(shop.greet(Symbol() as any))).toMatchObject({ outcome: 'not-run' });
      }

      impl.gate.resolve('quick');
      expect(await shop.hold()).toBe('quick');
      Object.assign(impl, { gate: deferred() });
      expect(await failureOf(shop.hold())).toMatchObject({ code: 'TIMEOUT', outcome: 'unknown' });
      await eventually(() => impl.held[1].signal.aborted);
      expect(impl.held[0].signal.aborted).toBe(false);
      impl.gate.resolve('late');
    });

    test('thousands of cancellations harm no other call', async () => {
      const { impl, port } = await provide();
      const { shop } = await refer(port);
      const survivor = shop.hold();
      for (let round = 1; round <= 3; round++) {
        const controller = new AbortController();
        const calls = Array.from({ length: 700 }, () =>
          failureOf(withOptions(shop, { signal: controller.signal }).hold()),
        );
        await eventually(() => impl.held.length === 1 + 700 * round);
        controller.abort();
        await Promise.all(calls);
      }
      impl.gate.resolve('survived');
      expect(await survivor).toBe('survived');
    });
  },
);

test('a stop sends GOAWAY, and answers the streams that are open', async () => {
  const { app, impl, port } = await startLibrary({ name: 'tri' });
  const session = openSession(port);
  const held = send(session, '/test.Library/hold', { body: [] });
  await eventually(() => impl.held.length === 1);
  const closing = app.close();
  expect((await once(session, 'goaway'))[0]).toBe(0);
  impl.gate.resolve('finished');
  expect((await held).json).toBe('finished');
  await closing;
});

test('at a stop, a busy caller that is not beanwire is served for a second before its GOAWAY', async () => {
  const { app, port } = await startLibrary({ name: 'tri' }, {}, { application: { shutwait: 10_000 } });
  const sessions = { beanwire: openSession(port), quiet: openSession(port), busy: openSession(port) };
  const greet = async (session: ClientHttp2Session) =>
    expect((await send(session, '/test.Library/greet', { body: ['Ada'] })).json).toBe('Hello, Ada');
  await Promise.all(Object.values(sessions).map(greet));
  await new Promise((resolve) => sessions.beanwire.ping(HELLO, resolve));
  // The clock moves only between two calls, so that a slow machine cannot make the busy caller look quiet.
  const start = performance.now();
  let elapsed = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => start + elapsed);
  onCleanup(() => clock.mockRestore());
  const told: Record<string, number> = {};
  for (const [name, session] of Object.entries(sessions)) session.once('goaway', () => (told[name] = elapsed));

  const closing = app.close();
  await eventually(() => 'beanwire' in told);
  while (elapsed < 900) {
    await greet(sessions.busy);
    elapsed += 100;
    if (elapsed === 300) await eventually(() => 'quiet' in told);
  }
  await greet(sessions.busy);
  expect(told).toEqual({ beanwire: 0, quiet: expect.any(Number) });
  elapsed = 1001;
  await eventually(() => 'busy' in told);
  clock.mockRestore();
  await closing;
});
