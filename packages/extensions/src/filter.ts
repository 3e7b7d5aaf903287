import type { ConsumerOptions, ProviderOptions, PublishedParameters } from '#config';
import type { Invoker, MethodDescriptor, ServiceKey } from '#core';

/** The method that a chain is being composed for. */
export interface FilterSite<SideOptions> {
  readonly service: ServiceKey;
  readonly method: MethodDescriptor;
  readonly options: SideOptions;
  /** Returns what the config center's rules set now, as a new object after each change. Only a provider has it. */
  readonly overrides?: () => PublishedParameters;
}

/** Wraps calls on either side, or both. Each half runs once per method, not per call; it returns `next` to stay out. */
export interface Filter {
  /** Runs on every service and reference without being named in `filter`. `-name` there turns it off. */
  readonly always?: boolean;
  /** The consumer's half wraps the whole call, not each attempt. A tag that it attaches then routes the call. */
  readonly beforeRouting?: boolean;
  provider?(next: Invoker, site: FilterSite<ProviderOptions>): Invoker;
  consumer?(next: Invoker, site: FilterSite<ConsumerOptions>): Invoker;
}

/** Hears of services and providers coming and going. Named in `listener`. */
export interface Listener {
  exported?(service: ServiceKey): void;
  unexported?(service: ServiceKey): void;
  /** A reference began to use the provider at `address`. */
  referred?(service: ServiceKey, address: string): void;
  destroyed?(service: ServiceKey, address: string): void;
}
