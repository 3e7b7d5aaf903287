import { Component, contract, method } from 'beanwire';
import { z } from 'zod';
import { freePort } from '../../../test-support/apps';
import { startRelay, startServer } from '../../../test-support/relay';
import { deferred, eventually, failureOf, sleep } from '../../../test-support/waiting';
import { stream } from '#core';
import { altered, answerers, Rig, Store, totalCalls } from './rig';

let rig: Rig;
beforeEach(() => void (rig = new Rig()));

/** A provider that is listed at a relay's port, so that the test sees its connections. */
async function relayed(name: string) {
  const provider = await rig.provider(name);
  const relay = await startRelay(provider.port);
  const record = altered(provider.record, { port: relay.port });
  rig.remove(provider.record);
  rig.add(record);
  return Object.assign(provider, { relay, record });
}

describe('no provider', () => {
  test('the error names the key, the registry, and why each provider was left out', async () => {
    const a = await rig.provider('a', { group: 'a', version: '1.0.0' });
    const closed = await freePort();
    const wanted = { group: '', version: '2.0.0' };
    rig.add(altered(a.record, { ...wanted, port: 1, protocol: 'rmi' }));
    rig.add(altered(a.record, { ...wanted, port: 2, parameters: { enabled: 'false' } }));
    rig.add(altered(a.record, { ...wanted, port: 3, parameters: { disabled: 'true' } }));
    rig.add(altered(a.record, { ...wanted, port: closed }));
    const { code, message } = await failureOf(rig.consumer({ version: '2.0.0' }));
    expect(code).toBe('NO_PROVIDER');
    for (const part of [
      'no provider of test.Store:2.0.0 is available from the registry rig://127.0.0.1',
      `${a.address}, but its group is "a", not none and its version is "1.0.0", not "2.0.0"`,
      ':1, but its protocol rmi is not installed',
      ':2, but it is listed with enabled=false',
      ':3, but it is listed with disabled=true',
      `:${closed}, but the connection was refused`,
    ])
      expect(message).toContain(part);
  });

  test('the error says so if the registry cannot be reached', async () => {
    const down = async () => ({
      ...(await rig.registry(undefined!, undefined!)),
      problem: 'the connection was refused',
    });
    const { message } = await failureOf(rig.consumer({}, { extensions: { registries: { rig: down } } }));
    expect(message).toContain('rig://127.0.0.1 (which cannot be reached: the connection was refused)');
  });

  test('a long list is cut short', async () => {
    const a = await rig.provider('a', { version: '1' });
    for (let port = 1; port < 500; port++) rig.records.add(altered(a.record, { port }));
    expect((await failureOf(rig.consumer())).message).toContain('and 450 more.');
  });

  test('a stream finds none among providers whose protocol cannot carry it', async () => {
    class Streaming extends contract('test.Store', { follow: method([], stream(z.string())) }) {}
    await rig.provider('a');
    const streaming = await (await rig.consumer()).app.refer(Streaming);
    const error = await failureOf(streaming.follow()[Symbol.asyncIterator]().next());
    expect(error.message).toContain("its protocol dubbo cannot carry this method's stream");
  });
});

test.each([
  [{ group: '*', version: '1' }, 'abc'],
  [{ group: 'x,y', version: '1' }, 'ab'],
  [{ group: 'x', version: '*' }, 'ad'],
])('%j reaches %s', async (reference, expected) => {
  await rig.provider('a', { group: 'x', version: '1' });
  await rig.provider('b', { group: 'y', version: '1' });
  await rig.provider('c', { version: '1' });
  await rig.provider('d', { group: 'x', version: '2' });
  const { store } = await rig.consumer(reference);
  expect(await answerers(() => store.read('x'))).toBe(expected);
});

describe('connections', () => {
  test("a provider's arrival, departure or changed entry reconnects none", async () => {
    const a = await relayed('a');
    const { store, usable } = await rig.consumer();
    const b = await rig.provider('b');
    await eventually(() => usable() === 2);
    rig.add(altered(a.record, { parameters: { weight: '0' } }));
    rig.remove(a.record);
    expect(await answerers(() => store.read('x'))).toBe('b');
    await b.app.close();
    expect(await store.read('x')).toBe('a');
    expect(a.relay.accepted).toBe(1);
  });

  test('an entry that needs a new connection keeps the old one until then', async () => {
    const a = await relayed('a');
    const { store, usable } = await rig.consumer();
    rig.add(altered(a.record, { parameters: { heartbeat: '30000' } }));
    rig.remove(a.record);
    expect(usable()).toBe(1);
    expect(await store.write('x')).toBe('a');
    await eventually(() => a.relay.accepted === 2 && a.relay.sockets.size === 1);
    expect(await store.write('x')).toBe('a');
  });

  test('a listed provider whose port fails 30 times is used again with no word from the registry', async () => {
    const a = await rig.provider('a');
    let attempts = 0;
    const broken = await startServer((socket) => (attempts++, socket.resetAndDestroy()));
    rig.remove(a.record);
    rig.add(altered(a.record, { port: broken.port }));
    rig.muted = true;
    const { store, usable } = await rig.consumer({ check: false, reconnect: '20' });
    await eventually(() => attempts >= 30);
    broken.close();
    await rig.provider('b', {}, { protocol: { port: broken.port } });
    await eventually(() => usable() === 1);
    expect(await store.write('x')).toBe('b');
  });

  test('a mute server holds up neither the start nor a call', async () => {
    const a = await rig.provider('a');
    const mute = await startServer(() => undefined);
    rig.add(altered(a.record, { port: mute.port }));
    const { app, statuses } = await rig.consumer({ connectTimeout: 300 });
    await eventually(() => statuses().some(({ problem }) => /gave no answer/.test(problem ?? '')));
    const store = await app.refer(Store, { connectTimeout: 600_000, timeout: 20_000, retries: 0 });
    expect(await answerers(() => store.write('x'))).toBe('a');
  });

  test('a call to a lone mute server ends after one timeout', async () => {
    const mute = await startServer(() => undefined);
    const app = (await rig.consumer({ check: false })).app;
    const store = await app.refer(Store, { url: `dubbo://127.0.0.1:${mute.port}`, check: false, timeout: 100 });
    const error = await failureOf(store.read('x'));
    expect(error).toMatchObject({ code: 'TIMEOUT', outcome: 'not-run' });
    expect(error.message).not.toContain('attempt');
  });
});

describe('an empty list', () => {
  test('makes calls fail at once, and stops the dialling', async () => {
    const a = await relayed('a');
    const { store } = await rig.consumer({ reconnect: '20' });
    rig.remove(a.record);
    expect((await failureOf(store.read('x'))).message).toMatch(/NO_PROVIDER.*None is listed/);
    await eventually(() => a.relay.sockets.size === 0);
    await sleep(200);
    expect(a.relay.accepted).toBe(1);
  });

  test.each([
    { registry: { address: 'rig://127.0.0.1', enableEmptyProtection: true } },
    { application: { enableEmptyProtection: true } },
  ])('with %j keeps the providers that are connected, for as long as they are', async (options) => {
    const [a, b] = [await relayed('a'), await relayed('b')];
    const { store, statuses, usable } = await rig.consumer({ reconnect: '20' }, options);
    b.relay.close();
    await eventually(() => usable() === 1);
    rig.records.clear();
    rig.notify();
    rig.notify();
    expect(statuses()).toHaveLength(1);
    expect(await store.read('x')).toBe('a');
    a.relay.resetClients();
    await eventually(() => statuses().length === 0);
    expect((await failureOf(store.read('x'))).code).toBe('NO_PROVIDER');
    await sleep(200);
    expect(a.relay.accepted).toBe(1);
  });
});

describe('two registries', () => {
  const both = (other: Rig, preferred?: boolean) => ({
    registries: [
      { id: 'one', address: 'rig://127.0.0.1' },
      { id: 'two', address: 'other://127.0.0.1', preferred },
    ],
    extensions: { registries: { other: other.registry } },
  });

  test('a provider that both list counts once, and stays while either does', async () => {
    const other = new Rig();
    const a = await rig.provider('a');
    other.add(altered(a.record, { parameters: { release: '3.3.0' } }));
    const { store, statuses } = await rig.consumer({ cluster: 'broadcast' }, both(other));
    await store.write('x');
    expect([statuses().length, a.calls.length]).toEqual([1, 1]);
    rig.remove(a.record);
    expect(await store.write('x')).toBe('a');
  });

  test('the preferred one gets all calls while it has a provider', async () => {
    const other = new Rig();
    await rig.provider('a');
    const b = await other.provider('b');
    const { store } = await rig.consumer({}, both(other, true));
    expect(await answerers(() => store.write('x'))).toBe('b');
    await b.app.close();
    expect(await store.write('x')).toBe('a');
  });
});

test("of two entries for one address, the newer process's counts", async () => {
  const a = await rig.provider('a', { token: true });
  rig.remove(a.record);
  rig.add(altered(a.record, { parameters: { token: 'stale', timestamp: '1000' } }));
  rig.add(a.record);
  const { store } = await rig.consumer();
  expect(await store.write('x')).toBe('a');
});

describe('a graceful stop', () => {
  test('loses no call and repeats none, although the registry says nothing', async () => {
    const providers = await rig.providers('ab');
    providers.forEach((each) => (each.behave = () => sleep(2)));
    const { store } = await rig.consumer();
    rig.muted = true;
    let made = 0;
    let until = Infinity;
    const load = Promise.all(
      Array.from({ length: 32 }, async () => {
        while (made < until) await store.write(String(made++));
      }),
    );
    await eventually(() => providers[0].calls.length > 100);
    await providers[0].app.close();
    until = made + 200;
    await load;
    expect(totalCalls(providers)).toBe(made);
    expect(new Set(providers.flatMap(({ calls }) => calls)).size).toBe(made);
  });

  test('unregisters and sends readonly, drains, closes references, then destroys beans', async () => {
    await rig.provider('below', { group: 'below' });
    const events: string[] = [];
    class Pool {
      async onDestroy() {
        events.push(`destroyed, with references ${(await failureOf(below.read('x'))).code}`);
      }
    }
    Component()(Pool);
    const a = await rig.provider('a', {}, { components: [Pool], application: { shutwait: 30_000 } });
    const below = await a.app.refer(Store, { group: 'below', timeout: 20_000 });
    const gate = deferred();
    a.behave = () => gate.promise.then(async () => events.push(`drained, calling ${await below.read('x')}`));
    const { store, statuses } = await rig.consumer();
    const held = store.write('x');
    await eventually(() => a.calls.length === 1);
    rig.muted = true;
    const closing = a.app.close();
    await eventually(() => statuses()[0].problem === 'it has asked for no more calls');
    expect(rig.records.has(a.record)).toBe(false);
    gate.resolve();
    await closing;
    expect(await held).toBe('a');
    expect(events).toEqual(['drained, calling below', 'destroyed, with references CLOSED']);
  });

  test('gives up on a call that outlasts the shutdown wait', async () => {
    const a = await rig.provider('a', {}, { application: { shutwait: 300 } });
    a.behave = () => new Promise(() => undefined);
    const { store } = await rig.consumer();
    const held = failureOf(store.write('x'));
    await eventually(() => a.calls.length === 1);
    await a.app.close();
    expect(await held).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
  });
});
