import type { Property } from '../declaration';
import { formatDiagnostic, type Diagnostic, type Diagnostics } from '../diagnostics';
import type { PropertySources } from '../sources/property-sources';

/** Leaving out one value can show a mistake in another, but not for long. */
const MAX_ROUNDS = 4;

interface Attempt {
  readonly diagnostics: Diagnostics;
}

/**
 * A file that was merely found may be another program's, so it must not stop a start that would succeed without it.
 * This runs `resolve` again without the values that are blamed, and then without those files, and warns of what it left out.
 */
export function resolveLeniently<Result extends Attempt>(
  sources: PropertySources,
  resolve: (sources: PropertySources) => Result,
): Result {
  let result = resolve(sources);
  if (result.diagnostics.errors.length === 0) return result;
  const lenient = lenientIn(sources);
  if (lenient.length === 0) return result;

  const byPlace = new Map<string, Property[]>();
  for (const property of lenient) {
    const place = `${property.origin.file}:${property.origin.line}`;
    if (!byPlace.has(place)) byPlace.set(place, []);
    byPlace.get(place)!.push(property);
  }
  const blamedFor = ({ file, line, message }: Diagnostic): Property | undefined =>
    byPlace.get(`${file}:${line}`)?.find(({ origin }) => message.startsWith(`${origin.description}:`));
  const excused: Diagnostic[] = [];
  for (let round = 0; round < MAX_ROUNDS && result.diagnostics.errors.some(blamedFor); round++) {
    for (const error of result.diagnostics.errors) if (blamedFor(error)) excused.push(error);
    result = resolve(sources.without(new Set(excused.map((error) => blamedFor(error)!))));
  }

  if (result.diagnostics.errors.length > 0)
    result = better(result, resolve(sources.without(new Set(lenient))), lenient);
  for (const error of excused) result.diagnostics.excuse(error, 'The value is ignored.');
  return result;
}

/** Does the same for reading XML and scanning, which those files reach only through placeholders. */
export async function loadLeniently<Result extends Attempt>(
  sources: PropertySources,
  load: (sources: PropertySources) => Promise<Result>,
): Promise<Result> {
  // Loading adds the XML's own properties to the sources, so the copy is made first.
  const lenient = lenientIn(sources);
  const bare = sources.without(new Set(lenient));
  const result = await load(sources);
  const mayBeBlamed =
    result.diagnostics.errors.length > 0 && lenient.some((property) => sources.consulted.has(property));
  return mayBeBlamed ? better(result, await load(bare), lenient) : result;
}

/** Chooses `bare`, the attempt without the files, if it mends an error and adds none. */
function better<Result extends Attempt>(full: Result, bare: Result, lenient: readonly Property[]): Result {
  const mended = new Map(full.diagnostics.errors.map((error) => [formatDiagnostic(error), error]));
  const addsNoError = bare.diagnostics.errors.every((error) => mended.delete(formatDiagnostic(error)));
  if (!addsNoError || mended.size === 0) return full;
  const files = [...new Set(lenient.map(({ origin }) => origin.file))].join(', ');
  for (const error of mended.values()) bare.diagnostics.excuse(error, `So all of ${files} is ignored.`);
  return bare;
}

function lenientIn(sources: PropertySources): Property[] {
  return [...sources.entries()].flatMap(([, property]) => (property.lenient ? property : []));
}
