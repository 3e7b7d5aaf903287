import type { Provider } from '#extensions';

/** Weighted random in constant time, by the alias method: each provider's column is shared with at most one other. */
export function random(providers: readonly Provider[]): () => Provider {
  const count = providers.length;
  const weights = new Float64Array(count);
  const ownShares = new Float64Array(count);
  const aliases = new Uint32Array(count);

  function build(): void {
    let total = 0;
    for (let index = 0; index < count; index++) total += weights[index] = providers[index].weight;
    const [under, over]: number[][] = [[], []];
    for (let index = 0; index < count; index++) {
      ownShares[index] = total === 0 ? 1 : (weights[index] * count) / total;
      aliases[index] = index;
      (ownShares[index] < 1 ? under : over).push(index);
    }
    while (under.length > 0 && over.length > 0) {
      const taker = under.pop()!;
      const giver = (aliases[taker] = over[over.length - 1]);
      ownShares[giver] -= 1 - ownShares[taker];
      if (ownShares[giver] < 1) under.push(over.pop()!);
    }
  }

  build();
  return () => {
    const point = Math.random() * count;
    const column = point | 0;
    // Weights rise during a warm-up. Every column is drawn equally often, so a change is soon noticed.
    if (providers[column].weight !== weights[column]) build();
    return providers[point - column < ownShares[column] ? column : aliases[column]];
  };
}
