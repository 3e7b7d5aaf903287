import type { Provider } from '#extensions';

/** Smooth weighted round robin: weights of 5, 1 and 1 give a a b a c a a, not five in a row. */
export function roundRobin(providers: readonly Provider[]): () => Provider {
  const credits = new Float64Array(providers.length);
  // Consumers that start together, or a list that keeps changing, must not always begin with the same provider.
  let turn = Math.floor(Math.random() * providers.length);
  return () => {
    let total = 0;
    let best = -1;
    for (let step = 0; step < providers.length; step++) {
      const index = (turn + step) % providers.length;
      const { weight } = providers[index];
      total += weight;
      credits[index] += weight;
      if (weight > 0 && (best === -1 || credits[index] > credits[best])) best = index;
    }
    if (best === -1) return providers[(turn = (turn + 1) % providers.length)];
    credits[best] -= total;
    return providers[best];
  };
}
