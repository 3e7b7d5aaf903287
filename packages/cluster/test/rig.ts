import {
  contract,
  method,
  type ApplicationOptions,
  type CallContext,
  type Extensions,
  type ReferenceOptions,
  type ServiceOptions,
  type ServiceRecord,
} from 'beanwire';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { eventually, onCleanup } from '../../../test-support/waiting';

export class Refused extends Error {}

export abstract class Store extends contract(
  'test.Store',
  {
    read: method([z.string()], z.string(), { idempotent: true }),
    write: method([z.string()], z.string()),
    list: method([], z.array(z.string())),
  },
  { errors: { 'test.Refused': Refused } },
) {}

type Behaviour = (key: string, call: CallContext) => unknown;

export const hang: Behaviour = (_key, { signal }) =>
  new Promise((resolve) => signal.addEventListener('abort', resolve));

/** A registry and a config center whose every notice the test decides. Providers and consumers use real sockets. */
export class Rig {
  readonly records = new Set<ServiceRecord>();
  /** While it is set, subscribers hear of no change. */
  muted = false;
  private readonly subscribers = new Set<(records: ServiceRecord[]) => void>();
  private readonly rules = new Map<string, string | undefined>();
  readonly watchers = new Set<{ key: string; listener: (text: string | undefined) => void }>();

  readonly registry: NonNullable<Extensions['registries']>[string] = () => ({
    register: async (record) => {
      if (record.protocol !== 'consumer') this.add(record);
      return async () => this.remove(record);
    },
    subscribe: async (consumer, listener) => {
      const subscriber = (all: ServiceRecord[]) =>
        listener(all.filter((each) => each.interface === consumer.interface));
      this.subscribers.add(subscriber);
      subscriber([...this.records]);
      return async () => void this.subscribers.delete(subscriber);
    },
    close: async () => undefined,
  });

  add(record: ServiceRecord) {
    this.records.add(record);
    this.notify();
  }

  remove(record: ServiceRecord) {
    if (this.records.delete(record)) this.notify();
  }

  notify() {
    if (!this.muted) for (const subscriber of this.subscribers) subscriber([...this.records]);
  }

  setRule(key: string, text: string | undefined) {
    this.rules.set(key, text);
    for (const watcher of [...this.watchers]) if (watcher.key === key) watcher.listener(text);
  }

  options(name: string, more: ApplicationOptions = {}): ApplicationOptions {
    const configCenter = () => ({
      get: async () => undefined,
      watch: async (key: string, listener: (text: string | undefined) => void) => {
        const watcher = { key, listener };
        this.watchers.add(watcher);
        listener(this.rules.get(key));
        return async () => void this.watchers.delete(watcher);
      },
      close: async () => undefined,
    });
    return {
      ...(!more.registries && { registry: { address: 'rig://127.0.0.1' } }),
      ...more,
      application: { name, shutwait: 2000, ...more.application },
      extensions: {
        ...more.extensions,
        registries: { rig: this.registry, ...more.extensions?.registries },
        configCenters: { rig: configCenter },
      },
    };
  }

  /** A provider that answers with its name, after doing what `behave` says. */
  async provider(name: string, service: ServiceOptions = {}, more?: ApplicationOptions) {
    const app = await startApp(this.options('store', more));
    const state = { name, calls: [] as string[], behave: undefined as Behaviour | undefined };
    const answer = async (key: string, call: CallContext) => {
      state.calls.push(key);
      await state.behave?.(key, call);
      return name;
    };
    const implementation = { read: answer, write: answer, list: async () => [name] };
    const handle = await app.export(Store, implementation, { warmup: 0, ...service });
    const [record] = handle.records;
    return Object.assign(state, { app, handle, record, port: record.port, address: `127.0.0.1:${record.port}` });
  }

  async providers(names: string, service?: ServiceOptions) {
    const started = [];
    for (const name of names) started.push(await this.provider(name, service));
    return started;
  }

  /** Resolves once no provider is still being connected. */
  async consumer(reference: ReferenceOptions = {}, more?: ApplicationOptions) {
    const app = await startApp(this.options('front', more));
    const store = await app.refer(Store, { timeout: 20_000, ...reference });
    const statuses = () => app.references[0].providers;
    await eventually(() => statuses().every(({ problem }) => problem !== 'it is still connecting'));
    const warnings = () => app.logs.filter((line) => !line.startsWith('info'));
    return { app, store, statuses, warnings, usable: () => statuses().filter(({ available }) => available).length };
  }
}

export function altered(record: ServiceRecord, { parameters, ...rest }: Partial<ServiceRecord>): ServiceRecord {
  return { ...record, ...rest, parameters: { ...record.parameters, ...parameters } };
}

/** Who answers that many calls, made one after another: the names in order, each once. */
export async function answerers(call: () => Promise<string>, count = 60): Promise<string> {
  const names = new Set<string>();
  for (let made = 0; made < count; made++) names.add(await call());
  return [...names].sort().join('');
}

export const totalCalls = (providers: { calls: string[] }[]) => providers.flatMap(({ calls }) => calls).length;

/** Always picks the first provider listed, so that a test knows where a call goes first. */
export const FIRST = { extensions: { loadbalancers: { first: (all) => () => all[0] } } } satisfies ApplicationOptions;

/** Returns the way to end failback's pauses of 5 s at once. Other timers stay real, since the sockets need them. */
export function holdPauses(): () => void {
  const timers = jest.spyOn(globalThis, 'setTimeout');
  onCleanup(() => timers.mockRestore());
  return () => {
    timers.mock.calls.forEach(([wake, delay], index) => {
      if (delay !== 5000) return;
      clearTimeout(timers.mock.results[index].value);
      wake();
    });
    timers.mockClear();
  };
}
