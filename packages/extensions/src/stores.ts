import type { ServiceKey } from '#core';
import type { ServiceRecord } from './records';

/** A listener's hold on something that a store follows, across outages too. */
export interface Following {
  /** Resolves once the listener has been called, or the server is known to be down. It rejects if reading is refused. */
  readonly ready: Promise<void>;
  stop(): void;
}

/** A hold on something that a store keeps written, also after the server has lost it. */
export interface Kept {
  /** Resolves once it is written, or the server is known to be down. It rejects if writing is refused. */
  readonly ready: Promise<void>;
  /** Removes it, now or when the server is back. It does not reject. */
  remove(): Promise<void>;
  /** Leaves it in the server, and stops looking after it. */
  abandon(): void;
}

/** Gets the whole list after each change. After an outage it gets the list in any case, with `afterOutage` set. */
export type ListListener<T> = (list: readonly T[], afterOutage?: boolean) => void;

/** One process of an application, as Dubbo 3 lists it. A store keeps the metadata as it is. */
export interface ServiceInstance {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  /** It is set where several processes are listed with one address. Each must then have an entry of its own. */
  readonly pid?: string;
  readonly metadata: Readonly<Record<string, string>>;
}

/** A client of some server. It starts to connect when it is made, and reconnects by itself. */
export interface Store {
  /** Names the server in messages, as in "ZooKeeper at a:2181". */
  readonly label: string;
  /** While it cannot be reached, why, as a clause: "the connection was refused". */
  readonly problem?: string;
  /**
   * Resolves once it is connected or `timeout` has passed, and unless `isNeeded` also once each server has failed. It
   * rejects if the server refuses this client.
   */
  reach(timeout: number, isNeeded: boolean): Promise<void>;
  close(): Promise<void>;
}

/** What discovery needs of a registry's server: records for the interface level, instances for the application level. */
export interface RegistryStore extends Store {
  /** How many milliseconds other processes may need to register again after an outage. Default: 10,000. */
  readonly settling?: number;
  /** Tells its entries from others with the same address and group. */
  readonly namespace?: string;
  /**
   * Whether the server leaves out the instances that an operator has disabled. Then an application's instances, while it has
   * any, also decide which of its records count.
   */
  readonly hidesInstances?: boolean;
  /** Why the server can hold no instances of an application with this name, as a clause. */
  problemWithName?(application: string): string | undefined;
  /** Lists a provider or a consumer. Unless it has `dynamic=false`, it must vanish when this process dies. */
  keepRecord(record: ServiceRecord): Kept;
  /** Follows the providers of an interface. It may leave out those whose group or version `wanted` does not take. */
  followProviders(wanted: ServiceKey, listener: ListListener<ServiceRecord>): Following;
  /** A changed instance is kept before the earlier one is removed. Where both are one entry, the later must stay. */
  keepInstance(instance: ServiceInstance): Kept;
  /** It throws if no application can have that name. */
  followInstances(application: string, listener: ListListener<ServiceInstance>): Following;
  /** Every provider and consumer of the interface level. Only tools ask for them. */
  records(): Promise<ServiceRecord[]>;
  /** The names of the applications that have instances. Only tools ask for them. */
  applications(): Promise<string[]>;
}

/** Says whose definition a text is: a provider's Java types, or a consumer's parameters. */
export interface DefinitionKey extends ServiceKey {
  readonly side: 'provider' | 'consumer';
  readonly application: string;
}

/** Dubbo's metadata center. It holds three kinds of text, which all outlive the process that wrote them. */
export interface MetadataReport extends Store {
  /**
   * Keeps the mapping of an interface at `amend(text)`, where a missing one is empty. Others write it too, so a write
   * must be a compare-and-set.
   */
  keepMapping(interfaceName: string, amend: (text: string) => string): Omit<Kept, 'remove'>;
  followMapping(interfaceName: string, listener: (text: string | undefined) => void): Following;
  keepRevision(application: string, revision: string, text: string): Omit<Kept, 'remove'>;
  readRevision(application: string, revision: string): Promise<string | undefined>;
  keepDefinition(key: DefinitionKey, text: string): Omit<Kept, 'remove'>;
  /** The providers' definitions of one interface, or of all. Only tools ask for them. */
  definitions(interfaceName?: string): Promise<{ interface: string; application: string; text: string }[]>;
}
