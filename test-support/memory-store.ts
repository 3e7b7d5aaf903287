// A registry and a metadata report as a third party would write them, with nothing but the public entry.
import {
  storeRegistry,
  type DefinitionKey,
  type Extensions,
  type Following,
  type Kept,
  type ListListener,
  type MetadataReport,
  type RegistryStore,
  type ServiceInstance,
  type ServiceKey,
  type ServiceRecord,
} from 'beanwire';
import { EventEmitter } from 'node:events';

/** Stands for a server. It emits `change` after a write, and `restart` and then `back` when it has lost its entries. */
export class MemoryServer extends EventEmitter {
  /** By a path of names, joined with spaces. */
  readonly entries = new Map<string, unknown>();
  problem: string | undefined;
  /** It refuses to read or write the paths that match. */
  refuses: RegExp | undefined;

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  /** Readers come back first, and find nothing. */
  loseData(): void {
    this.entries.clear();
    this.emit('back');
    setTimeout(() => this.emit('restart'), 20);
  }

  extensions(scheme: string): Extensions {
    return {
      registries: { [scheme]: storeRegistry(({ options }) => new MemoryStore(this, options.group)) },
      metadataReports: { [scheme]: ({ options }) => new MemoryStore(this, options.group) },
    };
  }
}

class MemoryStore implements RegistryStore, MetadataReport {
  readonly label = 'the memory store';

  constructor(
    private readonly server: MemoryServer,
    private readonly group = 'dubbo',
  ) {}

  get problem() {
    return this.server.problem;
  }

  async reach() {}
  async close() {}

  keepRecord(record: ServiceRecord) {
    const side = record.protocol === 'consumer' ? 'consumer' : 'provider';
    return this.keep(`record ${side} ${record.interface} ${JSON.stringify(record)}`, () => record);
  }

  followProviders(wanted: ServiceKey, listener: ListListener<ServiceRecord>) {
    return this.follow(`record provider ${wanted.interface}`, listener);
  }

  keepInstance(instance: ServiceInstance) {
    return this.keep(`instance ${instance.application} ${instance.host}:${instance.port}`, () => instance);
  }

  followInstances(application: string, listener: ListListener<ServiceInstance>) {
    return this.follow(`instance ${application}`, listener);
  }

  async records() {
    return this.under<ServiceRecord>('record');
  }

  async applications() {
    return [...new Set(this.under<ServiceInstance>('instance').map(({ application }) => application))];
  }

  keepMapping(name: string, amend: (text: string) => string) {
    return this.keep<string>(`mapping ${name}`, (text) => amend(text ?? ''));
  }

  followMapping(name: string, listener: (text: string | undefined) => void) {
    return this.follow<string>(`mapping ${name}`, ([text]) => listener(text));
  }

  keepRevision(application: string, revision: string, text: string) {
    return this.keep(`revision ${application} ${revision}`, () => text);
  }

  async readRevision(application: string, revision: string) {
    return this.under<string>(`revision ${application} ${revision}`)[0];
  }

  keepDefinition(key: DefinitionKey, text: string) {
    return this.keep(`definition ${key.side} ${key.interface} ${JSON.stringify(key)}`, () => ({ ...key, text }));
  }

  async definitions(name?: string) {
    return this.under<DefinitionKey & { text: string }>(`definition provider ${name ?? ''}`.trim());
  }

  private under<T>(path: string): T[] {
    const prefix = `${this.group} ${path} `;
    return [...this.server.entries].flatMap(([key, value]) => (key.startsWith(prefix) ? [value as T] : []));
  }

  /** Does `work` now if the server allows it, and at each of `events`. */
  private repeat(path: string, events: string[], work: (event?: string) => void): Following {
    const { server } = this;
    if (server.refuses?.test(path)) return { ready: Promise.reject(new Error(`Refused: ${path}.`)), stop() {} };
    const handlers = events.map((event) => [event, () => work(event)] as const);
    for (const [event, handler] of handlers) server.on(event, handler);
    if (!server.problem) work();
    return { ready: Promise.resolve(), stop: () => handlers.forEach(([event, handler]) => server.off(event, handler)) };
  }

  private follow<T>(path: string, listener: ListListener<T>): Following {
    return this.repeat(path, ['change', 'back'], (event) => listener(this.under(path), event === 'back'));
  }

  private keep<T>(path: string, next: (current: T | undefined) => T): Kept {
    const { server } = this;
    const key = `${this.group} ${path} `;
    let written: T;
    const { ready, stop } = this.repeat(path, ['restart'], () => {
      server.entries.set(key, (written = next(server.entries.get(key) as T)));
      server.emit('change');
    });
    const remove = async () => {
      stop();
      if (server.entries.get(key) === written && server.entries.delete(key)) server.emit('change');
    };
    return { ready, remove, abandon: stop };
  }
}
