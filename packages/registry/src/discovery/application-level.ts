import { everyOne, formatAddress, messageOf, printable, splitList } from '#core';
import type { Following, RegistryStore, Runtime, ServiceInstance, ServiceRecord } from '#extensions';
import { SharedWatches } from '../shared-watches';
import { ApplicationWatch } from './application-watch';
import type { Instance } from './instance';
import type { MetadataCenter } from './metadata-center';
import { askInstance } from './metadata-service';
import type { MetadataSource } from './revision';
import { followSteadily } from './steady-list';

const MAX_APPLICATIONS_PER_INTERFACE = 1000;
/** Each fetch may open a connection, and providers with random tokens each have a revision of their own. */
const MAX_FETCHES = 32;

/** Finds providers as Dubbo 3 does: from an interface to its applications, their instances, and what those offer. */
export class ApplicationLevel implements MetadataSource {
  private readonly watches = new SharedWatches<[ApplicationWatch]>();
  private readonly waitingFetches: (() => void)[] = [];
  private fetches = 0;

  constructor(
    private readonly store: RegistryStore,
    private readonly settling: number,
    private readonly center: MetadataCenter | undefined,
    private readonly runtime: Runtime,
    readonly warn: (message: string) => void,
  ) {}

  /**
   * Follows the applications that are `named`, or else those of the mapping. What the store refuses counts as having no
   * providers, and `ready` rejects with it once all else is known.
   */
  follow(name: string, named: string | undefined, listener: (providers: readonly ServiceRecord[]) => void): Following {
    const joined = new Map<string, Following>();
    const watches = new Map<string, ApplicationWatch>();
    const unanswered = new Set<string>();
    let isSettled = false;
    const tell = (): void => {
      if (unanswered.size === 0) listener([...watches.values()].flatMap((watch) => watch.providers(name)));
    };
    const joinOne = (application: string): void => {
      if (joined.size >= MAX_APPLICATIONS_PER_INTERFACE) throw new Error(`only ${joined.size} are followed`);
      const following = this.watch(application, (watch) => {
        watches.set(application, watch);
        unanswered.delete(application);
        if (joined.has(application)) tell();
      });
      joined.set(application, following);
      if (!watches.has(application)) unanswered.add(application);
      following.ready.catch((error: unknown) => {
        if (isSettled) this.warn(messageOf(error));
        unanswered.delete(application);
        tell();
      });
    };
    // An application is never dropped: a mapping that lost it says nothing about its instances.
    const join = (applications: readonly string[]): void => {
      for (const application of new Set(applications)) {
        try {
          if (!joined.has(application)) joinOne(application);
        } catch (error) {
          this.warn(`Skipped the application "${printable(application)}" of ${name}: ${messageOf(error)}.`);
        }
      }
      tell();
    };
    const chosen = splitList(named);
    const mapping = chosen.length === 0 ? this.center?.followMapping(name, join) : undefined;
    if (!mapping) join(chosen);
    const settle = async (): Promise<void> => {
      await mapping?.ready.catch((error: unknown) => {
        isSettled = true;
        tell();
        throw error;
      });
      await everyOne([...joined.values()], ({ ready }) => ready).finally(() => (isSettled = true));
    };
    return { ready: settle(), stop: () => [mapping, ...joined.values()].forEach((each) => each?.stop()) };
  }

  async list(): Promise<ServiceRecord[]> {
    const providersOf = async (application: string): Promise<ServiceRecord[]> => {
      let latest: ApplicationWatch | undefined;
      const { ready, stop } = this.watch(application, (watch) => (latest = watch));
      return ready.then(() => latest?.providers() ?? []).finally(stop);
    };
    return (await Promise.all((await this.store.applications()).map(providersOf))).flat();
  }

  async fetch(instance: Instance): Promise<unknown> {
    if (!instance.metadataService) {
      if (!this.center) throw new Error('its metadata is remote, and this application has no metadata report.');
      return this.center.readRevision(instance.application, instance.revision);
    }
    if (this.fetches++ >= MAX_FETCHES) await new Promise<void>((resolve) => this.waitingFetches.push(resolve));
    try {
      return await askInstance(this.runtime, instance);
    } finally {
      this.fetches--;
      this.waitingFetches.shift()?.();
    }
  }

  private watch(application: string, listener: (watch: ApplicationWatch) => void): Following {
    const follow = (onChange: (entries: ReadonlyMap<string, ServiceInstance>) => void): Following =>
      followSteadily((tell) => this.store.followInstances(application, tell), byAddress, this.settling, onChange);
    return this.watches.join(application, listener, (tell) => new ApplicationWatch(follow, this, tell));
  }
}

function byAddress(instances: readonly ServiceInstance[]): Map<string, ServiceInstance> {
  return new Map(instances.map((instance) => [formatAddress(instance.host, instance.port), instance]));
}
