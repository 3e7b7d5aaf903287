import {
  contract,
  genericService,
  method,
  RemoteError,
  RpcError,
  stream,
  withOptions,
  type CallContext,
  type Filter,
} from 'beanwire';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { z } from 'zod';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { drain, pair, ROUTES, STREAMING_ROUTES } from './routes';

class Gone extends Error {}

const Shop = contract(
  'test.Shop',
  { buy: method([z.string().min(1)], z.void()), track: method([z.string()], z.void(), { oneway: true }) },
  { errors: { 'test.Gone': Gone } },
);
const Feed = contract('test.Feed', { read: method([z.boolean()], stream(z.string())) });

function secretFrame(what: string): never {
  const cause = new Error('postgres://app:hunter2@db');
  throw what === 'gone' ? new Gone('sold out', { cause }) : new TypeError(`query failed for ${what}`, { cause });
}
const shop = {
  buy: (what: string, { signal }: CallContext) => (what === 'slow' ? sleep(60_000, 0, { signal }) : secretFrame(what)),
  track: secretFrame,
};
const feed = {
  async *read(itemFirst: boolean) {
    if (itemFirst) yield 'x';
    secretFrame('tea');
  },
};
const all = (error: unknown) => inspect(error, { depth: 9, showHidden: true });
const LOGGED =
  /^error: test\.\w+\.\w+ failed for .*TypeError: query failed for tea \| at .*secretFrame.* \| caused by Error: postgres/;

/** Holds for whatever error `fail` gives, on a provider with that `errorDetail`. */
async function expectDetail(errorDetail: string, fail: Promise<unknown>, problems: () => string[]) {
  const error = await failureOf(fail);
  expect(error.code).toBe('REMOTE_ERROR');
  expect(problems()).toEqual([expect.stringMatching(LOGGED)]);
  expect(error.message.includes('query failed')).toBe(errorDetail !== 'id');
  if (errorDetail !== 'all') expect(all(error)).not.toMatch(/secretFrame|hunter2|TypeError: q/);
  if (errorDetail !== 'id') return;
  expect(all(error)).not.toContain('query failed');
  expect(problems()[0]).toContain(/id ([0-9a-f]{16})/.exec(error.message)![1]);
}

describe.each(['all', 'message', 'id'] as const)('with errorDetail %s', (errorDetail) => {
  const options = { provider: { errorDetail } };

  test.each(ROUTES)(
    'over %s, an undeclared error is logged once, and a declared one keeps its class',
    async (route) => {
      const { api, problems } = await pair(route, Shop, shop, options);
      const declared = await failureOf(api.buy('gone'));
      expect([declared instanceof Gone, declared.message]).toEqual([true, 'sold out']);
      if (errorDetail !== 'all') expect(all(declared)).not.toMatch(/secretFrame|hunter2/);
      else if (route !== 'rest') expect(all(declared)).toMatch(/secretFrame[^]*hunter2/);
      expect((await failureOf(api.buy(''))).code).toBe('INVALID_ARGUMENT');
      await expectDetail(errorDetail, api.buy('tea'), problems);
    },
  );

  test.each(['dubbo', 'dubbo hessian2', 'in-process'])('it holds for a generic caller over %s', async (route) => {
    const { refer, problems } = await pair(route, Shop, shop, options);
    const generic = await refer(genericService('test.Shop'));
    await expectDetail(errorDetail, generic.$invoke('buy', null, ['tea']), problems);
  });

  test.each(STREAMING_ROUTES)('it holds for a stream that fails over %s', async (route) => {
    const { api, problems } = await pair(route, Feed, feed, options);
    await expectDetail(errorDetail, drain(api.read(true)), problems);
  });
});

describe('the log', () => {
  test('takes a bounded number of errors, and has the id of each', async () => {
    const { api, problems } = await pair('dubbo', Shop, shop, { provider: { errorDetail: 'id' } });
    const errors = await Promise.all(Array.from({ length: 100 }, () => failureOf(api.buy('tea'))));
    expect(problems()).toHaveLength(11);
    for (const { message } of errors) expect(problems().join()).toContain(/id ([0-9a-f]{16})/.exec(message)![1]);
  });

  test("keeps a peer's text on one line, and the frames after it", async () => {
    const { api, problems } = await pair('dubbo', Shop, shop);
    await failureOf(api.buy(`x\nerror: forged${'\n    at fake'.repeat(1000)}`));
    expect(problems()).toEqual([expect.stringMatching(/^[^\n|]*\| at [^\n|]*secretFrame[^\n]*$/)]);
  });

  test.each(ROUTES)("over %s, has a one-way call's error once, and nothing of a cancelled call", async (route) => {
    const [started, stopped] = [deferred(), deferred()];
    const buy = (what: string, call: CallContext) => (started.resolve(), shop.buy(what, call).finally(stopped.resolve));
    const { api, problems } = await pair(route, Shop, { ...shop, buy });
    await api.track('tea');
    await eventually(() => problems().length > 0);
    // Over dubbo with Hessian a caller cannot cancel.
    if (route !== 'dubbo hessian2') {
      const controller = new AbortController();
      void withOptions(api, { signal: controller.signal })
        .buy('slow')
        .catch(() => undefined);
      await started.promise;
      controller.abort();
      await stopped.promise;
    }
    await new Promise(setImmediate);
    expect(problems()).toEqual([expect.stringMatching(LOGGED)]);
  });
});

test.each(['dubbo', 'dubbo hessian2', 'tri', 'rest', 'in-process'])(
  "over %s, a filter's error says that the method did not run",
  async (route) => {
    const gate: Filter = {
      always: true,
      provider: (next) => (call) => (call.args[0] === 'early' ? secretFrame('early') : next(call)),
    };
    const { api } = await pair(route, Shop, shop, { extensions: { filters: { gate } } });
    expect(await failureOf(api.buy('early'))).toMatchObject({
      code: 'REMOTE_ERROR',
      outcome: 'not-run',
      cause: { message: expect.stringContaining('query failed') },
    });
    expect(await failureOf(api.buy('tea'))).toMatchObject({ code: 'REMOTE_ERROR', outcome: 'ran' });
  },
);

describe("a failed call's stack names the function that awaited it", () => {
  test.each(ROUTES)('over %s', async (route) => {
    const { api, consumer } = await pair(route, Shop, {
      ...shop,
      buy: (what: string) => (what === 'slow' ? sleep(200) : secretFrame(what)),
    });
    async function placeOrder(what: string, options = {}) {
      await withOptions(api, options).buy(what);
    }
    const calls = [
      ['tea'],
      ['gone'],
      [''],
      ['slow', { timeout: 20 }],
      ['slow', { signal: AbortSignal.abort() }],
    ] as const;
    for (const [what, options] of calls)
      expect((await failureOf(placeOrder(what, options))).stack).toContain('placeOrder');
    await consumer.close();
    expect((await failureOf(placeOrder('tea'))).stack).toContain('placeOrder');
  });

  test.each(STREAMING_ROUTES)('for a stream over %s', async (route) => {
    const { api } = await pair(route, Feed, feed);
    async function readFeed(itemFirst: boolean) {
      const items = api.read(itemFirst)[Symbol.asyncIterator]();
      await items.next();
      await items.next();
    }
    for (const itemFirst of [false, true]) expect((await failureOf(readFeed(itemFirst))).stack).toContain('readFeed');
  });

  test('and only that one, when one error fails many calls', async () => {
    const shared = new Error('no');
    const refuse: Filter = { always: true, consumer: () => () => Promise.reject(shared) };
    const { api } = await pair('in-process', Shop, shop, { extensions: { filters: { refuse } } });
    const firstCaller = async () => void (await api.buy('x'));
    const secondCaller = async () => void (await api.buy('x'));
    await failureOf(firstCaller());
    expect(await failureOf(secondCaller())).toBe(shared);
    expect([shared.stack!.includes('firstCaller'), shared.stack!.includes('secondCaller')]).toEqual([false, true]);
  });
});

test('errors are recognised across two copies of the package, and subclasses stay apart', async () => {
  let copy!: typeof import('#core');
  jest.isolateModules(() => void (copy = require('#core')));
  expect(copy.RpcError).not.toBe(RpcError);
  class Denied extends RpcError {}
  const [theirs, denied] = [new copy.RpcError('FORBIDDEN', 'no entry'), new Denied('FORBIDDEN', 'no')];
  expect([theirs instanceof RpcError, denied instanceof copy.RpcError, denied instanceof Denied]).toEqual([
    true,
    true,
    true,
  ]);
  expect(new copy.RemoteError('X', 'y')).toBeInstanceOf(RemoteError);
  expect([theirs instanceof Denied, theirs instanceof RemoteError, (null as any) instanceof RpcError]).toEqual([
    false,
    false,
    false,
  ]);
  const { api } = await pair('dubbo', Shop, { ...shop, buy: () => Promise.reject(theirs) });
  expect((await failureOf(api.buy('x'))).code).toBe('FORBIDDEN');
});
