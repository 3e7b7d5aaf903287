import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Origin, Property } from '../declaration';
import type { Diagnostics } from '../diagnostics';
import { readPropertiesFile } from './properties-file';

/** Strongest first. `declared` stands for code and XML, which are not properties but have their place in the order. */
export const RANKS = [
  'argument',
  'environment',
  'config-center',
  'application',
  'weak config-center',
  'declared',
  'dubbo.properties',
] as const;
export type Rank = (typeof RANKS)[number];

export interface ProcessInputs {
  /** Default: the process's own. */
  readonly argv?: readonly string[];
  /** Default: the process's own. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Where to look for dubbo.properties; the first that has one wins. */
  readonly folders: readonly string[];
}

/** Every property that an application can see, by source. */
export class PropertySources {
  /** Keys that a placeholder asked for. Such a key is the user's own, even if it starts with `dubbo.`. */
  readonly consulted = new Set<Property>();
  private readonly layers = new Map<Rank, Map<string, Property>>(RANKS.map((rank) => [rank, new Map()]));

  /** Loads `-Dkey=value` arguments, the environment and dubbo.properties. */
  static load(
    { argv = process.argv.slice(2), env = process.env, folders }: ProcessInputs,
    diagnostics: Diagnostics,
  ): PropertySources {
    const sources = new PropertySources();
    for (const argument of argv) {
      const [, key, value] = /^-D([^=]+)=([^]*)$/.exec(argument) ?? [];
      if (key)
        sources.add('argument', [{ key, value, origin: { source: 'argument', description: `argument -D${key}` } }]);
      else if (argument.startsWith('-Ddubbo.')) {
        diagnostics.error(
          { source: 'argument', description: `argument ${argument}` },
          `it has no value. Write ${argument}=VALUE.`,
        );
      }
    }
    for (const [key, value] of Object.entries(env)) {
      const origin: Origin = { source: 'environment', description: `environment variable ${key}` };
      if (value !== undefined) sources.add('environment', [{ key, value, origin }]);
    }
    const moved = sources.get('dubbo.properties.file');
    const file = moved
      ? resolve(moved.value)
      : folders.map((folder) => resolve(folder, 'dubbo.properties')).find(existsSync);
    const origin: Origin = moved?.origin ?? { source: 'properties', description: 'dubbo.properties', file };
    if (file) sources.add('dubbo.properties', readPropertiesFile(file, origin, diagnostics));
    return sources;
  }

  /** Within one rank, a later property replaces an earlier one of the same key. */
  add(rank: Rank, properties: Iterable<Property>): void {
    const layer = this.layers.get(rank)!;
    for (const property of properties) layer.set(property.key, property);
  }

  /** The strongest property of that key. In the environment, `A_B_C` also answers for `a.b-c`. */
  get(key: string): Property | undefined {
    for (const [rank, layer] of this.layers) {
      const found =
        layer.get(key) ?? (rank === 'environment' ? layer.get(key.replace(/[.-]/g, '_').toUpperCase()) : undefined);
      if (found) {
        this.consulted.add(found);
        return found;
      }
    }
    return undefined;
  }

  *entries(): Iterable<[Rank, Property]> {
    for (const [rank, layer] of this.layers) for (const property of layer.values()) yield [rank, property];
  }
}
