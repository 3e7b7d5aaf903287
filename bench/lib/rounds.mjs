export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Takes each measurement once a round, so that a slow spell of the machine hits all alike. Returns the medians by name. */
export async function interleave(measurements, rounds) {
  const entries = Object.entries(measurements);
  const samples = Object.fromEntries(entries.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of round % 2 ? entries.toReversed() : entries) samples[name].push(await measure());
  }
  return Object.fromEntries(entries.map(([name]) => [name, median(samples[name])]));
}

export function formatNumber(value) {
  return value >= 1000 ? Math.round(value).toLocaleString('en-US') : String(Number(value.toPrecision(3)));
}

/** Such as `beanwire 250,000, nest 40,000 calls/s`. */
export function listFigures(figures, unit) {
  return `${Object.entries(figures)
    .map(([name, value]) => `${name} ${formatNumber(value)}`)
    .join(', ')} ${unit}`;
}
