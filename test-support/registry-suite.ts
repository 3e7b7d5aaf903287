import {
  contract,
  method,
  type ApplicationOptions,
  type Extensions,
  type Registry,
  type Runtime,
  type ServiceRecord,
} from 'beanwire';
import { z } from 'zod';
import { startApp } from './apps';
import { eventually, failureOf } from './waiting';

export abstract class Greeter extends contract('org.example.Greeter', {
  sayHello: method([z.string()], z.string(), { idempotent: true }),
}) {}

export type RegistryOptions = NonNullable<ApplicationOptions['registry']> & { address: string };

/** One registry server, or what stands for one. No other test sees what is in it. */
export interface RegistryUnderTest {
  readonly registry: RegistryOptions;
  readonly extensions?: Extensions;
  /** Makes it lose all that it holds, and resolves when it serves again. */
  loseData(): Promise<void>;
}

export function providerRecord(port: number, parameters: Record<string, string> = {}): ServiceRecord {
  const { interface: name = 'org.example.Greeter', group = '', version = '' } = parameters;
  const place = { protocol: 'dubbo', host: '127.0.0.1', port, path: name };
  return { ...place, interface: name, group, version, parameters: { interface: name, ...parameters } };
}

export const consumerRecord = (parameters: Record<string, string> = {}): ServiceRecord => ({
  ...providerRecord(0, { category: 'consumers', ...parameters }),
  protocol: 'consumer',
});

/** Starts an application, and opens its first registry through the extension's public door. */
export async function openRegistry(options: ApplicationOptions) {
  let runtime!: Runtime;
  const opened: Registry[] = [];
  const probe = (given: Runtime) => ((runtime = given), { stop: async () => opened[0]?.close() });
  const app = await startApp({ ...options, extensions: { ...options.extensions, addons: { probe } } });
  const [element] = runtime.config.registries;
  const registry = await runtime.extensions.get('registries', element.scheme)(element, runtime);
  opened.push(registry);
  return { app, runtime, registry };
}

/** Subscribes, and keeps every list that arrives. */
export async function follow(registry: Registry, consumer = consumerRecord()) {
  const lists: (readonly ServiceRecord[])[] = [];
  const undo = await registry.subscribe(consumer, (providers) => lists.push(providers));
  const ports = () =>
    lists
      .at(-1)!
      .map(({ port }) => port)
      .sort((a, b) => a - b);
  return { lists, undo, ports, reaches: (...wanted: number[]) => eventually(() => expect(ports()).toEqual(wanted)) };
}

/** An application with one Greeter, which signs its answers. */
export async function startGreeter(name: string, options: ApplicationOptions, service = {}) {
  const app = await startApp({ ...options, application: { name: 'greeters', ...options.application } });
  const handle = await app.export(Greeter, { sayHello: async () => name }, service);
  return Object.assign(app, { handle, port: handle.records[0].port });
}

/** Who answers, of 60 calls. */
export async function answerers(greeter: Greeter): Promise<string[]> {
  return [...new Set(await Promise.all(Array.from({ length: 60 }, () => greeter.sayHello('Ada'))))].sort();
}

/**
 * What every registry must do. `tools` says whether it has `list` and `definitions`, `overStore` whether it has two levels,
 * and `statics` whether an entry can outlive its process.
 */
export function registrySuite(
  name: string,
  create: () => Promise<RegistryUnderTest>,
  { tools = true, overStore = false, statics = true } = {},
): void {
  describe(`the ${name} registry`, () => {
    let subject: RegistryUnderTest;
    let options: ApplicationOptions;
    const open = async () => (await openRegistry(options)).registry;
    // Records made by hand have no server behind them, and so no place at the application level.
    const openPlain = async () =>
      (await openRegistry({ ...options, application: { registerMode: 'interface' } })).registry;

    beforeEach(async () => {
      subject = await create();
      options = { registry: subject.registry, extensions: subject.extensions };
    });

    test('tells a subscriber the list before it resolves, and then each change once', async () => {
      const [writer, reader] = [await openPlain(), await open()];
      const seen = await follow(reader);
      expect(seen.lists).toEqual([[]]);
      const undo = await writer.register(providerRecord(1));
      await seen.reaches(1);
      await writer.register(providerRecord(2));
      await seen.reaches(1, 2);
      await undo();
      await undo();
      await seen.reaches(2);
      expect(seen.lists.map((list) => list.length)).toEqual([0, 1, 2, 1]);
      expect((await follow(await open())).ports()).toEqual([2]);
    });

    test('gives back a record as it was registered', async () => {
      const record = {
        ...providerRecord(20880, { group: 'a/b', version: '1.0', owner: 'Zoë 100% + 李 =?#/', 'x.timeout': '5' }),
        host: '::1',
        path: 'context/org.example.Greeter',
      };
      await (await openPlain()).register(record);
      expect((await follow(await open())).lists).toEqual([[record]]);
    });

    test('lists every group, version and protocol of the interface, but no consumer and no other interface', async () => {
      const writer = await openPlain();
      await writer.register(providerRecord(1, { group: 'a' }));
      await writer.register({ ...providerRecord(2, { version: '2' }), protocol: 'tri' });
      await writer.register(providerRecord(3, { interface: 'org.example.Other' }));
      await writer.register(consumerRecord());
      expect((await follow(await open(), consumerRecord({ group: 'b' }))).ports()).toEqual([1, 2]);
    });

    test('ends one subscription without touching another', async () => {
      const registry = await openPlain();
      const [ended, going] = [await follow(registry), await follow(registry)];
      await ended.undo();
      await registry.register(providerRecord(1));
      await going.reaches(1);
      expect(ended.lists).toEqual([[]]);
    });

    test(`removes its entries on close${statics ? ', but for static ones' : ''}`, async () => {
      const writer = await openPlain();
      await writer.register(providerRecord(1));
      await writer.register(providerRecord(2, { dynamic: 'false' }));
      const seen = await follow(await open());
      expect(seen.ports()).toEqual([1, 2]);
      await writer.close();
      await seen.reaches(...(statics ? [2] : []));
    });

    test('keeps groups apart', async () => {
      await (await openPlain()).register(providerRecord(1));
      const { registry } = await openRegistry({ ...options, registry: { ...subject.registry, group: 'elsewhere' } });
      expect((await follow(registry)).lists).toEqual([[]]);
    });

    test('lets a consumer that started first follow providers as they come, go offline and stop', async () => {
      const greeter = await (await startApp(options)).refer(Greeter, { check: false });
      const reaches = (...names: string[]) => eventually(async () => expect(await answerers(greeter)).toEqual(names));
      expect(await failureOf(greeter.sayHello('Ada'))).toMatchObject({ code: 'NO_PROVIDER' });
      const [one, two] = [await startGreeter('one', options), await startGreeter('two', options)];
      await reaches('one', 'two');
      await one.handle.setOnline(false);
      await reaches('two');
      await one.handle.setOnline(true);
      await reaches('one', 'two');
      await two.close();
      await reaches('one');
    });

    test('lets "no provider" name the key, the registry and why each provider was left out', async () => {
      const { port } = await startGreeter('one', options, { group: 'a', version: '1.0.0' });
      const { message } = await failureOf((await startApp(options)).refer(Greeter, { version: '2.0.0' }));
      expect(message).toContain('org.example.Greeter:2.0.0');
      expect(message).toContain(subject.registry.address);
      expect(message).toMatch(new RegExp(`127.0.0.1:${port}.*its version is "1.0.0"`));
    });

    (tools ? test : test.skip)('shows tools its providers, consumers and definitions', async () => {
      const { port } = await startGreeter('one', options, { group: 'a', version: '1.0.0', token: 'hush' });
      await (
        await startApp({ ...options, application: { name: 'caller' } })
      ).refer(Greeter, { group: 'a', version: '*' });
      const registry = await open();
      const listed = (await registry.list!()).map((each) => [each.protocol, each.port, each.parameters.application]);
      expect(listed.sort()).toEqual([
        ['consumer', 0, 'caller'],
        ['dubbo', port, 'greeters'],
      ]);
      const methods = [{ name: 'sayHello', parameterTypes: ['java.lang.String'], returnType: 'java.lang.String' }];
      const key = { interface: 'org.example.Greeter', group: 'a', version: '1.0.0' };
      const definitions = await registry.definitions!();
      expect(definitions).toMatchObject([{ ...key, application: 'greeters', definition: { methods } }]);
      expect(JSON.stringify(definitions)).not.toContain('hush');
      expect(await registry.definitions!(key.interface)).toEqual(definitions);
      expect(await registry.definitions!('org.example.Other')).toEqual([]);
    });

    if (overStore) {
      const modes = [
        { registerMode: 'interface' },
        { registerMode: 'instance' },
        { registerMode: 'instance', metadataType: 'remote' },
      ] as const;

      test.each(modes)('leads a consumer to providers with %j as they come and go', async (application) => {
        const migration = application.registerMode === 'instance' ? 'FORCE_APPLICATION' : 'FORCE_INTERFACE';
        const consumer = await startApp({ ...options, application: { serviceDiscovery: { migration } } });
        const greeter = await consumer.refer(Greeter, { check: false });
        const reaches = (...names: string[]) => eventually(async () => expect(await answerers(greeter)).toEqual(names));
        const one = await startGreeter('one', { ...options, application });
        const two = await startGreeter('two', { ...options, application: { ...application, name: 'others' } });
        await reaches('one', 'two');
        expect((await (await open()).list!()).filter(({ port }) => port > 0)).toHaveLength(2);
        await one.handle.setOnline(false);
        await reaches('two');
        await one.handle.setOnline(true);
        await two.close();
        await reaches('one');
        expect(consumer.logs.filter((line) => line.includes('Skipped'))).toEqual([]);
      });

      test('keeps the settings of methods in a simplified record, and the extra keys', async () => {
        const registry = { ...subject.registry, simplified: true, extraKeys: ['owner'] };
        const kept = { 'sayHello.timeout': '7', 'sayHello.retries': '0', owner: 'ada' };
        const writer = await openRegistry({ ...options, registry, application: { registerMode: 'interface' } });
        await writer.registry.register(providerRecord(1, { ...kept, methods: 'a,sayHello', 'other.key': 'x' }));
        const [[{ parameters }]] = (await follow(await open())).lists;
        expect(parameters).toEqual({ ...kept, interface: 'org.example.Greeter' });
      });

      test('gives no false empty list at either level when its data is lost', async () => {
        const providers = [];
        for (const [index, application] of modes.entries())
          providers.push(
            await startGreeter('one', { ...options, application: { ...application, name: `app${index}` } }),
          );
        const ports = providers.map(({ port }) => port).sort((a, b) => a - b);
        const seen = await follow(await open());
        expect(seen.ports()).toEqual(ports);
        await subject.loseData();
        const fresh = await follow(await open());
        await fresh.reaches(...ports);
        expect(seen.lists).toHaveLength(1);
      });
    }

    test('is opened anew after an open that failed', async () => {
      const { runtime } = await openRegistry(options);
      const { scheme } = runtime.config.registries[0];
      const factory = jest
        .fn(runtime.extensions.get('registries', scheme))
        .mockImplementationOnce(() => Promise.reject(new Error('not yet')));
      await startGreeter('one', options);
      const app = await startApp({
        ...options,
        extensions: { ...options.extensions, registries: { [scheme]: factory } },
      });
      await expect(app.refer(Greeter)).rejects.toThrow('not yet');
      expect(await (await app.refer(Greeter)).sayHello('Ada')).toBe('one');
    });

    test('restores registrations and subscriptions after its data is lost', async () => {
      const writer = await openPlain();
      await writer.register(providerRecord(1));
      const seen = await follow(await open());
      await subject.loseData();
      await (await follow(await open())).reaches(1);
      await writer.register(providerRecord(2));
      await seen.reaches(1, 2);
    });
  });
}
