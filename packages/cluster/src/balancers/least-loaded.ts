import type { Provider } from '#extensions';
import { random } from './random';

/** One call in this many goes by weight alone, or a provider that was slow once would never be timed again. */
const EXPLORE_EVERY = 50;
/** The milliseconds that are assumed of a provider whose first reply has not come. */
const UNTIMED = 1e9;

export function leastActive(providers: readonly Provider[]): () => Provider {
  return () => cheapest(providers, activeCalls);
}

export function shortestResponse(providers: readonly Provider[]): () => Provider {
  const explore = random(providers);
  let calls = 0;
  return () => (++calls % EXPLORE_EVERY === 0 ? explore() : cheapest(providers, expectedWait));
}

/** The power of two choices: draws two by weight, and takes the one with fewer calls under way. */
export function betterOfTwo(providers: readonly Provider[]): () => Provider {
  const draw = random(providers);
  return () => {
    const one = draw();
    const other = draw();
    return other.active < one.active ? other : one;
  };
}

/** Draws two different providers, and takes the one that should answer sooner, for its weight. */
export function adaptive(providers: readonly Provider[]): () => Provider {
  const draw = random(providers);
  const { length } = providers;
  return () => {
    const one = draw();
    const index = Math.floor(Math.random() * (length - 1));
    const other = providers[providers[index] === one ? length - 1 : index];
    return other.weight > 0 && peakWait(other) / other.weight < peakWait(one) / one.weight ? other : one;
  };
}

const peakWait = (provider: Provider): number => waitAt(provider.peakResponseTime ?? 0, provider);

const activeCalls = ({ active }: Provider): number => active;

const expectedWait = (provider: Provider): number => waitAt(provider.responseTime, provider);

/** One that is not timed yet comes first, but for one call only. */
const waitAt = (latency: number, { active }: Provider): number =>
  (latency === 0 && active > 0 ? UNTIMED : latency) * (active + 1);

/** Equal costs are settled by weighted chance. A weight of 0 counts only if all are 0. */
function cheapest(providers: readonly Provider[], costOf: (provider: Provider) => number): Provider {
  let best: Provider | undefined;
  let lowest = Infinity;
  let tiedWeight = 0;
  for (const provider of providers) {
    const { weight } = provider;
    const cost = costOf(provider);
    if (weight === 0 || cost > lowest) continue;
    tiedWeight = cost < lowest ? weight : tiedWeight + weight;
    lowest = cost;
    if (Math.random() * tiedWeight < weight) best = provider;
  }
  return best ?? providers[Math.floor(Math.random() * providers.length)];
}
