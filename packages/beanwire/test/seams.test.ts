// Where one feature meets another.
import { contract, method, RpcError, stream, withOptions, type CallContext, type Filter } from 'beanwire';
import { fake, startTestApp } from 'beanwire/testing';
import { connect } from 'node:net';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { deferred, eventually, failureOf, onCleanup } from '../../../test-support/waiting';

const Clock = contract('test.Clock', { left: method([], z.number()) });
const Feed = contract('test.Feed', { read: method([], stream(z.string())) });
const rest = { name: 'rest', port: -1 };

const endless = {
  async *read() {
    for (;;) yield 'x'.repeat(100_000);
  },
};

test('a deadline passes through a generator to the calls that it makes', async () => {
  const on = { enableTimeoutCountdown: true };
  const app = await startApp({
    protocol: { name: 'tri', port: -1 },
    provider: on,
    consumer: { ...on, timeout: 600_000 },
  });
  await app.export(Clock, { left: (call: CallContext) => call.timeout ?? -1 });
  const clock = await app.refer(Clock);
  await app.export(Feed, {
    async *read() {
      yield String(await clock.left());
    },
  });
  const items = [];
  for await (const item of withOptions(await app.refer(Feed), { timeout: 30_000 }).read()) items.push(Number(item));
  expect(items.map((left) => left > 0 && left <= 30_000)).toEqual([true]);
});

test('an abandoned in-process stream gives up its place at its deadline', async () => {
  const app = await startApp({ services: [{ contract: Feed, ref: endless, scope: 'local' }] });
  const feed = await app.refer(Feed, { actives: 1 });
  const firstOf = (items: AsyncIterable<string>) => items[Symbol.asyncIterator]().next();
  await firstOf(withOptions(feed, { timeout: 500 }).read());
  await eventually(async () => (await firstOf(withOptions(feed, { timeout: 500 }).read())).done === false);
});

test('a call that the provider answered with 504 is logged as a timeout', async () => {
  const gate = deferred<number>();
  const app = await startApp({
    protocol: rest,
    services: [{ contract: Clock, ref: { left: () => gate.promise }, timeout: 50, accesslog: true }],
  });
  const reply = await fetch(`http://127.0.0.1:${app.port}/test.Clock/left`, {
    method: 'POST',
    headers: { connection: 'close' },
  });
  expect(reply.status).toBe(504);
  gate.resolve(1);
  await eventually(() => expect(app.logs.at(-1)).toContain('left TIMEOUT'));
});

test('an event stream that is never read is dropped at the idle limit', async () => {
  let ended = false;
  const ref = {
    async *read() {
      try {
        yield* endless.read();
      } finally {
        ended = true;
      }
    },
  };
  const app = await startApp({
    protocol: { ...rest, triple: { idleTimeout: 1500 } },
    services: [{ contract: Feed, ref }],
  });
  const socket = connect(app.port, '127.0.0.1')
    .on('error', () => undefined)
    .pause();
  onCleanup(() => socket.destroy());
  socket.write('POST /test.Feed/read HTTP/1.1\r\nHost: x\r\nContent-Length: 0\r\n\r\n');
  await eventually(() => ended);
});

test('a bigint among the examples of a schema is text in the OpenAPI document', async () => {
  const Ids = contract('test.Ids', {
    next: method([z.bigint().meta({ examples: [7n] }), z.bigint().catch(0n)], z.void()),
  });
  const app = await startApp({ protocol: rest, services: [{ contract: Ids, ref: { next() {} } }] });
  expect(await (await fetch(`http://127.0.0.1:${app.port}/openapi.json`)).text()).toContain('"examples":["7"]');
});

test("the test kit takes the most specific fake, and keeps the application's own guards off it", async () => {
  const guard: Filter = { always: true, provider: () => () => Promise.reject(new RpcError('FORBIDDEN', 'no user')) };
  const app = await startTestApp({
    extensions: { filters: { guard } },
    consumer: { timeout: 30_000 },
    references: [
      { contract: Clock, id: 'any' },
      { contract: Clock, id: 'eu', group: 'eu' },
    ],
    services: [{ contract: Feed, ref: endless, scope: 'local' }],
    fakes: [fake(Clock, { left: () => 1 }), fake(Clock, { left: () => 2 }, { group: 'eu' })],
  });
  onCleanup(() => app.close());
  expect(await Promise.all(['any', 'eu'].map((id) => app.get<InstanceType<typeof Clock>>(id).left()))).toEqual([1, 2]);
  expect(await failureOf((await app.refer(Feed)).read()[Symbol.asyncIterator]().next())).toMatchObject({
    code: 'FORBIDDEN',
  });
});
