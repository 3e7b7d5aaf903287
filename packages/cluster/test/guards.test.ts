import { withOptions, type CallContext } from 'beanwire';
import { deferred, eventually, failureOf, sleep } from '../../../test-support/waiting';
import { hang, Rig, Store } from './rig';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

test('a token lets in callers who found it in the registry or were given it, and stays out of sight', async () => {
  const a = await rig.provider('a', { token: 'sesame' });
  const seen: unknown[] = [];
  a.behave = (_key, { attachments }) => seen.push({ ...attachments });
  const { app, store } = await rig.consumer();
  const direct = (query: string) => app.refer(Store, { url: `dubbo://${a.address}${query}`, timeout: 20_000 });
  expect(await store.write('x')).toBe('a');
  expect(await (await direct('?token=sesame')).write('x')).toBe('a');
  for (const query of ['', '?token=sesam', '?token=sesame2']) {
    const error = await failureOf((await direct(query)).write('x'));
    expect(error).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
    expect(error.message).not.toContain('sesam');
  }
  expect(seen).toEqual([{}, {}]);
});

test('a deprecated method is warned of once, on the side that calls it', async () => {
  await rig.providers('ab', { methods: { write: { deprecated: true } } });
  const { store, warnings } = await rig.consumer({ loadbalance: 'roundrobin' });
  for (const name of ['read', 'write', 'write', 'write'] as const) await store[name]('x');
  expect(warnings()).toEqual(['warn: test.Store.write is deprecated, and this application calls it.']);
});

describe('a chain of calls', () => {
  async function chain(enableTimeoutCountdown: boolean) {
    const last = await rig.provider('last', { group: 'last' });
    const middle = await rig.provider('middle', { enableTimeoutCountdown });
    const below = await middle.app.refer(Store, { group: 'last', timeout: 50_000, enableTimeoutCountdown });
    const arrived = deferred<CallContext>();
    last.behave = (_key, call) => arrived.resolve(call);
    middle.behave = () => below.read('x');
    return { last, middle, below, arrived: arrived.promise, ...(await rig.consumer()) };
  }

  test('passes on what is left of the deadline, also as Dubbo reads it', async () => {
    const { store, middle, below, arrived } = await chain(true);
    middle.behave = () => sleep(120).then(() => below.read('x'));
    await store.write('x');
    const { timeout, attachments } = await arrived;
    expect(timeout).toBeLessThan(19_900);
    expect(attachments._TO).toBe(String(timeout));
  });

  test('passes on nothing unless it is turned on', async () => {
    const { store, arrived } = await chain(false);
    await store.write('x');
    expect((await arrived).timeout).toBe(50_000);
  });

  test('starts no call once the deadline has passed', async () => {
    const { store, middle, below, last } = await chain(true);
    const failure = deferred<unknown>();
    middle.behave = () => sleep(150).then(() => below.read('x').catch(failure.resolve));
    await failureOf(withOptions(store, { timeout: 100 }).write('x'));
    expect(await failure.promise).toMatchObject({ code: 'TIMEOUT', outcome: 'not-run' });
    expect(last.calls).toEqual([]);
  });

  test.each([false, true])('passes on a cancellation (with a signal of its own: %s)', async (own) => {
    const { store, middle, below, last } = await chain(true);
    const controller = new AbortController();
    let aborted = false;
    middle.behave = () => withOptions(below, { signal: own ? new AbortController().signal : undefined }).read('x');
    last.behave = async (key, call) => {
      controller.abort();
      await hang(key, call);
      aborted = true;
    };
    expect((await failureOf(withOptions(store, { signal: controller.signal }).write('x'))).code).toBe('CANCELLED');
    await eventually(() => aborted, 10_000);
  });

  test('does not bind work that goes on after the reply', async () => {
    const { store, middle, below, arrived } = await chain(true);
    const replied = deferred();
    const later = deferred<string>();
    middle.behave = () => void replied.promise.then(() => below.read('x')).then(later.resolve);
    await store.write('x');
    replied.resolve();
    expect(await later.promise).toBe('last');
    expect((await arrived).timeout).toBe(50_000);
  });
});
