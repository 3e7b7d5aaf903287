import { RpcError, withOptions } from 'beanwire';
import { startRelay } from '../../../test-support/relay';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { Health } from '../src/health';
import { altered, answerers, FIRST, Refused, Rig } from './rig';

let rig: Rig;
beforeEach(() => {
  rig = new Rig();
  // The sockets are real. Only the checks, and the clock that they read, are fake.
  const doNotFake = ['Date', 'hrtime', 'nextTick', 'queueMicrotask', 'setImmediate', 'clearImmediate'] as const;
  jest.useFakeTimers({ doNotFake: [...doNotFake, 'setTimeout', 'clearTimeout'] });
});
afterEach(() => void jest.useRealTimers());

/** Lets a second pass on the fake clock before each look. */
const afterSeconds = (check: () => boolean | Promise<boolean>) =>
  eventually(() => (jest.advanceTimersByTime(1000), check()));

const broken = () => Promise.reject(new Error('no database'));

async function twoWithFirstRelayed() {
  const [a, b] = await rig.providers('ab');
  const relay = await startRelay(a.port);
  rig.records.clear();
  rig.add(altered(a.record, { port: relay.port }));
  rig.add(b.record);
  return { a, relay };
}

test('a provider that keeps failing is taken out, gets one call on trial, and comes back', async () => {
  const [a] = await rig.providers('ab');
  const { app, store, usable, statuses } = await rig.consumer({ loadbalance: 'roundrobin' });
  a.behave = broken;
  while (a.calls.length < 20) await store.write('x').catch(() => undefined);
  expect(statuses()[0]).toMatchObject({ available: false, problem: 'its calls keep failing with REMOTE_ERROR' });

  await afterSeconds(() => usable() === 2);
  const results = await Promise.allSettled(Array.from({ length: 40 }, () => store.write('x')));
  expect(results.filter(({ status }) => status === 'rejected')).toHaveLength(1);
  expect(usable()).toBe(1);

  a.behave = undefined;
  await afterSeconds(() => usable() === 2);
  expect(await answerers(() => store.write('x'))).toBe('ab');
  expect(app.logs.filter((line) => line.includes(`at ${a.address}`))).toEqual([
    expect.stringMatching(/^warn.*gets no calls until it recovers/),
    expect.stringMatching(/^info.*answers again/),
  ]);
});

test('a provider that refuses every call as FORBIDDEN is taken out', async () => {
  const [a] = await rig.providers('ab');
  const { store, statuses } = await rig.consumer({ loadbalance: 'roundrobin' });
  a.behave = () => Promise.reject(new RpcError('FORBIDDEN', 'its keys are stale.'));
  while (a.calls.length < 20) await store.write('x').catch(() => undefined);
  expect(statuses()[0]).toMatchObject({ available: false, problem: 'its calls keep failing with FORBIDDEN' });
});

test.each([
  ['two checks in time', [1000, 1000], 0, 'out'],
  ['a pause before a check', [3000], 0, 'in'],
  ['a pause with no check yet', [], 3000, 'in'],
])('after %s, a ping that timed out is judged rightly', async (_title, gaps, lastGap, state) => {
  const ping = deferred<boolean>();
  const health = new Health({
    connected: true,
    ping: () => ping.promise,
    canBeSpared: () => true,
    onHealthChange() {},
  });
  health.started();
  for (const gap of [1000, ...gaps]) {
    jest.advanceTimersByTime(gap);
    health.check();
  }
  jest.advanceTimersByTime(lastGap);
  ping.resolve(false);
  await new Promise(setImmediate);
  expect(health.state).toBe(state);
});

test.each([
  ['all fail alike', 'ab', broken],
  ['its errors are declared', 'a', () => Promise.reject(new Refused())],
])('a provider stays in if %s', async (_title, failing, behave) => {
  const providers = await rig.providers('ab');
  const { store, usable } = await rig.consumer({ loadbalance: 'roundrobin' });
  await answerers(() => store.write('x'), 4);
  for (const provider of providers) if (failing.includes(provider.name)) provider.behave = behave;
  for (let made = 0; made < 100; made++) await store.write('x').catch(() => undefined);
  expect(usable()).toBe(2);
});

test('a provider that was taken out is used again when no other is left', async () => {
  const [a, b] = await rig.providers('ab');
  const { store, usable } = await rig.consumer({ loadbalance: 'roundrobin' });
  a.behave = broken;
  while (usable() === 2) await store.write('x').catch(() => undefined);
  a.behave = undefined;
  await b.app.close();
  expect(await store.write('x')).toBe('a');
});

test('a failing canary keeps its tagged calls', async () => {
  const [a, b, c] = await rig.providers('abc');
  rig.records.clear();
  for (const record of [
    { ...a.record, parameters: { ...a.record.parameters, 'dubbo.tag': 'gray' } },
    b.record,
    c.record,
  ])
    rig.add(record);
  const { store, usable } = await rig.consumer({ loadbalance: 'roundrobin' });
  const gray = withOptions(store, { attachments: { 'dubbo.tag': 'gray' } });
  expect(await answerers(() => store.write('x'))).toBe('bc');
  a.behave = broken;
  while (usable() === 3) await gray.write('x').catch(() => undefined);
  expect(await failureOf(gray.write('x'))).toMatchObject({ address: a.address });
});

test('a provider that falls silent is left long before its calls time out, and a slow one is not', async () => {
  const { a, relay } = await twoWithFirstRelayed();
  const { app, store, statuses, usable } = await rig.consumer({ loadbalance: 'first', timeout: 600_000 }, FIRST);

  const gate = deferred();
  a.behave = () => gate.promise;
  relay.recording = true;
  const slow = store.write('x');
  await afterSeconds(() => Buffer.concat(relay.sent).toString().split('$echo').length > 2);
  expect(usable()).toBe(2);
  gate.resolve();
  await slow;

  relay.swallowing = true;
  const lost = failureOf(store.write('x'));
  await afterSeconds(() => statuses()[0].problem === 'it has stopped answering');
  expect(await store.write('x')).toBe('b');
  relay.swallowing = false;
  await afterSeconds(async () => (await store.write('x')) === 'a');
  await app.close();
  expect((await lost).code).toBe('CLOSED');
});

test('one-way calls are no sign that a provider is alive', async () => {
  const { relay } = await twoWithFirstRelayed();
  const { store, statuses } = await rig.consumer(
    { loadbalance: 'first', methods: { write: { return: false } } },
    FIRST,
  );
  relay.swallowing = true;
  await afterSeconds(async () => (await store.write('x'), statuses()[0].problem === 'it has stopped answering'));
});
