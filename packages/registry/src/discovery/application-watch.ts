import { formatAddress, memoize, messageOf, printable } from '#core';
import type { Following, ServiceInstance, ServiceRecord } from '#extensions';
import { readInstance, recordOf, type Instance } from './instance';
import type { ServiceInfo } from './metadata-info';
import { Revision, type MetadataSource } from './revision';

/** An instance whose metadata is known. Its records are made once, so that an unchanged provider is the same object. */
interface Offer {
  readonly instance: Instance;
  readonly services: ReadonlyMap<string, readonly ServiceInfo[]>;
  readonly records: Map<string, readonly ServiceRecord[]>;
}

interface ListedInstance {
  listed?: ServiceInstance;
  /** It is undefined if what is listed offers nothing, or is malformed. */
  instance?: Instance;
  /** It lags behind `instance` while a new revision is fetched. */
  offer?: Offer;
}

/** Follows the instances of one application, and what each offers. */
export class ApplicationWatch implements Following {
  /** Resolves once all that can be learned now has been. */
  readonly ready: Promise<void>;
  private readonly members = new Map<string, ListedInstance>();
  private readonly revisions = new Map<string, Revision>();
  private readonly instances: Following;
  private hasAnswer = false;
  private pending: NodeJS.Immediate | undefined;

  constructor(
    follow: (listener: (byAddress: ReadonlyMap<string, ServiceInstance>) => void) => Following,
    private readonly source: MetadataSource,
    /** It is called after each change, from the store's first answer on. */
    private readonly listener: (watch: ApplicationWatch) => void,
  ) {
    this.instances = follow((byAddress) => this.setMembers(byAddress));
    this.ready = this.settle();
  }

  /** The providers of one interface, or of all. */
  providers(interfaceName?: string): ServiceRecord[] {
    return [...this.members.values()].flatMap(({ offer }) => {
      if (!offer) return [];
      const { instance, services, records } = offer;
      return (interfaceName === undefined ? [...services.keys()] : [interfaceName]).flatMap((name) =>
        memoize(records, name, () => services.get(name)?.map((each) => recordOf(instance, each)) ?? []),
      );
    });
  }

  stop(): void {
    this.instances.stop();
    this.setMembers(new Map());
    clearImmediate(this.pending);
  }

  private async settle(): Promise<void> {
    await this.instances.ready;
    await Promise.all([...this.revisions.values()].flatMap(({ attempt }) => attempt ?? []));
    if (this.hasAnswer) this.tell();
  }

  private setMembers(byAddress: ReadonlyMap<string, ServiceInstance>): void {
    for (const [address, listed] of byAddress) {
      const member = memoize(this.members, address, () => ({}));
      if (member.listed !== listed) this.setInstance(member, this.read(listed));
      member.listed = listed;
    }
    for (const [address, member] of this.members) {
      if (byAddress.has(address)) continue;
      this.setInstance(member, undefined);
      this.members.delete(address);
    }
    this.hasAnswer = true;
    this.changed();
  }

  private read(listed: ServiceInstance): Instance | undefined {
    try {
      return readInstance(listed);
    } catch (error) {
      const where = printable(`${listed.application} at ${formatAddress(listed.host, listed.port)}`);
      this.source.warn(`Skipped the instance of ${where}: it ${messageOf(error)}.`);
      return undefined;
    }
  }

  private setInstance(member: ListedInstance, instance: Instance | undefined): void {
    const before = member.instance;
    member.instance = instance;
    if (instance)
      memoize(this.revisions, instance.revision, () => new Revision(this.source, () => this.changed())).add(instance);
    if (before) {
      const revision = this.revisions.get(before.revision)!;
      revision.remove(before);
      if (revision.instances.size === 0) this.revisions.delete(before.revision);
    }
  }

  private changed(): void {
    this.pending ??= setImmediate(() => this.tell());
  }

  private tell(): void {
    clearImmediate(this.pending);
    this.pending = undefined;
    for (const member of this.members.values()) {
      const { instance, offer } = member;
      const services = instance && this.revisions.get(instance.revision)!.services;
      if (!instance) member.offer = undefined;
      else if (services && offer?.instance !== instance) member.offer = { instance, services, records: new Map() };
    }
    this.listener(this);
  }
}
