import { ConfigError, type RegistryElement } from '#config';
import { finishesWithin, keyMismatch, type ContractDescriptor } from '#core';
import type { PublishedDefinition, Registry, Runtime, ServiceRecord, Undo } from '#extensions';
import { CacheFile, cachePath } from '../cache-file';
import { levelsToFollow, levelsToRegister } from '../discovery/levels';
import { distinctProviders, isConsumer, isDynamic, storedRecord } from '../records';
import { ApplicationLevel } from './application-level';
import { Connection } from './connection';
import { InterfaceLevel } from './interface-level';
import { MetadataReport } from './metadata-report';
import { FAREWELL } from './session';
import { Subscription, type Source } from './subscription';

/** With a provider in hand, a start waits only this long for the metadata of others, one of which may be frozen. */
const PATIENCE_WITH_PROVIDER = 2000;

/** A registry in ZooKeeper, laid out as Dubbo's. */
export class ZooKeeperRegistry implements Registry {
  private readonly interfaces: InterfaceLevel;
  private readonly applications: ApplicationLevel;
  /** What `close` has to do for each registration and subscription, since the session may outlive this registry. */
  private readonly open = new Set<() => unknown>();

  static async open(element: RegistryElement, runtime: Runtime): Promise<Registry> {
    const { location, options } = element;
    const path = cachePath(runtime, ['registry', location, options.group], options.file);
    const cache = new CacheFile<readonly ServiceRecord[]>(path, storedRecord.array(), runtime.logger);
    const connection = new Connection(element, runtime);
    let report: MetadataReport | undefined;
    try {
      await connection.open({ cacheFile: cache.usable });
      report = await MetadataReport.open(element, runtime);
      return new ZooKeeperRegistry(element, runtime, connection, report, cache);
    } catch (error) {
      await Promise.all([connection.close(), report?.close()]);
      throw error;
    }
  }

  private constructor(
    private readonly element: RegistryElement,
    private readonly runtime: Runtime,
    private readonly connection: Connection,
    private readonly report: MetadataReport | undefined,
    private readonly cache: CacheFile<readonly ServiceRecord[]>,
  ) {
    this.interfaces = new InterfaceLevel(element.options, connection);
    this.applications = new ApplicationLevel(element.options, connection, report, runtime);
  }

  get problem(): string | undefined {
    return this.connection.session.problem;
  }

  async register(record: ServiceRecord, contract?: ContractDescriptor): Promise<Undo> {
    const { application } = this.runtime.config;
    const levels = isConsumer(record)
      ? { interface: levelsToFollow(this.element, application, record).interface, application: false }
      : levelsToRegister(this.element, application);
    if (levels.application && application.options.metadataType === 'remote' && !this.report) {
      const problem = `remote metadata needs a metadata report, and ${this.element.label} has none. Declare one, or leave useAsMetadataCenter on.`;
      throw ConfigError.at(application.settings.get('metadataType')![0].origin, problem);
    }
    const node = levels.interface ? this.interfaces.register(record) : undefined;
    const written = Promise.all([node?.ready, this.report?.describe(record, contract)]);
    const offer = levels.application ? this.applications.register(record, written) : undefined;
    // The interface-level record is the one that consumers use, so it comes first and goes last.
    const unlist = async (): Promise<void> => {
      await offer?.remove();
      await node?.remove();
    };
    return this.track(Promise.all([written, offer?.ready]), unlist, isDynamic(record) ? unlist : () => node?.abandon());
  }

  async subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo> {
    const name = consumer.interface;
    const levels = levelsToFollow(this.element, this.runtime.config.application, consumer);
    const sources: Source[] = [];
    if (levels.interface) sources.push((tell) => this.interfaces.follow(name, tell));
    if (levels.application) sources.push((tell) => this.applications.follow(consumer, tell));
    const subscription = new Subscription(sources, this.connection.session.settling, (providers) => {
      this.cache.set(name, providers);
      listener(providers);
    });
    const isInHand = (): boolean => subscription.live.some((provider) => !keyMismatch(consumer, provider));
    const ready = finishesWithin(subscription.ready, PATIENCE_WITH_PROVIDER).then(
      () => isInHand() || subscription.ready,
    );
    const undo = await this.track(ready, async () => subscription.stop());
    subscription.start(this.cache.get(name));
    return undo;
  }

  async list(): Promise<ServiceRecord[]> {
    const records = (await Promise.all([this.interfaces.list(), this.applications.list()])).flat();
    const providers = distinctProviders(records.filter((record) => !isConsumer(record)));
    return [...providers.values(), ...records.filter(isConsumer)];
  }

  async definitions(interfaceName?: string): Promise<PublishedDefinition[]> {
    return (await this.report?.definitions(interfaceName)) ?? [];
  }

  async close(): Promise<void> {
    await finishesWithin(Promise.all([this.applications.close(), ...[...this.open].map((close) => close())]), FAREWELL);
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
