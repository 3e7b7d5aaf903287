import { contract, method, stream, withOptions, type ApplicationOptions, type Filter } from 'beanwire';
import { once } from 'node:events';
import { z } from 'zod';
import { budgetOf } from '#transport';
import { startApp } from './apps';
import { startSlowLink } from './relay';
import { deferred, eventually, failureOf, onCleanup } from './waiting';

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const text = (size: number) => 'x'.repeat(size);

export const Store = contract('test.Store', {
  put: method([z.string()], z.int()),
  keep: method([z.string()], z.int()),
  keepLines: method([z.array(z.string())], z.int()),
  keepRows: method([z.array(z.object({ id: z.int() }))], z.int()),
  get: method([z.int()], z.string()),
  getLater: method([z.int()], z.string()),
  note: method([z.string()], z.void(), { oneway: true }),
  ping: method([], z.string()),
});

type Budgets = ApplicationOptions['application'];

/** A provider of Store. Its methods `keep…`, `getLater` and `note` wait for `open`. */
export async function startStore(protocol: string, application?: Budgets, service = {}, more: ApplicationOptions = {}) {
  const gate = deferred();
  const seen = { started: 0 };
  const later = <T>(value: () => T) => (seen.started++, gate.promise.then(value));
  const ref = {
    put: (given: string) => given.length,
    keep: (given: string) => later(() => given.length),
    keepLines: (lines: unknown[]) => later(() => lines.length),
    keepRows: (rows: unknown[]) => later(() => rows.length),
    get: (size: number) => (seen.started++, text(size)),
    getLater: (size: number) => later(() => text(size)),
    note: () => later(() => undefined),
    ping: () => 'pong',
  };
  const services = [{ contract: Store, ref, ...service }];
  const app = await startApp({ application, protocol: { name: protocol, port: -1 }, services, ...more });
  onCleanup(() => gate.resolve());
  return { app, seen, port: app.port, open: () => gate.resolve(), budget: budgetOf(app as any) };
}

export async function referTo(wanted: any, url: string, options = {}, application?: Budgets) {
  const references = [{ contract: wanted, url, timeout: 30_000, retries: 0, ...options }];
  const app = await startApp({ application: { memoryBudget: 1024 * MIB, shutwait: 0, ...application }, references });
  return { app, store: app.get<any>(wanted), budget: budgetOf(app as any) };
}

const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);
const settle = (call: Promise<unknown>): Promise<any> => call.catch((error: unknown) => error);
const refusal = (code: string, outcome: string, option: string) => ({
  code,
  outcome,
  message: expect.stringContaining(`"application.${option}"`),
});

/** How every protocol keeps within the memory budgets. */
export function describeMemory(protocol: string, serialization?: 'hessian2' | 'json'): void {
  const refer = (port: number, application?: Budgets, query = '') =>
    referTo(Store, `${protocol}://127.0.0.1:${port}${query}`, { serialization }, application);

  describe(`memory over ${protocol}${serialization ? ` in ${serialization}` : ''}`, () => {
    // JSON has a connection for each call.
    if (serialization !== 'json') {
      test("calls past a connection's budget are refused, and other connections go on", async () => {
        const { port, seen, open, budget } = await startStore(protocol, {
          memoryBudget: 64 * MIB,
          connectionMemoryBudget: MIB,
        });
        const [{ store }, other] = [await refer(port), await refer(port)];
        const kept = times(3, () => store.keep(text(300 * KIB)));
        await eventually(() => seen.started === 3);
        const error = await failureOf(store.keep(text(300 * KIB)));
        expect(error).toMatchObject(refusal('OVERLOADED', 'not-run', 'connectionMemoryBudget'));
        expect(await store.ping()).toBe('pong');
        expect(await other.store.put(text(300 * KIB))).toBe(300 * KIB);
        open();
        await Promise.all(kept);
        expect([seen.started, budget.refused]).toEqual([3, 1]);
        expect(await store.put(text(900 * KIB))).toBe(900 * KIB);
      });

      test('calls with long replies start only as earlier replies are read, so all succeed', async () => {
        const { port, budget } = await startStore(protocol, { memoryBudget: 40 * MIB });
        const { store } = await refer(port);
        await store.get(200 * KIB);
        await Promise.all(times(300, async () => expect((await store.get(200 * KIB)).length).toBe(200 * KIB)));
        expect(budget.refused).toBe(0);
      });
    }

    test("calls past the process's budget are refused, but small ones still get through", async () => {
      const { port, seen, open } = await startStore(protocol, { memoryBudget: 4 * MIB });
      const [one, two, three] = [await refer(port), await refer(port), await refer(port)];
      const kept = [one, two].map(({ store }) => store.keep(text(2000 * KIB)));
      await eventually(() => seen.started === 2);
      const error = await failureOf(three.store.put(text(2 * MIB)));
      expect(error).toMatchObject(refusal('OVERLOADED', 'not-run', 'memoryBudget'));
      expect(await three.store.put(text(200 * KIB))).toBe(200 * KIB);
      open();
      await Promise.all(kept);
      expect(await three.store.put(text(2 * MIB))).toBe(2 * MIB);
    });

    test('the values of running calls count, however short their messages', async () => {
      const { port, seen, open, budget } = await startStore(protocol, { memoryBudget: 4 * MIB });
      const { store } = await refer(port);
      const rows = times(10_000, () => ({ id: 1 }));
      let refused = 0;
      const calls = times(12, () => store.keepRows(rows).catch((error: unknown) => (refused++, error)));
      await eventually(() => seen.started + refused === 12);
      open();
      const results = await Promise.all(calls);
      expect(results).toContain(10_000);
      expect(results.find((each) => each !== 10_000)).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
      await eventually(() => expect([budget.used, budget.values]).toEqual([0, 0]));
    });

    test.each([
      ['one wide character counts double', `\u2019${text(KIB)}`, 2],
      ['Latin-1 alone counts as it travels', `\u00e9${text(KIB)}`, 1],
      ['Chinese counts as it travels', '\u4e2d'.repeat(342), 1],
    ])('text with %s', async (_what, line, factor) => {
      const { port, seen, open, budget } = await startStore(protocol, { memoryBudget: 8 * MIB });
      const { store } = await refer(port);
      const calls = [store.keep(text(MIB))];
      await eventually(() => seen.started === 1);
      const before = budget.used;
      calls.push(store.keepLines(times(1024, () => line)));
      await eventually(() => seen.started === 2);
      expect((budget.used - before) / MIB).toBeCloseTo(factor, 0);
      open();
      await Promise.all(calls);
      await eventually(() => expect(budget.used).toBe(0));
    });

    test('a message that could never fit is too large, on either side', async () => {
      const small = { connectionMemoryBudget: 256 * KIB };
      const { store } = await refer((await startStore(protocol, small)).port);
      expect(await failureOf(store.put(text(MIB)))).toMatchObject(
        refusal('TOO_LARGE', 'not-run', 'connectionMemoryBudget'),
      );
      expect(await failureOf(store.get(MIB))).toMatchObject(refusal('TOO_LARGE', 'ran', 'connectionMemoryBudget'));
      const modest = await refer((await startStore(protocol)).port, small);
      expect(await failureOf(modest.store.get(MIB))).toMatchObject(
        refusal('TOO_LARGE', 'ran', 'connectionMemoryBudget'),
      );
      expect([await store.ping(), await modest.store.ping()]).toEqual(['pong', 'pong']);
    });

    test('replies that a caller does not read are held only up to the budget', async () => {
      const { port, seen, open, budget } = await startStore(protocol, { memoryBudget: 16 * MIB });
      const link = await startSlowLink(port);
      const { store } = await refer(link.port);
      const calls = times(10, () => settle(store.getLater(7 * MIB).then(({ length }: string) => length)));
      await eventually(() => seen.started === 10);
      link.stall('down');
      open();
      await eventually(() => budget.refused > 0);
      expect(budget.used).toBeLessThanOrEqual(16 * MIB);
      expect(await (await refer(port)).store.ping()).toBe('pong');
      link.resume();
      const results = await Promise.all(calls);
      expect(results).toContain(7 * MIB);
      for (const each of results.filter((result) => result !== 7 * MIB))
        expect(each).toMatchObject({
          code: 'OVERLOADED',
          outcome: 'ran',
          message: expect.stringMatching(/emoryBudget/),
        });
      await eventually(() => expect(budget.used).toBe(0));
    });

    test('peers that stall in the midst of a request make way for a healthy caller', async () => {
      const { port, app, budget } = await startStore(protocol, { memoryBudget: 4 * MIB });
      const link = await startSlowLink(port, { stallsAfter: 900 * KIB });
      for (let peer = 0; peer < 4; peer++) void settle((await refer(link.port)).store.put(text(950 * KIB)));
      await eventually(() => budget.used > 3 * MIB);
      const { store } = await refer(port);
      expect(await store.ping()).toBe('pong');
      expect(await eventually(() => store.put(text(2 * MIB)))).toBe(2 * MIB);
      expect(app.logs.join()).toMatch(/Closed the connection with 127.*stalled.*memoryBudget/);
      link.close();
      await eventually(() => expect(budget.used).toBe(0));
    });

    test('a consumer holds only so much for a provider that does not read', async () => {
      const link = await startSlowLink((await startStore(protocol)).port);
      const { store, budget } = await refer(link.port, { memoryBudget: 8 * MIB });
      await store.ping();
      link.stall('up');
      const calls = times(30, () => settle(store.put(text(MIB))));
      expect(await calls[29]).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
      expect(budget.used).toBeLessThanOrEqual(10 * MIB);
      link.resume();
      expect(await calls[0]).toBe(MIB);
      await Promise.all(calls);
      await eventually(() => expect(budget.used).toBe(0));
    });

    test('a one-way call that is lost after it has resolved is logged', async () => {
      const link = await startSlowLink((await startStore(protocol)).port);
      const { store, app } = await referTo(Store, `${protocol}://127.0.0.1:${link.port}`, {
        serialization,
        methods: [{ name: 'put', return: false }],
      });
      await store.ping();
      link.stall('up');
      await store.put('lost');
      link.close();
      await eventually(() => expect(app.logs.join()).toMatch(/one-way call.* may be lost/));
    });

    test('nothing stays counted, however calls end', async () => {
      const { port, seen, open, budget } = await startStore(protocol, { memoryBudget: 64 * MIB }, { payload: MIB });
      const consumer = await refer(port);
      const { store } = consumer;
      const controller = new AbortController();
      const cancellable = withOptions(store, { signal: controller.signal });
      const calls = [10, 20 * KIB, 600 * KIB].flatMap((size) => [
        cancellable.keep(text(size)),
        cancellable.getLater(size),
        store.note(text(size)),
        store.put(text(size)),
        store.get(size),
        store.get(text(size)),
        withOptions(store, { timeout: 1 }).put(text(size)),
      ]);
      const settled = Promise.all([...calls, store.put(text(2 * MIB)), store.get(2 * MIB)].map(settle));
      await eventually(() => seen.started === 13);
      controller.abort();
      await settled;
      expect(budget.used).toBeGreaterThan(MIB);
      open();
      await eventually(() => expect([budget.used, consumer.budget.used]).toEqual([0, 0]));
    });

    describeTokens(protocol, serialization);
    describeLargeMessages(protocol, serialization);
    if (protocol !== 'dubbo') describeStreams(protocol, serialization);
  });
}

function describeTokens(protocol: string, serialization: string | undefined): void {
  const rows = times(20_000, () => ({ id: 1 }));
  async function start(service: object, filters: Record<string, Filter> = {}) {
    const failures: string[] = [];
    const filter: Filter = {
      provider: (next) => (call) =>
        next(call).catch((error) => (failures.push(`${error.code} ${call.args.length}`), Promise.reject(error))),
    };
    const extensions = { filters, addons: { watch: () => ({ filter }) } };
    const { port, open } = await startStore(protocol, {}, { token: 'sesame', ...service }, { extensions });
    open();
    const refer = async (query: string) =>
      (await referTo(Store, `${protocol}://127.0.0.1:${port}${query}`, { serialization })).store;
    return { failures, refer };
  }

  test('a caller without the token is refused in sight of the metrics, and unread where the format allows', async () => {
    const { failures, refer } = await start({});
    // Dubbo's own layout has the attachments last.
    const expected = protocol === 'dubbo' && serialization ? 'FORBIDDEN 1' : 'FORBIDDEN 0';
    for (const query of ['', '?token=wrong']) {
      const store = await refer(query);
      expect(await failureOf(store.keepRows(rows))).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
      // This agrees on the packed form, where there is one.
      const friend = withOptions(store, { attachments: { token: 'sesame' } });
      for (let calls = 0; calls < 3 && !query; calls++) expect(await friend.keepRows(rows)).toBe(20_000);
      expect(await failureOf(store.keepRows(rows))).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
    }
    expect(failures).toEqual(Array(4).fill(expected));
  });

  test('the arguments are read if the token filter is taken out or replaced', async () => {
    const replaced: Filter = { always: true, provider: (next) => (call) => next(call) };
    for (const { refer } of [await start({ filter: '-token' }), await start({}, { token: replaced })])
      expect(await (await refer('')).keepRows(rows)).toBe(20_000);
  });
}

export function describeLargeMessages(
  protocol: string,
  serialization?: string,
  rewrite?: (first: Buffer) => void,
): void {
  test.each([
    ['request', (store: any) => store.put(text(8e6))],
    ['reply', (store: any) => store.get(8e6)],
  ])('a small call passes a large %s on a slow link', async (_what, callLarge) => {
    const link = await startSlowLink((await startStore(protocol, { shutwait: 0 })).port, { rewrite });
    const { store } = await referTo(Store, `${protocol}://127.0.0.1:${link.port}`, { serialization });
    await store.ping();
    link.bytesPerSecond = 2e6;
    void settle(callLarge(store));
    await eventually(() => link.carried > 100 * KIB);
    expect(await store.ping()).toBe('pong');
    expect(link.carried).toBeLessThan(6e6);
    link.close();
  });

  test.each([
    ['requests', (store: any) => store.put(text(MIB))],
    ['replies', (store: any) => store.get(MIB)],
  ])('a small call passes many large %s on a slow link', async (_what, callLarge) => {
    const link = await startSlowLink((await startStore(protocol, { shutwait: 0 })).port, { rewrite });
    const { store } = await referTo(Store, `${protocol}://127.0.0.1:${link.port}`, { serialization });
    await store.ping();
    link.bytesPerSecond = 5e5;
    let done = 0;
    times(12, () => settle(callLarge(store)).then(() => done++));
    await eventually(() => link.carried > 300 * KIB);
    expect(await store.ping()).toBe('pong');
    expect(done).toBeLessThan(6);
    link.close();
  });
}

function describeStreams(protocol: string, serialization: string | undefined): void {
  const takesStreams = protocol === 'tri';
  const Feed = contract('test.Feed', {
    read: method([], stream(z.string())),
    ...(takesStreams && { write: method([stream(z.string())], z.void()) }),
  });
  async function* endless() {
    for (;;) yield text(100 * KIB);
  }
  async function start(ofProvider: number, ofConsumer: number) {
    const readOne = (items: any, { signal }: any) =>
      Promise.all([items[Symbol.asyncIterator]().next(), once(signal, 'abort')]);
    const app = await startApp({
      application: { memoryBudget: ofProvider },
      protocol: { name: protocol, port: -1 },
      services: [{ contract: Feed, ref: { read: endless, write: readOne } as any }],
    });
    const url = `${protocol}://127.0.0.1:${app.port}`;
    const { store, budget } = await referTo(Feed, url, { serialization }, { memoryBudget: ofConsumer });
    const controller = new AbortController();
    const end = async () => {
      controller.abort();
      await eventually(() => expect([budgetOf(app as any).used, budget.used]).toEqual([0, 0]));
    };
    return { feed: withOptions(store, { signal: controller.signal }), budget, end };
  }

  test("streams that nobody reads fill only the consumer's budget", async () => {
    const { feed, budget, end } = await start(64 * MIB, 2 * MIB);
    await Promise.all(
      times(serialization === 'json' ? 30 : 5, () => feed.read()[Symbol.asyncIterator]().next()).map(settle),
    );
    await eventually(() => budget.refused > 0);
    expect(budget.used).toBeLessThanOrEqual(2.5 * MIB);
    await end();
  });

  if (takesStreams) {
    test('each streamed item is validated within maxDecodedSize', async () => {
      // It is short as it arrives, and validation makes it heavy.
      const fields = Object.fromEntries(
        times(40, () => z.int().default(0)).map((field, index) => [`f${index}`, field]),
      );
      const Sink = contract('test.Sink', { write: method([stream(z.array(z.object(fields)))], z.int()) });
      async function write(items: AsyncIterable<unknown[]>) {
        let count = 0;
        for await (const item of items) count += item.length;
        return count;
      }
      const app = await startApp({
        application: { maxDecodedSize: 512 * KIB },
        protocol: { name: protocol, port: -1 },
        services: [{ contract: Sink, ref: { write } }],
      });
      const Sparse = contract('test.Sink', { write: method([stream(z.array(z.object({})))], z.int()) });
      const { store } = await referTo(Sparse, `${protocol}://127.0.0.1:${app.port}`, { serialization });
      async function* items(count: number, rows: number) {
        while (count-- > 0) yield times(rows, () => ({}));
      }
      expect(await store.write(items(20, 50))).toBe(1000);
      expect(await failureOf(store.write(items(1, 1000)))).toMatchObject({
        code: 'TOO_LARGE',
        message: expect.stringContaining('maxDecodedSize'),
      });
    });

    test("streams that a method does not read fill only the provider's budget", async () => {
      const { feed, end } = await start(4 * MIB, 64 * MIB);
      const error = await Promise.race(times(5, () => failureOf(feed.write(endless()))));
      expect(error).toMatchObject({ code: 'OVERLOADED', message: expect.stringMatching(/emoryBudget/) });
      await end();
    });
  }
}
