import {
  bootstrap,
  ConfigError,
  contract,
  method,
  Reference,
  Service,
  type ApplicationOptions,
  type Protocol,
} from 'beanwire';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { freePort, startApp, tempFolder, tempRegistry } from '../../../test-support/apps';
import { startNode } from '../../../test-support/processes';
import { startServer } from '../../../test-support/relay';
import { deferred, eventually, failureOf } from '../../../test-support/waiting';

abstract class Named extends contract('test.Named', { name: method([], z.string()), hang: method([], z.void()) }) {}

const named = (name: string, options: object = {}) => ({
  contract: Named,
  ref: { name: () => name, hang: () => new Promise(() => {}) },
  ...options,
});
const patient = { timeout: 30_000 };

describe('check', () => {
  test('off: the consumer starts first, its calls reject, and they succeed once a provider starts', async () => {
    const registry = tempRegistry();
    const proxy = (await startApp({ registry, references: [{ contract: Named, check: false }] })).get(Named);
    expect(await failureOf(proxy.name())).toMatchObject({ code: 'NO_PROVIDER', outcome: 'not-run' });
    const provider = await startApp({ registry, services: [named('late')] });
    expect(await eventually(() => proxy.name())).toBe('late');
    await provider.close();
    await eventually(async () => (await failureOf(proxy.name())).code === 'NO_PROVIDER');
  });

  test('on: the start fails, naming the class and the field', async () => {
    class Client {
      @Reference(Named, { version: '2' }) named!: Named;
    }
    const error = await failureOf(startApp({ registry: tempRegistry(), components: [Client] }));
    expect(error).toMatchObject({
      code: 'NO_PROVIDER',
      message: expect.stringMatching(/@Reference on Client.named.*test.Named:2.*check: false/),
    });
  });

  test('checkReferenceTimeout waits for a provider', async () => {
    const registry = tempRegistry();
    const starting = startApp({
      registry,
      module: { checkReferenceTimeout: 30_000 },
      references: [{ contract: Named, ...patient }],
    });
    await startApp({ registry, services: [named('soon', { delay: 200 })] });
    expect(await (await starting).get(Named).name()).toBe('soon');
  });
});

test.each([{}, { scope: 'remote' as const }])(
  'services that refer to each other both start, with %j',
  async (options) => {
    const methods = { ask: method([z.number()], z.string()) };
    class A extends contract('test.A', methods) {}
    class B extends contract('test.B', methods) {}
    @Service(A)
    class AImpl {
      @Reference(B, { ...options, ...patient }) b!: B;
      ask = async (left: number) => (left ? `a${await this.b.ask(left - 1)}` : '');
    }
    @Service(B)
    class BImpl {
      @Reference(A, { ...options, ...patient }) a!: A;
      ask = async (left: number) => (left ? `b${await this.a.ask(left - 1)}` : '');
    }
    const app = await startApp({ registry: tempRegistry(), components: [AImpl, BImpl] });
    expect(await app.get(BImpl).a.ask(4)).toBe('abab');
    expect(app.references[0].providers[0].address === 'in-process').toBe(!options.scope);
  },
);

test("a reference to any group finds its own application's service", async () => {
  const app = await startApp({
    registry: tempRegistry(),
    services: [named('own', { group: 'a' })],
    references: [{ contract: Named, group: '*', ...patient }],
  });
  expect(await app.get(Named).name()).toBe('own');
});

test('groups and versions of one interface each answer; a repeat fails the start', async () => {
  const registry = tempRegistry();
  const keys = [{ group: 's1' }, { group: 's2' }, { group: 's1', version: '2' }, {}];
  await startApp({ registry, services: keys.map((key, index) => named(`#${index}`, key)) });
  const consumer = await startApp({ registry });
  for (const [index, key] of keys.entries())
    expect(await (await consumer.refer(Named, { ...key, ...patient })).name()).toBe(`#${index}`);
  const error = await failureOf(startApp({ services: [named('a', keys[0]), named('b', keys[0])] }));
  expect(error.message).toMatch(/services\[1\].*s1\/test.Named is already exported by services\[0\]/);
});

test('several registries and protocols are chosen by id, and -1 picks a free port for each', async () => {
  const registries = { east: tempRegistry(), west: tempRegistry() };
  const services = [named('east', { group: 'e', registry: 'east', protocol: 'one' }), named('both', { group: 'b' })];
  const provider = await startApp({
    registries,
    protocols: { one: { port: -1 }, two: { port: -1, contextpath: '/v2/' } },
    services,
  });
  const [[onlyOne], [one, two]] = provider.services.map(({ records }) => records);
  expect([onlyOne.port, two.path, two.host]).toEqual([one.port, 'v2/test.Named', '127.0.0.1']);
  expect(two.port).not.toBe(one.port);

  const consumer = await startApp({ registries, consumer: patient });
  expect(await (await consumer.refer(Named, { group: 'e', registry: 'east' })).name()).toBe('east');
  expect(
    await (await consumer.refer(Named, { group: 'b', url: `dubbo://127.0.0.1:${two.port}/${two.path}` })).name(),
  ).toBe('both');
  expect(await failureOf(consumer.refer(Named, { group: 'e', registry: 'west' }))).toMatchObject({
    code: 'NO_PROVIDER',
  });
});

test('scope and export decide who can call', async () => {
  const services = [
    named('l', { group: 'local', scope: 'local' }),
    named('n', { group: 'none', scope: 'none' }),
    named('x', { group: 'off', export: false }),
  ];
  const app = await startApp({ registry: tempRegistry(), services });
  expect(app.services.flatMap(({ records }) => records)).toEqual([]);
  expect(await (await app.refer(Named, { group: 'local' })).name()).toBe('l');
  for (const options of [
    { group: 'local', scope: 'remote' as const },
    { group: 'local', injvm: false },
    { group: 'none' },
    { group: 'off', scope: 'local' as const },
  ]) {
    expect(await failureOf(app.refer(Named, options))).toMatchObject({ code: 'NO_PROVIDER' });
  }
});

test('delay exports later, and register: false serves without listing', async () => {
  const app = await startApp({
    registry: tempRegistry(),
    services: [named('later', { delay: 300 }), named('unlisted', { group: 'u', register: false })],
  });
  expect(app.services.map(({ records, online }) => [records.length, online])).toEqual([
    [0, false],
    [1, false],
  ]);
  await eventually(() => app.services[0].online);
});

test('the timeout that wins is enforced, and its source can be printed', async () => {
  const registry = tempRegistry();
  await startApp({
    registry,
    application: { shutwait: 0 },
    provider: { timeout: 25_000 },
    services: [named('x', { methods: { hang: { timeout: 60 } } })],
  });
  const consumer = await startApp({
    registry,
    argv: ['-Ddubbo.consumer.timeout=20000'],
    references: [{ contract: Named }],
  });
  expect((await failureOf(consumer.get(Named).hang())).message).toContain('within 60 ms');
  const timeout = consumer
    .explain()
    .find(({ element }) => element.includes('method hang'))!
    .values.find(({ name }) => name === 'timeout')!;
  expect([timeout, ...timeout.overridden].map(({ value, origin }) => `${value} ${origin.source}`)).toEqual([
    '60 provider',
    '20000 argument',
    '25000 provider',
    '1000 default',
  ]);
});

test('validation can be turned off', async () => {
  const app = await startApp({ services: [{ contract: Named, validation: false, ref: { name: () => 7, hang() {} } }] });
  expect(await (await app.refer(Named)).name()).toBe(7);
});

test('plain code can export after the start, and the log says what is where', async () => {
  const registry = tempRegistry();
  const app = await startApp({ registry });
  const { records } = await app.export(Named, { name: () => 'added', hang() {} }, { version: '1', token: 'hunter2' });
  expect(await (await (await startApp({ registry })).refer(Named, { version: '1', ...patient })).name()).toBe('added');
  expect(app.logs).toEqual([
    `info: Exported test.Named:1 at dubbo://127.0.0.1:${records[0].port}, listed in ${registry.address}.`,
  ]);
});

test("a user's protocol comes in by the same door as ours", async () => {
  const exported = new Map<string, any>();
  const memory: Protocol = {
    defaultPort: 1,
    listen: async ({ port }) => ({
      port,
      add: (service) => void exported.set(service.path, service),
      remove() {},
      async close() {},
    }),
    connect: ({ provider }) => ({
      available: true,
      problem: undefined,
      async settled() {},
      release() {},
      invoker: (called) => exported.get(provider.path).invokers.get(called),
    }),
    async close() {},
  };
  const shared = { registry: tempRegistry(), extensions: { protocols: { memory: () => memory } } };
  await startApp({ ...shared, protocol: { name: 'memory' }, services: [named('by memory')] });
  expect(await (await startApp({ ...shared, references: [{ contract: Named }] })).get(Named).name()).toBe('by memory');
});

describe('a failed start', () => {
  test.each<[ApplicationOptions, RegExp]>([
    [{ protocol: { name: 'dubo' } }, /"dubo" is not among the protocols. Did you mean "dubbo"/],
    [{ registry: { address: 'locl://x' } }, /Did you mean "local"/],
    [{ provider: { filter: 'audit' } }, /"audit" is not among the filters/],
    [{ provider: { timeot: 5 } as any }, /Did you mean "timeout"/],
    [
      { references: [{ contract: Named, methods: { nam: { timeout: 1 } } }] },
      /test.Named has no method "nam". Did you mean "name"/,
    ],
    [
      { references: [{ contract: Named, url: 'dubbo://ada:hunter2@:x' }] },
      /the url "dubbo:\/\/\*\*\*@:x" cannot be used/,
    ],
    [{ services: [{ contract: Named, ref: 'nobody' }] }, /no bean has the id "nobody"/],
    [{ services: [{ contract: Named, ref: { name() {} } }] }, /has no method hang/],
  ])('%j opens nothing', async (options, message) => {
    const folder = tempFolder();
    const error = await failureOf(
      startApp({ registry: { address: `local://${folder}` }, services: [named('x')], ...options }),
    );
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toMatch(message);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('lists all of its mistakes at once', async () => {
    expect(
      (await failureOf(startApp({ protocol: { prot: 1 }, consumer: { chek: true } } as any))).diagnostics,
    ).toHaveLength(2);
  });

  test('releases the ports, the registry entries and the beans that it had', async () => {
    const [taken, free, folder] = [await startServer(() => undefined), await freePort(), tempFolder()];
    const destroyed = deferred();
    const ref = { ...named('x').ref, onDestroy: destroyed.resolve };
    const options = {
      registry: { address: `local://${folder}` },
      protocols: { a: { port: free }, b: { port: taken.port } },
    };
    const error = await failureOf(
      startApp({
        ...options,
        services: [{ contract: Named, ref, protocol: 'a' }, named('y', { group: 'y', protocol: 'b' })],
      }),
    );
    expect(error.message).toMatch(new RegExp(`cannot listen on 127.0.0.1:${taken.port}: the port is in use`));
    await destroyed.promise;
    await startServer(() => undefined, free);
    expect(readdirSync(folder, { recursive: true }).filter((name) => /providers.*json$/.test(String(name)))).toEqual(
      [],
    );
  });

  test('names a failing init hook, and keeps the cause', async () => {
    const cause = new Error('no database');
    const error = await failureOf(
      bootstrap({
        components: [
          class Db {
            onInit = () => Promise.reject(cause);
          },
        ],
      }),
    );
    expect(error).toMatchObject({ message: expect.stringContaining('class Db: onInit() failed: no database'), cause });
  });
});

describe('a process', () => {
  const run = (mode: string, flags = '') =>
    startNode(join(__dirname, 'fixtures/lifecycle.cjs'), [mode], { env: { NODE_OPTIONS: flags } });

  test.each(['close', 'fail'])('ends by itself after %s', async (mode) => {
    const child = run(mode);
    expect([await child.exit, child.output]).toEqual([
      0,
      `destroyed\n${mode === 'close' ? 'closed' : 'NO_PROVIDER'}\n`,
    ]);
  });

  test('on SIGTERM finishes its calls, destroys its beans, and exits 0', async () => {
    const child = run('signal');
    await child.waitFor(/running/);
    expect([await child.stop('SIGTERM'), child.output]).toEqual([0, 'running\ncall finished\ndestroyed\n']);
  });

  test.each([
    ['calls', '--disallow-code-generation-from-strings'],
    ['block-function', ''],
  ])('decodes 100 objects of one shape with no code generation: %s', async (mode, flags) => {
    const child = run(mode, flags);
    expect([await child.exit, child.output]).toEqual([0, '100 100\ndestroyed\nclosed\n']);
  });

  test.each([
    ['calls', '--disallow-code-generation-from-strings'],
    ['break-function', ''],
  ])('makes calls that it would pack with no code generation: %s', async (mode, flags) => {
    const child = startNode(join(__dirname, 'fixtures/packing.cjs'), [mode], { env: { NODE_OPTIONS: flags } });
    expect([await child.exit, child.output]).toEqual([0, '99\n'.repeat(4)]);
  });
});
