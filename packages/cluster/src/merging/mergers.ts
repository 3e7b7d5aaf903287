import { types } from 'node:util';
import type { Setting } from '#config';
import type { MethodDescriptor } from '#core';
import type { ExtensionLookup } from '#extensions';
import { typeOf } from '#serialization';

/** It gives CANNOT_MERGE for results of a kind that it does not know. */
export type Merge = (results: unknown[]) => unknown;
export const CANNOT_MERGE = Symbol('cannot merge');

type ResultType = ReturnType<typeof typeOf>;
type Fields = Record<string, unknown>;

/** Dubbo's own mergers, and the methods of Java's collections, all ask for what `true` does. */
const BUILT_IN = /^(true|default|list|set|map|array|byte|char|short|int|long|float|double|boolean|\.(addAll|putAll))$/i;
const MERGEABLE = new Set<ResultType['kind']>(['list', 'map', 'object', 'bytes', 'union', 'any']);

/** How the option `merger` joins this method's results. Throws, with a clause, if it cannot. */
export function mergerOf(
  { value: option, origin }: Setting,
  method: MethodDescriptor,
  extensions: ExtensionLookup,
): Merge {
  const name = String(option);
  const own = typeof option === 'function' ? option : extensions.all('mergers').get(name);
  if (own) return own as Merge;
  if (!BUILT_IN.test(name)) {
    if (!name.startsWith('.')) throw new Error(extensions.describeMissing('mergers', name));
    if (origin.source === 'config-center') throw new Error('a config center cannot name a method to run.');
    return (results) => mergeByMethod(results, name.slice(1));
  }
  if (method.returnsNothing) return () => undefined;
  const type = typeOf(method.result);
  if (MERGEABLE.has(type.kind)) return (results) => mergeValues(results, type);
  throw new Error('its result is no list, set, map or object. Name a merger of your own.');
}

function mergeValues(results: readonly unknown[], type: ResultType | undefined): unknown {
  const values = results.filter(isPresent);
  if (values.length <= 1) return values[0] ?? results[0];
  if (values.every(Array.isArray)) return values.flat();
  if (values.every(types.isSet)) return new Set(values.flatMap((set) => [...set]));
  if (values.every(types.isMap)) return new Map(values.flatMap((map) => [...map]));
  if (values.every(types.isUint8Array)) return Buffer.concat(values);
  if (!values.every(isFields)) return CANNOT_MERGE;
  const entries = values.flatMap((each) => Object.entries(each));
  if (type?.kind !== 'object') return Object.fromEntries(entries);
  const byField = new Map<string, unknown[]>();
  for (const [name, value] of entries) (byField.get(name) ?? byField.set(name, []).get(name)!).push(value);
  return Object.fromEntries(
    [...byField].map(([name, held]) => [name, mergeField(held, type.of.fieldsByName.get(name)?.type)]),
  );
}

/** Two pictures or two pairs of coordinates are single values, though they look like collections. */
function mergeField(held: readonly unknown[], type: ResultType | undefined): unknown {
  const isCollection = type?.kind === 'list' ? type.of.leading.length === 0 : type?.kind === 'map';
  const merged = isCollection || type?.kind === 'object' ? mergeValues(held, type) : CANNOT_MERGE;
  return merged === CANNOT_MERGE ? (held.findLast(isPresent) ?? held[0]) : merged;
}

/** The method either returns the merged value, as `concat` does, or changes the result that it is called on. */
function mergeByMethod(results: readonly unknown[], name: string): unknown {
  const [first = results[0], ...others] = results.filter(isPresent);
  let merged = first;
  for (const other of others) {
    const merge = (merged as Fields)[name];
    if (typeof merge !== 'function') return CANNOT_MERGE;
    const returned: unknown = merge.call(merged, other);
    if (tagOf(returned) === tagOf(merged)) merged = returned;
  }
  return merged;
}

function isPresent(value: unknown): boolean {
  return value !== null && value !== undefined;
}

function isFields(value: unknown): value is Fields {
  return tagOf(value) === '[object Object]';
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value);
}
