import { contract, method, type ApplicationOptions, type Registry, type ServiceRecord } from 'beanwire';
import { Server } from 'node:net';
import { z } from 'zod';
import { freePort, startApp } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { deferred, eventually, failureOf, sleep } from '../../../test-support/waiting';

const Api = contract('test.Api', { run: method([], z.string()) });
const service = (options: object = {}) => ({ contract: Api, ref: { run: () => 'ran' }, ...options });
const direct = (port: number, options: object = {}) => ({
  contract: Api,
  url: `dubbo://127.0.0.1:${port}`,
  timeout: 30_000,
  ...options,
});

/** Starts an application on registries that only note what they are asked, as `location action protocol`. */
async function withNotes(options: ApplicationOptions) {
  const notes: string[] = [];
  const records: ServiceRecord[] = [];
  const noting = ({ location }: { location: string }): Registry => ({
    async register(record) {
      notes.push(`${location} register ${record.protocol}`);
      records.push(record);
      return async () => void notes.push(`${location} unregister ${record.protocol}`);
    },
    async subscribe() {
      notes.push(`${location} subscribe`);
      return async () => undefined;
    },
    async close() {},
  });
  const registry = options.registries ? {} : { registry: { address: 'note://a', ...options.registry } };
  const app = await startApp({
    consumer: { check: false, scope: 'remote' },
    extensions: { registries: { note: noting } },
    ...options,
    ...registry,
  });
  return { app, notes, records };
}

test('descriptive options and free parameters are published', async () => {
  const { records } = await withNotes({
    application: {
      name: 'shop',
      version: '3',
      owner: 'ada',
      organization: 'acme',
      architecture: 'grid',
      environment: 'test',
      parameters: { zone: 'east' },
    },
    module: { name: 'orders', version: '4', owner: 'bob' },
    services: [service({ layer: 'biz', document: 'orders.md', parameters: { custom: 1, '.hidden': 'x' } })],
  });
  expect(records[0].parameters).toMatchObject({
    application: 'shop',
    'application.version': '3',
    owner: 'bob',
    organization: 'acme',
    architecture: 'grid',
    environment: 'test',
    zone: 'east',
    module: 'orders',
    'module.version': '4',
    layer: 'biz',
    document: 'orders.md',
    custom: '1',
  });
  expect(JSON.stringify(records[0])).not.toMatch(/hidden|msgpack/);
});

test.each<[ApplicationOptions, string[]]>([
  [{}, ['a subscribe', 'a register consumer', 'a register dubbo']],
  [{ application: { registerConsumer: false } }, ['a subscribe', 'a register dubbo']],
  [{ registry: { register: false } }, ['a subscribe']],
  [{ registry: { subscribe: false } }, ['a register dubbo']],
  [{ registry: { accepts: 'tri', subscribe: false } }, []],
  [{ protocol: { port: -1, register: false }, registry: { subscribe: false } }, []],
  [
    {
      registries: { a: { address: 'note://a' }, b: { address: 'note://b', subscribe: false } },
      application: { registry: 'b' },
    },
    ['b register dubbo'],
  ],
  [
    {
      registries: { a: { address: 'note://a' }, b: { address: 'note://b', subscribe: false } },
      application: { registry: 'a' },
      module: { registry: 'b' },
    },
    ['b register dubbo'],
  ],
])('what reaches the registry with %j', async (options, expected) => {
  expect((await withNotes({ services: [service()], references: [{ contract: Api }], ...options })).notes).toEqual(
    expected,
  );
});

test.each([
  [{}, {}, true],
  [{ dynamic: false }, {}, false],
  [{}, { dynamic: false }, false],
])('with a service of %j and a registry of %j, a stop unregisters: %p', async (own, registry, unregisters) => {
  const { app, notes } = await withNotes({ registry, services: [service(own)] });
  await app.close();
  expect(notes.includes('a unregister dubbo')).toBe(unregisters);
});

test('a service names its provider and module, and a reference its consumer; otherwise the default one applies', async () => {
  const { records } = await withNotes({
    providers: { slow: { timeout: 9, default: false }, usual: { timeout: 5 } },
    consumers: { usual: { check: false, version: '1' }, other: { check: false, version: '2' } },
    module: [
      { id: 'm1', name: 'one', default: false },
      { id: 'm2', name: 'two' },
    ],
    consumer: undefined,
    services: [service({ group: 'a' }), service({ group: 'b', provider: 'slow', module: 'm1' })],
    references: [{ contract: Api }, { contract: Api, consumer: 'other' }],
  });
  expect(records.map(({ parameters }) => [parameters.timeout ?? parameters.version, parameters.module])).toEqual([
    ['1', 'two'],
    ['2', 'two'],
    ['5', 'two'],
    ['9', 'one'],
  ]);
});

test("a provider element supplies the server's host, port and path where the protocol has none", async () => {
  const port = await freePort();
  const app = await startApp({
    protocol: {},
    provider: { host: 'localhost', port, path: 'old' },
    services: [service({ path: 'api' })],
  });
  expect(app.services[0].records).toMatchObject([{ host: 'localhost', port, path: 'old/api' }]);
  expect(await (await app.refer(Api, { url: `localhost:${port}/old/api`, timeout: 30_000 })).run()).toBe('ran');
});

test("the application's protocol names a protocol element that has no name", async () => {
  expect(
    (await startApp({ application: { protocol: 'tri' }, services: [service()] })).services[0].records[0].protocol,
  ).toBe('tri');
});

test.each<ApplicationOptions>([
  { application: { shutwait: 100 } },
  { provider: { wait: 100 } },
  { registry: { address: 'N/A', wait: 100 } },
])('%j bounds a stop that a call would hold up', async (options) => {
  const entered = deferred();
  const provider = await startApp({
    ...options,
    services: [service({ ref: { run: () => new Promise(() => entered.resolve()) } })],
  });
  const pending = failureOf(
    (await startApp({ references: [direct(provider.port, { timeout: 8000 })] })).get(Api).run(),
  );
  await entered.promise;
  await provider.close();
  expect(await pending).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
});

test('shutdownHook: false leaves the signals alone', async () => {
  const before = process.listenerCount('SIGTERM');
  await startApp({ application: { shutdownHook: false } });
  expect(process.listenerCount('SIGTERM')).toBe(before);
  const hooked = await startApp({});
  expect(process.listenerCount('SIGTERM')).toBe(before + 1);
  await hooked.close();
  expect(process.listenerCount('SIGTERM')).toBe(before);
});

test('keepalive reaches the server, which sets it on each socket that it accepts', async () => {
  const spy = jest.spyOn(Server.prototype, 'listen');
  for (const keepalive of [true, false]) await startApp({ protocol: { port: -1, keepalive }, services: [service()] });
  expect(spy.mock.contexts.map((server: any) => server.keepAlive)).toEqual([true, false]);
  spy.mockRestore();
});

test('shareconnections opens that many for all references to an address', async () => {
  const relay = await startRelay((await startApp({ services: [service()] })).port);
  await startApp({
    consumer: { shareconnections: 2 },
    references: [direct(relay.port), direct(relay.port, { retries: 1 })],
  });
  await eventually(() => expect(relay.accepted).toBe(2));
});

test('with reconnect: false, only a call dials again', async () => {
  const relay = await startRelay((await startApp({ services: [service()] })).port);
  const consumer = await startApp({ references: [direct(relay.port, { reconnect: false })] });
  relay.resetClients();
  await eventually(() => !consumer.references[0].providers[0].available);
  await sleep(300);
  expect(relay.accepted).toBe(1);
  expect(await consumer.get(Api).run()).toBe('ran');
});

test('return: false makes a call one-way', async () => {
  const [entered, gate] = [deferred(), deferred<string>()];
  const provider = await startApp({ services: [service({ ref: { run: () => (entered.resolve(), gate.promise) } })] });
  const consumer = await startApp({ references: [direct(provider.port, { methods: { run: { return: false } } })] });
  expect(await consumer.get(Api).run()).toBeUndefined();
  await entered.promise;
  gate.resolve('late');
});
