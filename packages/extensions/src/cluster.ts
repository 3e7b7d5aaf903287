import type { ConsumerOptions } from '#config';
import type { Invocation, Invoker, Logger, MethodDescriptor, ServiceKey } from '#core';
import type { ServiceRecord } from './records';

/** One provider, as the calls of one method see it. */
export interface Provider {
  /** `host:port`. */
  readonly address: string;
  /** Its registry entry, with what override rules set. */
  readonly record: ServiceRecord;
  /** It rises while the provider warms up. */
  readonly weight: number;
  /** How many calls of this method wait for its reply. */
  readonly active: number;
  /** A moving average in milliseconds, kept from the first time that it is read. 0 until a reply has come. */
  readonly responseTime: number;
  /** The same, but it jumps to any slower reply, and fades while the provider has no call. */
  readonly peakResponseTime?: number;
  /** Whether it is connected, and not taken out for failing. */
  readonly healthy: boolean;
  /** The options that either side or a rule has set for calls to it, without the defaults. */
  readonly configured?: Partial<ConsumerOptions>;
  /** One attempt, through the consumer's filters. Attempts that run side by side each need a `call.fork()`. */
  invoke(call: Invocation): Promise<unknown>;
}

/** One method of one reference. */
export interface ClusterSite {
  readonly service: ServiceKey;
  readonly method: MethodDescriptor;
  readonly options: ConsumerOptions;
  readonly logger: Logger;
  /** How many providers the method has now, before routing. */
  readonly providerCount?: number;
  /** Aborts when the reference closes. */
  readonly closed: AbortSignal;
  /** A free parameter such as `hash.nodes`, by the lookup order of options. */
  parameter(name: string): string | undefined;
  /** The providers that routing leaves for this call. Throws NO_PROVIDER if there are none. */
  list(call: Invocation): readonly Provider[];
  /** The balancer's choice, outside `tried` while others are left. Throws NO_PROVIDER if there are none. */
  choose(call: Invocation, tried?: readonly Provider[]): Provider;
}

/** Turns a call into attempts. It runs once per method, and is named in `cluster`. */
export type ClusterStrategy = (site: ClusterSite) => Invoker;

/** Runs once for each list of two or more providers, and returns what picks one for a call. Named in `loadbalance`. */
export type LoadBalancer = (providers: readonly Provider[], site: ClusterSite) => (call: Invocation) => Provider;

/** Narrows the providers for one call. It must not change a list that it was given or has returned. Named in `router`. */
export type Router = (providers: readonly Provider[], call: Invocation) => readonly Provider[];

/** Joins the results of two or more groups. Named in `merger`. */
export type Merger<Result = never> = (results: Result[]) => unknown;

/** The kinds of extension that the cluster layer looks up. */
export interface ClusterExtensions {
  clusters: ClusterStrategy;
  loadbalancers: LoadBalancer;
  routers: Router;
  /** An object with some of a contract's methods. Named in `mock`. */
  mocks: object;
  mergers: Merger;
  /** A class whose constructor takes the reference's proxy. Named in `stub`. */
  stubs: new (remote: never) => object;
}

export const CLUSTER_KINDS: readonly (keyof ClusterExtensions)[] = [
  'clusters',
  'loadbalancers',
  'routers',
  'mocks',
  'mergers',
  'stubs',
];
