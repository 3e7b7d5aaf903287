import { ConfigError, withOptions, type Extensions } from 'beanwire';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';
import { altered, answerers, FIRST, hang, holdPauses, Refused, Rig, Store, totalCalls } from './rig';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

test('failfast makes one attempt, even of an idempotent call', async () => {
  const [a, b] = await rig.providers('ab');
  a.behave = hang;
  const { store } = await rig.consumer({ cluster: 'failfast', loadbalance: 'first', timeout: 100 }, FIRST);
  expect((await failureOf(store.read('x'))).code).toBe('TIMEOUT');
  expect(b.calls).toEqual([]);
});

test('failsafe logs a breakdown and gives undefined, but passes on what the service threw', async () => {
  const { store, warnings, usable } = await rig.consumer({ cluster: 'failsafe', check: false });
  expect(await store.write('x')).toBeUndefined();
  expect(warnings()).toEqual([expect.stringMatching(/failsafe.*NO_PROVIDER/)]);
  (await rig.provider('a')).behave = () => Promise.reject(new Refused());
  await eventually(() => usable() === 1);
  expect(await failureOf(store.write('x'))).toBeInstanceOf(Refused);
});

test('failback sends failed calls again later, up to failbacktasks, and says what closing drops', async () => {
  const { app, store, warnings, usable } = await rig.consumer({ cluster: 'failback', failbacktasks: 2, check: false });
  const passPause = holdPauses();
  for (const key of 'xyz') expect(await store.write(key)).toBeUndefined();
  expect(warnings().at(-1)).toContain('"failbacktasks"');
  const a = await rig.provider('a');
  await eventually(() => usable() === 1);
  passPause();
  await eventually(() => expect(a.calls).toEqual(['x', 'y']));
  await a.app.close();
  await eventually(async () => (await store.write('late'), /will be tried again/.test(warnings().at(-1)!)));
  await app.close();
  expect(warnings().at(-1)).toContain('Closing drops 1 failed calls');
});

test('forking takes the first answer of `forks` providers, and fails only if all do', async () => {
  const providers = await rig.providers('abc');
  const gate = deferred();
  providers[0].behave = () => gate.promise;
  const { store } = await rig.consumer({ cluster: 'forking', forks: 2, loadbalance: 'first' }, FIRST);
  expect(await store.write('x')).toMatch(/b|c/);
  await eventually(() => expect(providers[0].calls).toEqual(['x']));
  expect(totalCalls(providers)).toBe(2);
  gate.resolve();
  providers.forEach((each) => (each.behave = hang));
  expect((await failureOf(withOptions(store, { timeout: 100 }).write('x'))).message).toContain('attempt 2');
});

test('broadcast reaches every provider, also past a failure, unless broadcast.fail.percent says to stop', async () => {
  const [a, b, c] = await rig.providers('abc');
  const { store } = await rig.consumer({ cluster: 'broadcast' });
  expect(await store.write('1')).toBe('c');
  b.behave = () => Promise.reject(new Error('broken'));
  const error = await failureOf(store.write('2'));
  expect(error.message).toContain(`succeeded at 2 of 3 providers, and failed at ${b.address}`);
  const strict = await rig.consumer({ cluster: 'broadcast', parameters: { 'broadcast.fail.percent': 0 } });
  await failureOf(strict.store.write('3'));
  expect([a, b, c].map(({ calls }) => calls.join(''))).toEqual(['123', '123', '12']);
});

test.each([{ cluster: 'available' }, { sticky: true }])('%j stays with one provider until it goes', async (options) => {
  const providers = await rig.providers('abc');
  const { store } = await rig.consumer(options);
  const first = await answerers(() => store.write('x'));
  expect(first).toHaveLength(1);
  await providers.find(({ name }) => name === first)!.app.close();
  const second = await answerers(() => store.write('x'));
  expect(second).toHaveLength(1);
  expect(second).not.toBe(first);
});

test("a provider's choice of strategy holds, and one that only Java has falls back with one warning", async () => {
  const providers = await rig.providers('ab', { cluster: 'broadcast' });
  const { store, warnings } = await rig.consumer();
  await store.write('x');
  expect(totalCalls(providers)).toBe(2);
  for (const { record } of providers) {
    rig.add(altered(record, { parameters: { cluster: 'zone-aware' } }));
    rig.remove(record);
    await store.list();
  }
  await store.write('x');
  expect(totalCalls(providers)).toBe(3);
  expect(warnings()).toEqual([expect.stringContaining('"zone-aware" is not among the clusters')]);
});

describe("a user's extensions", () => {
  test('a strategy, a balancer and a router are found by name', async () => {
    await rig.provider('a', { parameters: { zone: 'west' } });
    await rig.providers('bc', { parameters: { zone: 'east' } });
    let prepared = 0;
    const extensions: Extensions = {
      clusters: {
        twice: (site) => async (call) => `${await site.choose(call).invoke(call)}/${site.list(call).length}`,
      },
      loadbalancers: { last: (providers) => (prepared++, () => providers.at(-1)!) },
      routers: { zone: (providers, call) => providers.filter(({ record }) => record.parameters.zone === call.args[0]) },
    };
    const { store } = await rig.consumer({ cluster: 'twice', loadbalance: 'last', router: 'zone' }, { extensions });
    expect(await answerers(() => store.read('east'))).toBe('c/2');
    expect(await store.read('west')).toBe('a/1');
    expect(prepared).toBe(1);
    const error = await failureOf(store.read('north'));
    expect(error).toMatchObject({
      code: 'NO_PROVIDER',
      message: expect.stringContaining('the router "zone" leaves it out'),
    });
  });

  test.each([
    [{ router: 'bad' }, 'the router "bad" failed'],
    [{ loadbalance: 'bad' }, 'the balancer "bad" did not return'],
  ])('%j that misbehaves fails the call, and is named', async (reference, message) => {
    await rig.providers('ab');
    const extensions: any = { routers: { bad: () => [{}] }, loadbalancers: { bad: () => () => undefined } };
    const { store } = await rig.consumer(reference, { extensions });
    expect(await failureOf(store.read('x'))).toMatchObject({
      outcome: 'not-run',
      message: expect.stringContaining(message),
    });
  });

  test('a misspelt name stops the start', async () => {
    await expect(rig.consumer({ loadbalance: 'roundrobbin' })).rejects.toThrow('Did you mean "roundrobin"?');
  });
});

describe('mock', () => {
  test.each([
    ['return null', 'read', null],
    ['return 42', 'read', '42'],
    ['fail:return "a b"', 'read', 'a b'],
    ['return empty', 'read', ''],
    ['return empty', 'list', []],
    ['return ["x"]', 'list', ['x']],
    [true, 'read', 'default x'],
    ['spare', 'read', 'spare'],
  ] as const)('%j answers %s when no provider does', async (mock, name, expected) => {
    const mocks = {
      'test.StoreMock': { read: (key: string) => `default ${key}` },
      spare: { read: async () => 'spare' },
    };
    const { store } = await rig.consumer({ mock, check: false }, { extensions: { mocks } });
    expect(await store[name]('x')).toEqual(expected);
  });

  test("it does not hide an answer, or the service's own errors, unless it is forced", async () => {
    const a = await rig.provider('a');
    const { store } = await rig.consumer({
      mock: 'return spare',
      methods: { write: { mock: 'force:throw test.Refused' } },
    });
    expect(await store.read('x')).toBe('a');
    a.behave = () => Promise.reject(new Error('broken'));
    expect((await failureOf(store.read('y'))).code).toBe('REMOTE_ERROR');
    expect(await failureOf(store.write('z'))).toBeInstanceOf(Refused);
    expect(a.calls).toEqual(['x', 'y']);
  });

  test('mock and actives hold for calls that stay in the process', async () => {
    const a = await rig.provider('a');
    const gate = deferred();
    a.behave = () => gate.promise;
    const store = await a.app.refer(Store, { mock: 'return spare', actives: 1, timeout: 20_000 });
    const held = store.read('x');
    expect(await store.read('y')).toBe('spare');
    gate.resolve();
    expect(await held).toBe('a');
  });

  test.each([
    ['return {broken', 'is not JSON'],
    ['org.example.Missing', 'is not among the mocks'],
  ])('%j stops the start', async (mock, message) => {
    const error = await failureOf(rig.consumer({ mock, check: false }));
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toContain(message);
  });
});
