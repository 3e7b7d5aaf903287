import type { Invocation } from '#core';
import type { Provider } from '#extensions';
import type { MethodProvider } from './method-provider';

/** Routers that answer each call differently must not make the pools grow without end. */
const MAX_POOLS = 256;

/** A list of providers, and what a balancer has prepared for it. */
export class Pool {
  pick: ((call: Invocation) => Provider) | undefined = undefined;
  /** Pools last only until a provider's health changes. */
  isAllOut: boolean | undefined = undefined;
  private index: ReadonlySet<Provider> | undefined = undefined;

  constructor(readonly providers: readonly MethodProvider[]) {}

  has(provider: Provider): provider is MethodProvider {
    return (this.index ??= new Set(this.providers)).has(provider);
  }
}

/** Gives equal lists one pool, so that a balancer keeps its state although a router makes a new list for each call. */
export class Pools {
  private readonly byList = new WeakMap<readonly Provider[], Pool>();
  private readonly byContent = new Map<string, Pool>();
  private positions: ReadonlyMap<Provider, number> | undefined = undefined;

  constructor(readonly all: Pool) {
    this.byList.set(all.providers, all);
  }

  of(providers: readonly Provider[]): Pool {
    let pool = this.byList.get(providers);
    if (pool) return pool;
    const key = providers.map((provider) => this.positionOf(provider)).join();
    pool = this.byContent.get(key);
    if (!pool) {
      if (this.byContent.size === MAX_POOLS) this.byContent.clear();
      pool = new Pool(providers as readonly MethodProvider[]);
      this.byContent.set(key, pool);
    }
    this.byList.set(providers, pool);
    return pool;
  }

  /** The providers that pass, as `all` itself if that is every one. */
  where(passes: (provider: MethodProvider) => boolean): Pool {
    const { providers } = this.all;
    const passing = providers.filter(passes);
    return passing.length === providers.length ? this.all : this.of(passing);
  }

  private positionOf(provider: Provider): number {
    this.positions ??= new Map(this.all.providers.map((each, position) => [each, position]));
    const position = this.positions.get(provider);
    if (position === undefined) throw new TypeError('it returned something that was not among its providers');
    return position;
  }
}
