export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The value that the given share of the values lies below. */
export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

/** Takes each measurement once a round, so that a slow spell of the machine hits all alike. Returns each round's figures by name. */
export async function takeRounds(measurements, count) {
  const entries = Object.entries(measurements);
  const rounds = [];
  for (let round = 0; round < count; round++) {
    const figures = {};
    for (const [name, measure] of round % 2 ? entries.toReversed() : entries) figures[name] = await measure();
    rounds.push(figures);
  }
  return rounds;
}

/** Takes rounds, and returns the medians by name. */
export async function interleave(measurements, count) {
  const rounds = await takeRounds(measurements, count);
  return Object.fromEntries(
    Object.keys(measurements).map((name) => [name, median(rounds.map((figures) => figures[name]))]),
  );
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
