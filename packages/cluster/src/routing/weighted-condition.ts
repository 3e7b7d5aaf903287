import type { Invocation } from '#core';
import type { Provider, Router, ServiceRecord } from '#extensions';
import { callMatcher, NONE, providersThatMatch, type Clause } from './condition';

/** A v3.1 condition: the calls that it is about, and the sets of providers that share them. */
export interface WeightedCondition {
  readonly from: readonly Clause[];
  readonly to: readonly { readonly match: readonly Clause[]; readonly weight: number }[];
}

interface Destination {
  readonly providers: readonly Provider[];
  readonly weight: number;
}

/** A destination without providers gives its share to the others. If none has any, `force` decides. */
export function weightedRouter({ from, to }: WeightedCondition, force: boolean, consumer: ServiceRecord): Router {
  const applies = callMatcher(from, consumer);
  const known = new WeakMap<readonly Provider[], readonly Destination[]>();
  // One call may be routed several times, and drawing anew would bend the shares.
  const draws = new WeakMap<Invocation, number>();
  return (providers, call) => {
    if (!applies(call)) return providers;
    if (to.length === 0) return NONE;
    let destinations = known.get(providers);
    if (!destinations) {
      destinations = to
        .map(({ match, weight }) => ({ providers: providersThatMatch(providers, match, consumer), weight }))
        .filter((each) => each.providers.length > 0);
      known.set(providers, destinations);
    }
    if (destinations.length === 0) return force ? NONE : providers;
    if (destinations.length === 1) return destinations[0].providers;
    if (!draws.has(call)) draws.set(call, Math.random());
    return destinationAt(draws.get(call)!, destinations).providers;
  };
}

function destinationAt(fraction: number, destinations: readonly Destination[]): Destination {
  let left = fraction * destinations.reduce((sum, { weight }) => sum + weight, 0);
  return destinations.find(({ weight }) => (left -= weight) < 0) ?? destinations[0];
}
