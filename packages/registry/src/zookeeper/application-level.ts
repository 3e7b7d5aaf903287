import type { RegistryElement } from '#config';
import { messageOf, printable } from '#core';
import type { Runtime, ServiceRecord } from '#extensions';
import type { Instance } from '../discovery/instance';
import { askInstance } from '../discovery/metadata-service';
import type { MetadataSource } from '../discovery/revision';
import { ApplicationWatch } from './application-watch';
import type { Connection } from './connection';
import { InstancePublisher } from './instance-publisher';
import { ignoring } from './link';
import { splitNames, type MetadataReport } from './metadata-report';
import type { Following } from './node-reader';
import type { KeptNode } from './node-writer';
import { isNodeName, nodePath } from './paths';

const MAX_APPLICATIONS_PER_INTERFACE = 1000;
/** Each fetch may open a connection, and providers with random tokens each have a revision of their own. */
const MAX_FETCHES = 32;

/** Dubbo 3's layout: a node for each process in `/services/APPLICATION`, whatever number of services it offers. */
export class ApplicationLevel {
  private readonly root: string;
  private readonly watches = new Map<string, ApplicationWatch>();
  private readonly source: MetadataSource;
  private readonly waitingFetches: (() => void)[] = [];
  private fetches = 0;
  private publisher: InstancePublisher | undefined;

  constructor(
    private readonly options: RegistryElement['options'],
    private readonly connection: Connection,
    private readonly report: MetadataReport | undefined,
    private readonly runtime: Runtime,
  ) {
    this.root = nodePath(options.group || 'services');
    this.source = {
      fetch: (instance) => this.fetch(instance),
      warn: (message) => void (runtime.state === 'stopping' || connection.session.warn(message)),
    };
  }

  /** `others` are the service's other nodes, on their way. */
  register(record: ServiceRecord, others: Promise<unknown>): Pick<KeptNode, 'ready' | 'remove'> {
    this.publisher ??= new InstancePublisher(this.root, this.connection, this.report, this.runtime);
    const mapped = this.report?.map(record.interface);
    const { ready, remove } = this.publisher.add(record, Promise.all([others, mapped]));
    return { ready: Promise.all([ready, mapped]).then(() => undefined), remove };
  }

  follow(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Following {
    const joined = new Map<string, ApplicationWatch>();
    const tell = (): void => {
      const watches = [...joined.values()];
      if (watches.every(({ isKnown }) => isKnown))
        listener(watches.flatMap((watch) => watch.providers(consumer.interface)));
    };
    // An application is never dropped: a mapping that lost it says nothing about its instances.
    const join = (applications: readonly string[]): void => {
      for (const name of new Set(applications)) {
        if (joined.has(name)) continue;
        const isFull = joined.size >= MAX_APPLICATIONS_PER_INTERFACE;
        const reason = isFull ? `only ${joined.size} are followed` : 'it cannot be the name of a node';
        if (!isFull && isNodeName(name)) joined.set(name, this.join(name, tell));
        else this.source.warn(`Skipped the application "${printable(name)}" of ${consumer.interface}: ${reason}.`);
      }
      tell();
    };
    const { 'provided-by': providedBy, 'subscribed-services': services } = consumer.parameters;
    const named = splitNames(providedBy ?? services ?? this.options.parameters?.['subscribed-services']);
    const mapping = named.length === 0 ? this.report?.followMapping(consumer.interface, join) : undefined;
    if (!mapping) join(named);
    const settle = async (): Promise<void> => {
      await mapping?.ready.catch((error: unknown) => {
        this.source.warn(messageOf(error));
        tell();
      });
      await Promise.all([...joined.values()].map(({ ready }) => ready));
    };
    const stop = (): void => {
      mapping?.stop();
      for (const name of joined.keys()) this.leave(name, tell);
    };
    return { ready: settle(), stop };
  }

  async list(): Promise<ServiceRecord[]> {
    const link = this.connection.session.requireLink();
    const listProviders = async (name: string): Promise<ServiceRecord[]> => {
      const children = await link.children(`${this.root}/${name}`).catch(ignoring('NO_AUTH'));
      // Under a registry's group, other things lie beside the applications.
      if (!children?.some((child) => /:\d+$/.test(child))) return [];
      const holder = (): void => undefined;
      const watch = this.join(name, holder);
      await watch.ready;
      const providers = watch.providers();
      this.leave(name, holder);
      return providers;
    };
    return (await Promise.all(((await link.children(this.root || '/')) ?? []).map(listProviders))).flat();
  }

  async close(): Promise<void> {
    await this.publisher?.close();
  }

  private join(application: string, listener: () => void): ApplicationWatch {
    const watch =
      this.watches.get(application) ??
      new ApplicationWatch(application, nodePath(this.root, application), this.connection, this.source);
    this.watches.set(application, watch);
    watch.listeners.add(listener);
    return watch;
  }

  private leave(application: string, listener: () => void): void {
    const watch = this.watches.get(application);
    if (!watch?.listeners.delete(listener) || watch.listeners.size > 0) return;
    watch.stop();
    this.watches.delete(application);
  }

  private async fetch(instance: Instance): Promise<unknown> {
    if (!instance.metadataService) {
      if (!this.report) throw new Error('its metadata is remote, and this application has no metadata report.');
      return this.report.readRevision(instance.application, instance.revision);
    }
    if (this.fetches++ >= MAX_FETCHES) await new Promise<void>((resolve) => this.waitingFetches.push(resolve));
    try {
      return await askInstance(this.runtime, instance);
    } finally {
      this.fetches--;
      this.waitingFetches.shift()?.();
    }
  }
}
