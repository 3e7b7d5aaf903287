/** A mistake on the command line. */
export class UsageError extends Error {}

/** Keeps the scenarios whose `words` hold every word of some `--only`. */
export function choose(scenarios, only) {
  if (!only) return scenarios;
  const fits = (filter, { words }) => filter.split(',').every((word) => words.includes(word.trim()));
  const unmatched = only.find((filter) => !scenarios.some((scenario) => fits(filter, scenario)));
  if (unmatched !== undefined) {
    const known = new Set(scenarios.flatMap(({ words }) => words));
    throw new UsageError(
      `Nothing matches --only ${unmatched}. Join some of these with commas: ${[...known].join(' ')}.`,
    );
  }
  return scenarios.filter((scenario) => only.some((filter) => fits(filter, scenario)));
}
