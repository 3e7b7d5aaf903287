import type { ContractDescriptor, ServiceKey } from '#core';
import type { ServiceRecord } from './records';

/** Undoes a registration, a subscription or a watch. It does not reject, and does not wait for a server that is down. */
export type Undo = () => Promise<void>;

/** What one application has published of one service's Java types. */
export interface PublishedDefinition extends ServiceKey {
  readonly application: string;
  /** Dubbo's FullServiceDefinition, parsed from JSON. Anyone may have written it: check it before use. */
  readonly definition: unknown;
}

/** One application's client of one registry. Whatever it is given, it restores by itself after an outage. */
export interface Registry {
  /** While it cannot be reached, why, as a clause: "the connection was refused". */
  readonly problem?: string;
  /** Lists a provider, or a consumer. `contract` is given for a provider. */
  register(record: ServiceRecord, contract?: ContractDescriptor): Promise<Undo>;
  /**
   * Calls `listener` with all providers of the consumer's interface, whatever their group, version or protocol: once
   * before it resolves if the list can be had, then after each change. An empty list means that there surely are none.
   */
  subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo>;
  /** Every provider and consumer that is listed now, each once. Only tools ask for it. */
  list?(): Promise<ServiceRecord[]>;
  /** The service definitions in its metadata report: those of one interface, or all. Only tools ask for them. */
  definitions?(interfaceName?: string): Promise<PublishedDefinition[]>;
  close(): Promise<void>;
}

/** Text files by key and group, as in Dubbo's config center. */
export interface ConfigCenter {
  get(key: string, group?: string): Promise<string | undefined>;
  /** Calls `listener` with the content once before it resolves if that can be had, then after each change. */
  watch(key: string, listener: (content: string | undefined) => void): Promise<Undo>;
  close(): Promise<void>;
}
