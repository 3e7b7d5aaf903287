import { contract, method, RpcError, withOptions } from 'beanwire';
import { z } from 'zod';
import { freePort } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { altered, FIRST, hang, Refused, Rig, totalCalls } from './rig';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

describe('by default', () => {
  test('a write that times out runs once, and its outcome is unknown', async () => {
    const providers = await rig.providers('ab');
    providers.forEach((each) => (each.behave = hang));
    const { store } = await rig.consumer({ timeout: 200 });
    expect(await failureOf(store.write('x'))).toMatchObject({ code: 'TIMEOUT', outcome: 'unknown' });
    await eventually(() => totalCalls(providers) > 0);
    expect(totalCalls(providers)).toBe(1);
  });

  test('an idempotent call tries three different providers, and the error names them', async () => {
    const providers = await rig.providers('abc');
    providers.forEach((each) => (each.behave = hang));
    const { store } = await rig.consumer({ timeout: 150 });
    const error = await failureOf(store.read('x'));
    await eventually(() => expect(providers.map(({ calls }) => calls.length)).toEqual([1, 1, 1]));
    expect(error.message).toMatch(/That was attempt 3, after .*\(TIMEOUT\), .*\(TIMEOUT\)/);
    for (const { address } of providers) expect(error.message).toContain(address);
  });

  test('a write fails over from a refused connection', async () => {
    const a = await rig.provider('a');
    rig.remove(a.record);
    rig.add(altered(a.record, { port: await freePort() }));
    rig.add(a.record);
    const { store } = await rig.consumer({ lazy: true, loadbalance: 'first' }, FIRST);
    expect(await store.write('x')).toBe('a');
  });

  test('the error keeps that an earlier attempt may have run, though the last did not', async () => {
    const a = await rig.provider('a');
    const relay = await startRelay(a.port);
    rig.remove(a.record);
    rig.add(altered(a.record, { port: relay.port }));
    a.behave = () => relay.close();
    const { store } = await rig.consumer();
    const error = await failureOf(store.read('x'));
    expect(error).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
    expect(error.message).toMatch(/It did not run\. That was attempt 2.* An earlier attempt may have run/);
  });

  test('what the service threw is not retried, nor is a cancelled call', async () => {
    const providers = await rig.providers('ab');
    const { store } = await rig.consumer({ retries: 5 });
    for (const thrown of [new Refused(), new Error('broken'), new RpcError('OVERLOADED', 'busy')]) {
      providers.forEach((each) => (each.behave = () => Promise.reject(thrown)));
      await failureOf(store.read('x'));
    }
    const controller = new AbortController();
    providers.forEach((each) => (each.behave = (key, call) => (controller.abort(), hang(key, call))));
    expect((await failureOf(withOptions(store, { signal: controller.signal }).read('x'))).code).toBe('CANCELLED');
    expect(totalCalls(providers)).toBe(4);
  });

  test('a provider that lacks the method is asked once, and another takes the call', async () => {
    class Old extends contract('test.Store', { list: method([], z.array(z.string())) }) {}
    const { app } = await rig.provider('other', { group: 'other' });
    await app.export(Old, { list: async () => [] });
    const { store, usable } = await rig.consumer({ loadbalance: 'first', retries: 5 }, FIRST);
    const error = await failureOf(store.write('x'));
    expect(error.code).toBe('NOT_FOUND');
    expect(error.message).not.toContain('attempt');
    await rig.provider('b');
    await eventually(() => usable() === 2);
    expect(await store.write('x')).toBe('b');
  });

  test('retries of an overload stay within the budget', async () => {
    let attempts = 0;
    const refuse = () => (attempts++, Promise.reject(new RpcError('OVERLOADED', 'busy')));
    for (const name of 'abc')
      await rig.provider(name, {}, { extensions: { filters: { busy: { always: true, provider: () => refuse } } } });
    const { store } = await rig.consumer();
    const errors = [];
    for (let made = 0; made < 500; made++) errors.push(await failureOf(store.write('x')));
    expect(errors[0].message).toContain('attempt 3');
    expect(errors[499]).toMatchObject({ outcome: 'not-run', message: expect.stringContaining('retry budget') });
    // A reserve of 100, and one for every five calls. Without a budget there would be 1,000 retries.
    expect(attempts - 500).toBe(200);
  });
});

test.each([
  ['retries on the reference', {}, { retries: 3 }, 'write', 4],
  ['cluster on the reference', {}, { cluster: 'failover' }, 'write', 3],
  ['retries on the provider', { retries: 1 }, {}, 'write', 2],
  ['retries: 0 on the provider', { retries: 0 }, {}, 'read', 1],
  ['retries: -1', {}, { retries: -1 }, 'read', 1],
  ['retry: false on a method', {}, { retries: 3, methods: { read: { retry: false } } }, 'read', 1],
] as const)('%s sets how often a slow call runs', async (_title, service, reference, name, runs) => {
  const a = await rig.provider('a', service);
  a.behave = hang;
  const { store } = await rig.consumer({ timeout: 100, ...reference });
  await failureOf(store[name]('x'));
  // A reply on the same connection shows that all attempts have arrived.
  await withOptions(store, { timeout: 20_000 }).list();
  expect(a.calls).toHaveLength(runs);
});

describe('limits', () => {
  test.each([
    ['executes', { executes: 2 }, {}],
    ['actives', {}, { actives: 2 }],
  ])(
    '%s moves calls to a provider with room, and refuses at once when none has',
    async (option, service, reference) => {
      const providers = await rig.providers('ab', service);
      const gate = deferred();
      providers.forEach((each) => (each.behave = () => gate.promise));
      const { store } = await rig.consumer({ loadbalance: 'first', ...reference }, FIRST);
      const held = [1, 2, 3, 4].map(() => store.write('x'));
      await eventually(() => totalCalls(providers) === 4);
      const error = await failureOf(store.write('x'));
      expect(error).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
      expect(error.message).toContain(`"${option}"`);
      expect(await store.list()).toEqual(['a']);
      gate.resolve();
      expect((await Promise.all(held)).join('')).toBe('aabb');
      expect(await store.write('x')).toBe('a');
    },
  );

  test('accepts turns further connections away, and their calls go elsewhere', async () => {
    await rig.provider('a', {}, { protocol: { port: -1, accepts: 1 } });
    await rig.consumer();
    await rig.provider('b');
    const { store } = await rig.consumer({ lazy: true, loadbalance: 'first' }, FIRST);
    expect(await store.write('x')).toBe('b');
  });
});
