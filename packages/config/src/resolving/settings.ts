import { redactAddress } from '#core';
import type { Origin } from '../declaration';
import type { ElementKind, Options } from '../model';

/** One source's value for one attribute. */
export interface Setting {
  readonly value: unknown;
  readonly origin: Origin;
}

/** Each attribute's candidates, the winner first. Names are dotted: `sampling.probability`, `parameters.key`. */
export type Settings = ReadonlyMap<string, readonly Setting[]>;

/** A checked element. */
export interface Element<Kind extends ElementKind = ElementKind> {
  readonly kind: Kind;
  readonly options: Options<Kind>;
  readonly settings: Settings;
  readonly origin: Origin;
}

/** An effective value, the source that won, and those that lost. Secrets are hidden. */
export interface Explanation {
  readonly name: string;
  readonly value: unknown;
  readonly origin: Origin;
  readonly overridden: readonly Setting[];
}

export const PARAMETER_PREFIX = 'parameters.';

/** Lists that add up over the levels of a lookup, instead of replacing each other. */
const JOINED = new Set(['filter', 'listener']);

/** Stacks levels of settings, the strongest first. */
export function layer(...levels: readonly (Settings | undefined)[]): Settings {
  const merged = new Map<string, readonly Setting[]>();
  for (const level of levels) {
    for (const [name, candidates] of level ?? []) {
      const stronger = merged.get(name);
      if (!stronger) merged.set(name, candidates);
      else if (JOINED.has(name)) merged.set(name, [join(stronger[0], candidates[0]), ...stronger.slice(1)]);
      else merged.set(name, [...stronger, ...candidates]);
    }
  }
  return merged;
}

/** The weaker level's names come first. `-name` stays in the list, since a still weaker level may bring that name. */
function join(stronger: Setting, weaker: Setting): Setting {
  const names = new Set([...(weaker.value as string[]), ...(stronger.value as string[])]);
  const description = `${stronger.origin.description}, joined with ${weaker.origin.description}`;
  return { value: [...names], origin: { ...stronger.origin, description } };
}

/** The names that a filter or listener list turns on. `default` is Dubbo's marker for its built-in ones. */
export function activeNames(list: readonly string[] = []): string[] {
  return list.filter((name) => name !== 'default' && !name.startsWith('-') && !list.includes(`-${name}`));
}

/** The value that won. The caller knows its type from the model. */
export function winnerOf<Value = string>(settings: Settings, name: string): Value | undefined {
  return settings.get(name)?.[0].value as Value | undefined;
}

/** Where an option was set, or else where its element was declared. */
export function originOf({ settings, origin }: Pick<Element, 'settings' | 'origin'>, option: string): Origin {
  return settings.get(option)?.[0].origin ?? origin;
}

export function filterSettings(settings: Settings | undefined, keep: (name: string) => boolean): Settings {
  return new Map([...(settings ?? [])].filter(([name]) => keep(name)));
}

export function settingsFrom(values: Readonly<Record<string, unknown>>, origin: Origin): Settings {
  return new Map(Object.entries(values).map(([name, value]) => [name, [{ value, origin }]]));
}

/** The winners, as a nested object. */
export function toOptions<Kind extends ElementKind>(settings: Settings): Options<Kind> {
  const options: Record<string, unknown> = {};
  const parameters: [string, unknown][] = [];
  for (const [name, [{ value }]] of settings) {
    if (name.startsWith(PARAMETER_PREFIX)) {
      parameters.push([name.slice(PARAMETER_PREFIX.length), value]);
      continue;
    }
    const path = name.split('.');
    let holder = options;
    for (const step of path.slice(0, -1)) holder = (holder[step] ??= {}) as Record<string, unknown>;
    holder[path[path.length - 1]] = value;
  }
  if (parameters.length > 0) options.parameters = Object.fromEntries(parameters);
  return options as Options<Kind>;
}

export function explain(settings: Settings): Explanation[] {
  return [...settings].map(([name, candidates]) => {
    const [winner, ...overridden] = candidates.map(({ value, origin }) => ({ value: conceal(name, value), origin }));
    return { name, ...winner, overridden };
  });
}

export function isSecretName(name: string): boolean {
  return /passw|passphrase|pwd|authorization|secret|token|credential|(access|api|private)[-_.]?key$/i.test(name);
}

/** The value as it may be printed. */
export function conceal(name: string, value: unknown): unknown {
  if (typeof value === 'function') return value.name || '(function)';
  if (typeof value !== 'string') return value;
  // A parameter whose key starts with a dot is Dubbo's hide="true".
  if (isSecretName(name) || name.startsWith(`${PARAMETER_PREFIX}.`)) return '***';
  return /(address|url|endpoint)$/i.test(name) ? redactAddress(value) : value;
}
