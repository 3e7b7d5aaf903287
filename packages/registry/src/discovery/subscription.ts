import { formatServiceKey } from '#core';
import { addressOf, type Following, type ServiceRecord } from '#extensions';
import { distinctProviders } from '../records';

type Providers = readonly ServiceRecord[];

/** One level of discovery. */
export type Source = (listener: (providers: Providers) => void) => Following;

interface SubscriptionOptions {
  /** How long cached providers stay listed once the server is back, since they may have to register again. */
  readonly settling: number;
  /** Makes one list of the sources' lists. By default it has them all. */
  readonly merge?: (lists: readonly Providers[]) => Providers;
}

/** Joins the two levels, but leaves out a record whose application offers that service only from other instances. */
export function withoutHidden([records, offered]: readonly Providers[]): Providers {
  const serviceOf = (record: ServiceRecord): string => `${record.parameters.application} ${formatServiceKey(record)}`;
  const services = new Set(offered.map(serviceOf));
  const shown = new Set(offered.map(addressOf));
  return [...records.filter((record) => shown.has(addressOf(record)) || !services.has(serviceOf(record))), ...offered];
}

/** One consumer's list of providers: what all levels say, and what the cache said until they can be asked. */
export class Subscription {
  readonly ready: Promise<unknown>;
  private readonly followings: readonly Following[];
  private readonly lists: (Providers | undefined)[];
  private told: Providers | undefined;
  private cached = new Map<string, ServiceRecord>();
  private started = false;
  private stopped = false;
  private pending: NodeJS.Immediate | undefined;
  private expiry: NodeJS.Timeout | undefined;

  constructor(
    sources: readonly Source[],
    private readonly options: SubscriptionOptions,
    private readonly listener: (providers: Providers) => void,
  ) {
    this.lists = sources.map(() => undefined);
    this.followings = sources.map((follow, index) =>
      follow((providers) => {
        this.lists[index] = providers;
        if (this.started) this.pending ??= setImmediate(() => this.tell());
      }),
    );
    this.ready = Promise.all(this.followings.map(({ ready }) => ready));
  }

  get live(): Providers {
    const lists = this.lists.map((list) => list ?? []);
    return this.options.merge?.(lists) ?? lists.flat();
  }

  /** Tells the first list, if there is one to tell. */
  start(cached: Providers | undefined): void {
    if (this.stopped) return;
    this.started = true;
    if (cached && this.lists.includes(undefined)) this.cached = distinctProviders(cached);
    this.tell();
  }

  stop(): void {
    this.stopped = true;
    this.started = false;
    this.followings.forEach((following) => following.stop());
    clearImmediate(this.pending);
    clearTimeout(this.expiry);
  }

  private tell(): void {
    clearImmediate(this.pending);
    this.pending = undefined;
    const live = distinctProviders(this.live);
    for (const identity of this.cached.keys()) if (live.has(identity)) this.cached.delete(identity);
    if (this.cached.size > 0 && !this.lists.includes(undefined)) {
      this.expiry ??= setTimeout(() => {
        this.cached.clear();
        this.tell();
      }, this.options.settling);
    }
    const { told } = this;
    const providers = [...live.values(), ...this.cached.values()];
    if (!told && providers.length === 0 && this.lists.includes(undefined)) return;
    const before = new Set(told);
    if (told?.length === providers.length && providers.every((record) => before.has(record))) return;
    this.listener((this.told = providers));
  }
}
