import type { RegistryElement } from '../../../config/src';
import { finishesWithin, type ContractDescriptor } from '../../../core/src';
import type { PublishedDefinition, Registry, Runtime, ServiceRecord, Undo } from '../../../extensions/src';
import { CacheFile, cachePath } from '../cache-file';
import { distinctProviders, isConsumer, isDynamic, storedRecord } from '../records';
import { Connection } from './connection';
import { InterfaceLevel } from './interface-level';
import { MetadataReport } from './metadata-report';
import { FAREWELL } from './session';
import { Subscription, type Source } from './subscription';

/** A registry in ZooKeeper, laid out as Dubbo's. */
export class ZooKeeperRegistry implements Registry {
  private readonly interfaces: InterfaceLevel;
  /** What `close` has to do for each registration and subscription, since the session may outlive this registry. */
  private readonly open = new Set<() => unknown>();

  static async open(element: RegistryElement, runtime: Runtime): Promise<Registry> {
    const { location, options } = element;
    const path = cachePath(runtime, ['registry', location, options.group], options.file);
    const cache = new CacheFile<readonly ServiceRecord[]>(path, storedRecord.array(), runtime.logger);
    const connection = new Connection(element, runtime);
    let report: MetadataReport | undefined;
    try {
      await connection.open(cache.usable);
      report = await MetadataReport.open(element, runtime);
      return new ZooKeeperRegistry(element, connection, report, cache);
    } catch (error) {
      await Promise.all([connection.close(), report?.close()]);
      throw error;
    }
  }

  private constructor(
    element: RegistryElement,
    private readonly connection: Connection,
    private readonly report: MetadataReport | undefined,
    private readonly cache: CacheFile<readonly ServiceRecord[]>,
  ) {
    this.interfaces = new InterfaceLevel(element.options, connection);
  }

  get problem(): string | undefined {
    return this.connection.session.problem;
  }

  async register(record: ServiceRecord, contract?: ContractDescriptor): Promise<Undo> {
    const node = this.interfaces.register(record);
    const written = Promise.all([node.ready, this.report?.describe(record, contract)]);
    const unlist = (): Promise<void> => node.remove();
    return this.track(written, unlist, isDynamic(record) ? unlist : () => node.abandon());
  }

  async subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo> {
    const name = consumer.interface;
    const sources: Source[] = [(tell) => this.interfaces.follow(name, tell)];
    const subscription = new Subscription(sources, this.connection.session.settling, (providers) => {
      this.cache.set(name, providers);
      listener(providers);
    });
    const undo = await this.track(subscription.ready, async () => subscription.stop());
    subscription.start(this.cache.get(name));
    return undo;
  }

  async list(): Promise<ServiceRecord[]> {
    const records = await this.interfaces.list();
    const providers = distinctProviders(records.filter((record) => !isConsumer(record)));
    return [...providers.values(), ...records.filter(isConsumer)];
  }

  async definitions(interfaceName?: string): Promise<PublishedDefinition[]> {
    return (await this.report?.definitions(interfaceName)) ?? [];
  }

  async close(): Promise<void> {
    await finishesWithin(Promise.all([...this.open].map((close) => close())), FAREWELL);
    this.open.clear();
    this.cache.flush();
    await Promise.all([this.report?.close(), this.connection.close()]);
  }

  /** Waits for `ready`, and undoes the work if that fails. */
  private async track(ready: Promise<unknown>, undo: Undo, onClose: () => unknown = undo): Promise<Undo> {
    const undoOnce = async (): Promise<void> => {
      if (this.open.delete(onClose)) await finishesWithin(undo(), FAREWELL);
    };
    this.open.add(onClose);
    await this.connection.patiently(ready).catch((error: unknown) => undoOnce().then(() => Promise.reject(error)));
    return undoOnce;
  }
}
