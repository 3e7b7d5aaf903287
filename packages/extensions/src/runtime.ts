import type {
  ConsumerOptions,
  Explanation,
  Origin,
  ReferenceConfig,
  ReferenceInput,
  RegistryElement,
  ResolvedConfig,
  ServerElement,
  ServiceConfig,
  ServiceInput,
} from '#config';
import type { Contract, Invoker, Logger, ServiceKey } from '#core';
import type { ClusterExtensions } from './cluster';
import type { Filter, FilterSite, Listener } from './filter';
import type { Network } from './network';
import type { Protocol, Server } from './protocol';
import type { ServiceRecord } from './records';
import type { ConfigCenter, Registry, Undo } from './registry';
import type { Serialization } from './serialization';
import type { MetadataReport } from './stores';

export type ApplicationState = 'starting' | 'running' | 'stopping' | 'stopped';

/** An exported service. */
export interface ServiceHandle extends ServiceKey {
  readonly config: ServiceConfig;
  /** It has one record for each protocol that it is exported over. A node:cluster worker adds the port that it shares. */
  readonly records: readonly ServiceRecord[];
  /** Whether it is listed in its registries. */
  readonly online: boolean;
  /** Lists or unlists it. It answers calls either way. */
  setOnline(online: boolean): Promise<void>;
}

export interface ProviderStatus {
  /** `host:port`, or `in-process`. */
  readonly address: string;
  readonly protocol: string;
  readonly available: boolean;
  /** Why it gets no calls. */
  readonly problem?: string;
}

/** A reference, and the providers behind it. */
export interface ReferenceHandle extends ServiceKey {
  readonly config: ReferenceConfig;
  readonly proxy: object;
  readonly providers: readonly ProviderStatus[];
}

/** The effective values of one element, method or provider, each with its sources. */
export interface ExplainedElement {
  /** Names it, as in `protocol dubbo` or `reference org.example.Greeter:1.0.0 method sayHello`. */
  readonly element: string;
  readonly origin: Origin;
  readonly values: readonly Explanation[];
}

export interface ListeningServer {
  readonly protocol: string;
  /** The host that it is bound to. */
  readonly host: string;
  readonly server: Server;
}

/** Puts an internal service on the server that `beside` is on; or on its host, with another protocol or port. */
export interface InternalPlace {
  readonly beside: ServiceRecord;
  readonly protocol?: string;
  readonly port?: number;
}

/** What one extension of each kind is. A factory runs only when its extension is used, once per application. */
export interface ExtensionKinds extends ClusterExtensions {
  protocols: (runtime: Runtime) => Protocol;
  serializations: () => Serialization;
  /** An address's scheme names one. The promise resolves once it is connected, or `check` says not to wait. */
  registries: (config: RegistryElement, runtime: Runtime) => Registry | Promise<Registry>;
  configCenters: (config: ServerElement<'configCenter'>, runtime: Runtime) => ConfigCenter | Promise<ConfigCenter>;
  /** An address's scheme names one. It runs once for each registry that uses the report. */
  metadataReports: (config: ServerElement<'metadataReport'>, runtime: Runtime) => MetadataReport;
  filters: Filter;
  listeners: Listener;
  /** Runs at every start, and returns nothing if the configuration leaves it off. */
  addons: (runtime: Runtime) => Addon | undefined;
}

export type ExtensionKind = keyof ExtensionKinds;

/** Finds an application's extensions by kind and name. */
export interface ExtensionLookup {
  all<Kind extends ExtensionKind>(kind: Kind): ReadonlyMap<string, ExtensionKinds[Kind]>;
  /** It throws what `describeMissing` says if there is none of that name. */
  get<Kind extends ExtensionKind>(kind: Kind, name: string): ExtensionKinds[Kind];
  describeMissing(kind: ExtensionKind, name: string): string;
}

/** What an extension sees of its application. */
export interface Runtime {
  readonly config: ResolvedConfig;
  readonly logger: Logger;
  readonly extensions: ExtensionLookup;
  readonly state: ApplicationState;
  readonly network: Network;
  readonly servers: readonly ListeningServer[];
  /** The config center, if the application has one. */
  readonly configCenter: ConfigCenter | undefined;
  readonly services: readonly ServiceHandle[];
  readonly references: readonly ReferenceHandle[];
  /** The application's one instance of that protocol. */
  protocol(name: string): Protocol;
  serialization(nameOrId: string | number): Serialization | undefined;
  /** Exports a service for an extension's own use: no provider settings, filters or add-ons apply, and it isn't registered. */
  exportInternal(
    contract: Contract,
    implementation: object,
    options: ServiceInput,
    place?: InternalPlace,
  ): Promise<{ records: readonly ServiceRecord[]; close: Undo }>;
  /** Refers to a service for an extension's own use: no consumer settings, filters or add-ons apply. */
  referInternal<T extends object>(contract: Contract<T>, options: ReferenceInput): Promise<{ proxy: T; close: Undo }>;
  explain(): ExplainedElement[];
  close(): Promise<void>;
}

/** Something that lives as long as the application, such as the QoS server. */
export interface Addon {
  /** Goes outside all other filters. On the consumer it wraps a whole call, where the others wrap each attempt. */
  readonly filter?: Filter;
  /** Wraps each attempt of a consumer's call, outside the filters. `address` is `in-process` for a local provider. */
  attempt?(
    next: Invoker,
    site: FilterSite<ConsumerOptions> & { readonly address: string; readonly protocol: string },
  ): Invoker;
  /** Runs before any bean is made. */
  start?(): Promise<void>;
  /** Runs once all services are exported and registered. */
  started?(): Promise<void>;
  /** Runs after calls have drained, while references still work. */
  stopping?(): Promise<void>;
  /** Runs last of all, also after a failed start. */
  stop?(): Promise<void>;
}
