import {
  callback,
  contract,
  genericService,
  method,
  stream,
  withOptions,
  type CallContext,
  type Filter,
} from 'beanwire';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { z } from 'zod';
import { startNode } from '../../../test-support/processes';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { drain, pair, ROUTES, STREAMING_ROUTES } from './routes';

const user = new AsyncLocalStorage<string>();
const current = () => user.getStore() ?? 'nobody';
afterAll(() => user.disable());

const Me = contract('test.Me', { me: method([z.string()], z.string()) });
const me = (name: string) => (name && user.enterWith(name), current());
const Feed = contract('test.Feed', { read: method([], stream(z.string())) });
const iteratorOf = <T>(items: AsyncIterable<T>) => items[Symbol.asyncIterator]();

test.each(ROUTES)("over %s, a call sees neither an earlier call's store nor its caller's", async (route) => {
  const { api } = await user.run('starter', () => pair(route, Me, { me }));
  await user.run('caller', async () => {
    expect(await Promise.all([api.me('admin'), api.me('')])).toEqual(['admin', 'nobody']);
    expect([await api.me('admin'), await api.me(''), current()]).toEqual(['admin', 'nobody', 'caller']);
  });
});

test.each(['dubbo', 'in-process'])('over %s, generic calls are kept apart too', async (route) => {
  const generic = await (await pair(route, Me, { me })).refer(genericService('test.Me'));
  const call = (name: string) => generic.$invoke('me', null, [name]);
  expect([await call('admin'), await call('')]).toEqual(['admin', 'nobody']);
});

test.each(['dubbo', 'in-process'])('over %s, callbacks are kept apart too', async (route) => {
  const Asker = contract('test.Asker', { ask: method([callback(Me)], z.array(z.string())) });
  const ask = (other: any) => user.run('provider', async () => [await other.me('admin'), await other.me('')]);
  const { api } = await pair(route, Asker, { ask });
  expect(await api.ask({ me: async (name: string) => me(name) })).toEqual(['admin', 'nobody']);
});

test("in process, a stream of arguments is made in its caller's context", async () => {
  const Sink = contract('test.Sink', { fill: method([stream(z.string())], z.array(z.string())) });
  const { api } = await pair('in-process', Sink, { fill: (items: any) => user.run('provider', drain, items) });
  async function* names() {
    yield current();
  }
  expect(await user.run('caller', () => api.fill(names()))).toEqual(['caller']);
});

test.each([
  ['in-store', { seen: 'nobody' }],
  ['plain', { seen: 'nobody', hooks: false }],
])('a process that loads the package %s gives %j', async (how, expected) => {
  const child = startNode('packages/beanwire/test/fixtures/contexts.cjs', [how]);
  expect(JSON.parse((await child.waitFor(/\{.*\}/))[0])).toMatchObject(expected);
});

describe.each(STREAMING_ROUTES)('a stream over %s', (route) => {
  test("has a filter's store in its body and its clean-up", async () => {
    const cleanedUp = deferred<string>();
    const login: Filter = { always: true, provider: (next) => (call) => user.run('ada', next, call) };
    async function* read() {
      try {
        for (;;) yield current();
      } finally {
        cleanedUp.resolve(current());
      }
    }
    const { api } = await pair(route, Feed, { read }, { extensions: { filters: { login } } });
    const seen = [];
    for await (const name of api.read()) if (seen.push(name) === 3) break;
    expect([...seen, await cleanedUp.promise]).toEqual(['ada', 'ada', 'ada', 'ada']);
  });

  const passOn: Filter = {
    always: true,
    consumer: (next) => async (call) =>
      (async function* (items: any) {
        yield* items;
      })(await next(call)),
  };

  test.each([
    ['before its first item', 0, {}],
    ['while it waits for the second', 1, {}],
    ["behind a filter's generator", 1, { passOn }],
  ])('is cancelled by return() %s', async (_title, count, filters) => {
    let state = 'new';
    async function* read({ signal }: CallContext) {
      const gone = once(signal, 'abort');
      state = 'open';
      if (count) yield 'x';
      await gone;
      state = 'ended';
    }
    const { api, consumer, problems } = await pair(route, Feed, { read }, { extensions: { filters } });
    const items = iteratorOf(api.read());
    if (count) await items.next();
    const waiting = items.next();
    await eventually(() => state === 'open');
    await items.return!();
    expect((await waiting).done).toBe(true);
    await eventually(() => state === 'ended');
    expect([(consumer.references[0] as any).running, problems()]).toEqual([0, []]);
  });

  test('never starts after return()', async () => {
    const read = jest.fn();
    const items = iteratorOf((await pair(route, Feed, { read })).api.read());
    await items.return!();
    expect([(await items.next()).done, read.mock.calls]).toEqual([true, []]);
  });

  test('keeps its place under executes until it ends, fails, is left, or its caller goes', async () => {
    let gate = deferred<boolean>();
    async function* read({ signal }: CallContext) {
      const fails = Promise.race([gate.promise, once(signal, 'abort').then(() => false)]);
      yield 'x';
      if (await fails) throw new Error('broken');
    }
    const { api } = await pair(route, Feed, { read }, { provider: { executes: 1 } });
    const endings: ((items: AsyncIterator<string>, controller: AbortController) => unknown)[] = [
      (items) => (gate.resolve(false), items.next()),
      (items) => (gate.resolve(true), failureOf(items.next())),
      (items) => items.return!(),
      (_items, controller) => controller.abort(),
      (items) => items.return!(),
    ];
    for (const end of endings) {
      gate = deferred();
      const controller = new AbortController();
      const items = await eventually(async () => {
        const opened = iteratorOf(withOptions(api, { signal: controller.signal }).read());
        await opened.next();
        return opened;
      });
      expect((await failureOf(drain(api.read()))).code).toBe('OVERLOADED');
      await end(items, controller);
    }
  });

  test.each([0, 1])('that fails after %d items lets go of its countdown, and of its signal', async (count) => {
    const on = { enableTimeoutCountdown: true };
    const Clock = contract('test.Clock', { left: method([], z.number()) });
    const failed = deferred();
    const later = deferred<number>();
    function read() {
      void failed.promise.then(() => clock.left()).then(later.resolve);
      if (count === 0) throw new Error('broken');
      return (async function* () {
        yield 'x';
        throw new Error('broken');
      })();
    }
    let attemptSignal: AbortSignal | undefined;
    const spy: Filter = { always: true, consumer: (next) => (call) => ((attemptSignal ??= call.signal), next(call)) };
    const { api, provider } = await pair(route, Feed, { read }, { provider: on, extensions: { filters: { spy } } });
    await provider.export(Clock, { left: (call: CallContext) => call.timeout! }, { scope: 'local' });
    const clock = await provider.refer(Clock, { ...on, timeout: 600_000 });
    const controller = new AbortController();
    await failureOf(drain(withOptions(api, { timeout: 30_000, signal: controller.signal }).read()));
    failed.resolve();
    controller.abort();
    expect([await later.promise, attemptSignal!.aborted]).toEqual([600_000, false]);
  });
});
