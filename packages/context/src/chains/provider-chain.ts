// The chain of each served method, from the outside in. Every protocol, generic calls and in-process calls enter at the top.
//
//   1. ServedChain. It is first, so that no filter sees another call's context, and so that all of them see an error whole
//      before `errorDetail` cuts it down.
//   2. The add-ons' filters: tracing, metrics, monitor and access log. They come before the guards, to record refusals too.
//   3. The guards below. They come before the user's filters, which then do no work for a call that is refused.
//   4. The user's filters: those with `always`, then those that `filter` names.
//   5. `cache`. It is inside the guards and the filters, so that a caller whom they would refuse gets no stored result.
//   6. Validation and the method. Validation is last, so that it also covers what a filter did to the arguments.
//
// A link whose feature is off returns `next`, and so is not in the chain.
import { withCache } from '#cluster/call-options';
import type { ProviderOptions } from '#config';
import { implementationInvoker, ServedChain, type Invoker } from '#core';
import { composeFilters, selectFilters, type Filter, type FilterSite } from '#extensions';
import type { Facilities } from '../application/facilities';
import { followCountdown, startCountdown } from './countdown';
import { executesOf, limitExecutes } from './limits';
import { requireToken } from './token';

/** They are extensions, so that `-name` in `filter` takes one out, and a user's filter of that name takes its place. */
export const guards = {
  // It is first, so that a caller without the token takes up no place under `executes`.
  token: {
    always: true,
    provider: (next, { options: { token } }) => (typeof token === 'string' ? requireToken(next, token) : next),
  },
  executelimit: {
    always: true,
    provider: (next, site) => (executesOf(site) > 0 ? limitExecutes(next, site) : next),
  },
  // It is last, since only a call that is let in needs its AsyncLocalStorage. consumer-chain.ts places its other half.
  countdown: {
    always: true,
    provider: (next, { options }) => (options.enableTimeoutCountdown ? startCountdown(next) : next),
    consumer: (next, { options }) => (options.enableTimeoutCountdown ? followCountdown(next, options.timeout) : next),
  },
} satisfies Record<string, Filter>;

export interface ProviderChain {
  readonly invoke: Invoker;
  /** Call this when the config center's rules have changed. */
  followRules(): void;
}

export function composeProviderChain(
  { runtime, outerFilters, internal }: Facilities,
  site: FilterSite<ProviderOptions>,
  implementation: object,
): ProviderChain {
  const { method, options } = site;
  const filters = internal ? [] : [...outerFilters, ...selectFilters(runtime, options.filter)];
  const wrap = (next: Invoker, part: readonly Filter[]): Invoker => composeFilters('provider', part, next, site);

  // When a rule first sets a limit, only the links down to `executelimit` are made again. The user's filters keep their state.
  const outerCount = filters.indexOf(guards.executelimit) + 1;
  const outer = filters.slice(0, outerCount);
  const last = implementationInvoker(method, implementation, options.validation !== false);
  const inner = wrap(withCache(last, options, method, runtime), filters.slice(outerCount));
  const chain = new ServedChain(wrap(inner, outer), method, {
    logger: runtime.logger,
    errorDetail: options.errorDetail,
  });
  let isLimited = executesOf(site) > 0;
  return {
    invoke: chain.invoke,
    followRules() {
      if (isLimited || executesOf(site) <= 0) return;
      isLimited = true;
      chain.next = wrap(inner, outer);
    },
  };
}
