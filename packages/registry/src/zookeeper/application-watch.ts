import { messageOf } from '#core';
import type { ServiceRecord } from '#extensions';
import { parseInstance, recordOf, type Instance } from '../discovery/instance';
import type { ServiceInfo } from '../discovery/metadata-info';
import { Revision, type MetadataSource } from '../discovery/revision';
import type { Connection } from './connection';
import { showNode } from './duty';
import type { Following } from './node-reader';

/** An instance whose metadata is known. Its records are made once, so that an unchanged provider is the same object. */
interface Offer {
  readonly instance: Instance;
  readonly services: ReadonlyMap<string, readonly ServiceInfo[]>;
  readonly records: Map<string, readonly ServiceRecord[]>;
}

/** One instance's node. */
interface Member {
  following?: Following;
  instance?: Instance;
  /** It lags behind `instance` while a new revision is fetched. */
  offer?: Offer;
}

/** Follows the instances of one application, and what each offers. */
export class ApplicationWatch {
  readonly listeners = new Set<() => void>();
  /** Resolves once all that can be learned now has been. */
  readonly ready: Promise<void>;
  /** False until the server has answered. */
  isKnown = false;
  private readonly members = new Map<string, Member>();
  private readonly revisions = new Map<string, Revision>();
  private readonly folder: Following;
  private pending: NodeJS.Immediate | undefined;

  constructor(
    private readonly application: string,
    private readonly path: string,
    private readonly connection: Connection,
    private readonly source: MetadataSource,
  ) {
    this.folder = connection.reader.members(path, (names) => this.setMembers(names));
    this.ready = this.settle();
  }

  /** The providers of one interface, or of all. */
  providers(interfaceName?: string): ServiceRecord[] {
    return [...this.members.values()].flatMap(({ offer }) => {
      if (!offer) return [];
      const { instance, services, records } = offer;
      return (interfaceName === undefined ? [...services.keys()] : [interfaceName]).flatMap((name) => {
        if (!records.has(name)) records.set(name, services.get(name)?.map((each) => recordOf(instance, each)) ?? []);
        return records.get(name)!;
      });
    });
  }

  stop(): void {
    this.folder.stop();
    this.setMembers([]);
    clearImmediate(this.pending);
  }

  private async settle(): Promise<void> {
    await this.folder.ready.catch((error: unknown) => {
      this.isKnown = true;
      this.source.warn(messageOf(error));
    });
    await Promise.allSettled([...this.members.values()].map(({ following }) => following!.ready));
    await Promise.all([...this.revisions.values()].flatMap(({ attempt }) => attempt ?? []));
    this.tell();
  }

  private setMembers(names: readonly string[]): void {
    // Under a registry's group, interfaces and applications share one folder, and a name may be both.
    const listed = new Set(names.filter((name) => name !== 'providers' && name !== 'consumers'));
    for (const [name, member] of this.members) {
      if (listed.delete(name)) continue;
      member.following!.stop();
      this.setInstance(member, undefined);
      this.members.delete(name);
    }
    for (const name of listed) {
      const member: Member = {};
      const path = `${this.path}/${name}`;
      this.members.set(name, member);
      // That a node is gone is the folder's to say, which knows of outages.
      member.following = this.connection.reader.text(path, (text) => {
        if (text !== undefined) this.setInstance(member, this.parse(path, text));
      });
      member.following.ready.catch((error: unknown) => this.source.warn(messageOf(error)));
    }
    this.isKnown = true;
    this.changed();
  }

  private parse(path: string, text: string): Instance | undefined {
    try {
      return parseInstance(this.application, text);
    } catch (error) {
      this.source.warn(
        `Skipped the node ${showNode(path)} in ${this.connection.session.label}: it ${messageOf(error)}.`,
      );
      return undefined;
    }
  }

  private setInstance(member: Member, instance: Instance | undefined): void {
    const before = member.instance;
    member.instance = instance;
    if (instance) {
      const revision = this.revisions.get(instance.revision) ?? new Revision(this.source, () => this.changed());
      this.revisions.set(instance.revision, revision);
      revision.add(instance);
    }
    if (before) {
      const revision = this.revisions.get(before.revision)!;
      revision.remove(before);
      if (revision.instances.size === 0) this.revisions.delete(before.revision);
    }
    this.changed();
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
    for (const listener of [...this.listeners]) listener();
  }
}
