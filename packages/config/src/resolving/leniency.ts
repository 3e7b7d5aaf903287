import type { Property } from '../declaration';
import { formatDiagnostic, type Diagnostic, type Diagnostics } from '../diagnostics';
import type { PropertySources } from '../sources/property-sources';

/** Leaving out one value can show a mistake in another, but not for long. */
const MAX_ROUNDS = 4;

/**
 * A file that was merely found may be another program's, so it must not stop a start that would succeed without it.
 * This runs `resolve` again without the values that are blamed, and then without those files, and warns of what it left out.
 */
export function resolveLeniently<Result extends { readonly diagnostics: Diagnostics }>(
  sources: PropertySources,
  resolve: (sources: PropertySources) => Result,
): Result {
  const errorsOf = ({ diagnostics }: Result): Diagnostic[] =>
    diagnostics.all.filter(({ severity }) => severity === 'error');
  let result = resolve(sources);
  if (errorsOf(result).length === 0) return result;
  const lenient = [...sources.entries()].flatMap(([, property]) => (property.lenient ? property : []));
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
  for (let round = 0; round < MAX_ROUNDS && errorsOf(result).some(blamedFor); round++) {
    for (const error of errorsOf(result)) if (blamedFor(error)) excused.push(error);
    result = resolve(sources.without(new Set(excused.map((error) => blamedFor(error)!))));
  }

  const remaining = new Map(errorsOf(result).map((error) => [formatDiagnostic(error), error]));
  if (remaining.size > 0) {
    const bare = resolve(sources.without(new Set(lenient)));
    const addsNoError = errorsOf(bare).every((error) => remaining.delete(formatDiagnostic(error)));
    if (addsNoError && remaining.size > 0) {
      const files = [...new Set(lenient.map(({ origin }) => origin.file))].join(', ');
      for (const error of remaining.values()) bare.diagnostics.excuse(error, `So all of ${files} is ignored.`);
      result = bare;
    }
  }
  for (const error of excused) result.diagnostics.excuse(error, 'The value is ignored.');
  return result;
}
