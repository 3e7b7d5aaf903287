import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Origin, Property } from '../declaration';
import type { Diagnostics } from '../diagnostics';
import { BootFiles, type ApplicationFiles, type BootRequest } from './boot/boot-files';
import { isYamlFile } from './boot/documents';
import { isDubboKey, relaxedKey } from './boot/relaxed-keys';
import { readPropertiesFile } from './properties-file';

/** The strongest rank comes first. `declared` stands for code and XML, which are not properties but have their place in the order. */
export const RANKS = [
  'argument',
  'environment',
  'config-center',
  'application',
  'weak config-center',
  'declared',
  'dubbo.properties',
  'spring-boot',
] as const;
export type Rank = (typeof RANKS)[number];

export interface ProcessInputs {
  /** Default: the process's own. */
  readonly argv?: readonly string[];
  /** Default: the process's own. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Where to look for dubbo.properties; the first that has one wins. Spring Boot's files are read from all of them. */
  readonly folders: readonly string[];
  /** Default: `lenient`. */
  readonly applicationFiles?: ApplicationFiles;
  /** Spring Boot's files that are read wherever they lie, the weakest first. */
  readonly named?: BootRequest['named'];
}

/** Every property that an application can see, by source. */
export class PropertySources {
  /** Keys that a placeholder asked for. Such a key is the user's own, even if it starts with `dubbo.`. */
  readonly consulted = new Set<Property>();
  private readonly layers = new Map<Rank, Map<string, Property>>(RANKS.map((rank) => [rank, new Map()]));
  private readonly byRelaxedKey = new Map<string, Property>();
  private bootProfiles: readonly string[] | undefined;

  /** Loads `-Dkey=value` arguments, the environment, dubbo.properties and Spring Boot's files. */
  static load(
    {
      argv = process.argv.slice(2),
      env = process.env,
      folders,
      applicationFiles = 'lenient',
      named = [],
    }: ProcessInputs,
    diagnostics: Diagnostics,
  ): PropertySources {
    const sources = new PropertySources();
    for (const argument of argv) {
      const [, flag, key, value] = /^(-D|--(?=spring\.(?:profiles|config)\.))([^=]+)=([^]*)$/.exec(argument) ?? [];
      if (key)
        sources.add('argument', [
          { key, value, origin: { source: 'argument', description: `argument ${flag}${key}` } },
        ]);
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
    if (file && isYamlFile(file)) named = [...named, { file, origin }];
    else if (file) sources.add('dubbo.properties', readPropertiesFile(file, origin, diagnostics));
    const boot = new BootFiles({ folders, mode: applicationFiles, named }, sources, diagnostics).load();
    sources.add('spring-boot', boot.properties);
    // A file that says nothing of Dubbo may be another program's, so it does not choose among the XML's beans.
    if (boot.properties.some(({ key, lenient }) => !lenient || isDubboKey(key))) sources.bootProfiles = boot.profiles;
    return sources;
  }

  /** The profiles in force for XML, whose own properties files may choose them too. */
  get profiles(): readonly string[] {
    const keys = ['spring.profiles.active', 'spring.profiles.default'];
    const isChosenByXml = keys.some((key) => this.layers.get('application')!.has(key));
    const given = keys.map((key) => this.get(key)).map((property) => (property?.relaxed ? '' : property?.value));
    const choices = [isChosenByXml ? '' : this.bootProfiles?.join(), ...given, 'default'];
    return choices.map((text) => text?.match(/[^\s,;]+/g)).find(Boolean)!;
  }

  /** Within one rank, a later property replaces an earlier one of the same key. */
  add(rank: Rank, properties: Iterable<Property>): void {
    const layer = this.layers.get(rank)!;
    for (const property of properties) {
      layer.set(property.key, property);
      if (property.relaxed) this.byRelaxedKey.set(relaxedKey(property.key), property);
    }
  }

  /** A copy that lacks these properties. */
  without(dropped: ReadonlySet<Property>): PropertySources {
    const copy = new PropertySources();
    for (const [rank, property] of this.entries()) if (!dropped.has(property)) copy.add(rank, [property]);
    for (const property of this.consulted) copy.consulted.add(property);
    if (copy.byRelaxedKey.size > 0) copy.bootProfiles = this.bootProfiles;
    return copy;
  }

  /** The strongest property of that key. In the environment, `A_B_C` also answers for `a.b-c`. */
  get(key: string): Property | undefined {
    for (const [rank, layer] of this.layers) {
      const found = layer.get(key) ?? this.otherSpelling(rank, key);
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

  private otherSpelling(rank: Rank, key: string): Property | undefined {
    if (rank === 'spring-boot') return this.byRelaxedKey.get(relaxedKey(key));
    if (rank !== 'environment') return undefined;
    const variables = this.layers.get(rank)!;
    const name = key.replaceAll('.', '_').toUpperCase();
    // Spring Boot also leaves the hyphens out.
    const isForBoot = this.byRelaxedKey.size > 0 || key.startsWith('spring.');
    return (
      variables.get(name.replaceAll('-', '_')) ?? (isForBoot ? variables.get(name.replaceAll('-', '')) : undefined)
    );
  }
}
