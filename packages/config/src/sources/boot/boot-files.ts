import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf } from '#core';
import type { Origin, Property, PropertyLookup } from '../../declaration';
import { Diagnostics } from '../../diagnostics';
import { resolvePlaceholders } from '../placeholders';
import { readBootFile, type BootDocument } from './documents';
import { defaultLocations, filesAt, parseConfigLocation, type Location } from './locations';
import { matchesProfiles } from './profiles';
import { relaxedKey } from './relaxed-keys';

const MAX_PROFILES = 100;
const MAX_FILES = 100;
const PROFILE_KEYS = ['active', 'default', 'include'].map((name) => `spring.profiles.${name}`);

/** How Spring Boot's files are treated when they are found, and not named. */
export type ApplicationFiles = 'lenient' | 'strict' | 'off';

export interface BootRequest {
  /** The bootstrap class's folder, and then the working directory. */
  readonly folders: readonly string[];
  readonly mode: ApplicationFiles;
  /** Files that the user named, the weakest first. They beat those that are found, and their mistakes are errors. */
  readonly named: readonly { readonly file: string; readonly origin: Origin }[];
}

export interface BootProperties {
  /** The strongest first, without those that a stronger document replaces. */
  readonly properties: readonly Property[];
  /** The profiles in force, the weakest first. */
  readonly profiles: readonly string[];
}

/** Chooses among Spring Boot's files and their documents as Spring Boot 2.4 and later do. */
export class BootFiles {
  private readonly isLenient: boolean;
  private readonly parsed = new Map<string, BootDocument[]>();
  private readonly names: readonly string[];

  /** `outer` holds the stronger sources, which may choose profiles and locations. */
  constructor(
    private readonly request: BootRequest,
    private readonly outer: PropertyLookup,
    private readonly diagnostics: Diagnostics,
  ) {
    this.isLenient = request.mode === 'lenient';
    const names = this.listOf(outer.get('spring.config.name'), []);
    this.names = names.length > 0 ? names : ['application'];
  }

  load(): BootProperties {
    const groups = this.locations();
    // The documents that hold for every profile choose the profiles, which then bring further files and documents.
    const common = this.collect(groups, undefined);
    const profiles = this.chooseProfiles(common);
    const documents = this.collect(groups, profiles);
    const choosers = new Set(common);
    const layers: Property[][] = [];
    const taken = new Set<string>();
    for (const document of documents) {
      const late = choosers.has(document) ? [] : PROFILE_KEYS.flatMap((key) => document.get(key) ?? []);
      for (const { origin } of late)
        this.diagnostics.warn(origin, 'it is ignored in a file or document of a profile. Use spring.profiles.group.');
      const winners = document.properties.filter((each) => !taken.has(relaxedKey(each.key)) && !late.includes(each));
      for (const { key } of winners) taken.add(relaxedKey(key));
      layers.push(winners);
    }
    return { properties: layers.flat(), profiles };
  }

  /** Groups of locations, the weakest first. Within a group, the files of profiles beat all the others. */
  private locations(): Location[][] {
    const { folders, mode, named } = this.request;
    const own = named.map(({ file, origin }) => [
      { path: resolve(file), isFolder: false, requiredBy: origin, lenient: false },
    ]);
    if (mode === 'off' || folders.length === 0) return own;
    const [moved, added, imported] = ['location', 'additional-location', 'import'].map((name) =>
      this.outer.get(`spring.config.${name}`),
    );
    return [
      ...(moved?.value ? [] : defaultLocations(folders, this.isLenient)),
      ...[moved, added, imported].flatMap((property) => this.locationsIn(property, [])),
      ...own,
    ];
  }

  private locationsIn(property: Property | undefined, documents: readonly BootDocument[]): Location[][] {
    if (!property) return [];
    const { folders } = this.request;
    const lenient = property.lenient ?? this.isLenient;
    const bases = { classPath: folders[0] ?? '.', workingFolder: folders.at(-1) ?? '.', lenient };
    const parse = (written: string): Location | [] => {
      const location = parseConfigLocation(written.trim(), property.origin, bases);
      if (!location && !written.trim().startsWith('optional:'))
        this.report(property, 'only .yml, .yaml and .properties files, and folders that end in /, can be read.');
      if (location?.isFolder && location.requiredBy && !existsSync(location.path))
        this.report(property, `the folder ${location.path} does not exist. Write optional: before it if it may not.`);
      return location ?? [];
    };
    return this.listOf(property, documents).map((group) => group.split(';').flatMap(parse));
  }

  /** The active documents, the strongest first. A file that is reached twice counts where it is strongest. */
  private collect(groups: readonly Location[][], profiles: readonly string[] | undefined): BootDocument[] {
    const documents: BootDocument[] = [];
    const seen = new Set<string>();
    const addGroups = (list: readonly Location[][]): void => {
      const files = list.flatMap((group) =>
        [undefined, ...(profiles ?? [])].flatMap((profile) =>
          group.flatMap((location) => filesAt(location, this.names, profile).map((file) => ({ file, location }))),
        ),
      );
      for (const { file, location } of files.reverse()) {
        if (seen.has(file)) continue;
        seen.add(file);
        const inFile = this.read(file, location);
        for (const document of inFile.toReversed()) {
          if (!this.isActive(document, profiles, inFile)) continue;
          addGroups(this.locationsIn(document.get('spring.config.import'), [document]));
          documents.push(document);
        }
      }
    };
    addGroups(groups);
    return documents;
  }

  private read(file: string, { requiredBy, lenient }: Location): BootDocument[] {
    let documents = this.parsed.get(file);
    if (documents) return documents;
    const origin: Origin = requiredBy ?? { source: 'properties', description: 'Spring Boot configuration', file };
    const problems = new Diagnostics();
    if (this.parsed.size >= MAX_FILES) problems.error(origin, `more than ${MAX_FILES} files would be read.`);
    documents = problems.all.length > 0 ? [] : readBootFile(file, origin, lenient, problems);
    this.parsed.set(file, documents);
    for (const problem of problems.all) {
      if (lenient && problem.severity === 'error') this.diagnostics.excuse(problem, 'The file is ignored.');
      else this.diagnostics.all.push(problem);
    }
    return documents;
  }

  private isActive(
    document: BootDocument,
    profiles: readonly string[] | undefined,
    inFile: readonly BootDocument[],
  ): boolean {
    const platform = document.get('spring.config.activate.on-cloud-platform')?.value.toLowerCase();
    if (platform && platform !== this.cloudPlatform()) return false;
    const condition = document.get('spring.config.activate.on-profile') ?? document.get('spring.profiles');
    if (!condition?.value) return true;
    if (!profiles) return false;
    const matches = matchesProfiles(this.listOf(condition, inFile.slice(0, 1)).join(), profiles);
    if (matches === undefined) this.report(condition, 'it is malformed. Write it like "dev,test", "!prod" or "a & b".');
    return matches === true;
  }

  private cloudPlatform(): string {
    const isKubernetes = this.outer.get('KUBERNETES_SERVICE_HOST') && this.outer.get('KUBERNETES_SERVICE_PORT');
    return this.outer.get('spring.main.cloud-platform')?.value.toLowerCase() ?? (isKubernetes ? 'kubernetes' : 'none');
  }

  private chooseProfiles(documents: readonly BootDocument[]): string[] {
    const listed = (key: string): string[] => this.listOf(this.find(key, documents), documents);
    const included = [this.outer, ...documents].flatMap((source) =>
      this.listOf(source.get('spring.profiles.include'), documents),
    );
    const chosen = [[...included, ...listed('spring.profiles.active')], listed('spring.profiles.default'), ['default']];
    const profiles = new Set<string>();
    const add = (profile: string): void => {
      if (profiles.has(profile) || profiles.size > MAX_PROFILES) return;
      profiles.add(profile);
      listed(`spring.profiles.group.${profile}`).forEach(add);
    };
    chosen.find((names) => names.length > 0)!.forEach(add);
    if (profiles.size > MAX_PROFILES) {
      const origin: Origin = { source: 'properties', description: 'spring.profiles' };
      this.report({ origin }, `more than ${MAX_PROFILES} profiles are active.`);
    }
    return [...profiles];
  }

  private find(key: string, documents: readonly BootDocument[]): Property | undefined {
    return this.outer.get(key) ?? documents.find((document) => document.get(key))?.get(key);
  }

  /** A comma-separated value, with its placeholders filled from the outer sources and from `documents`. */
  private listOf(property: Property | undefined, documents: readonly BootDocument[]): string[] {
    if (!property) return [];
    try {
      const text = resolvePlaceholders(property.value, { get: (key) => this.find(key, documents) });
      return text.split(',').flatMap((item) => item.trim() || []);
    } catch (error) {
      this.report(property, messageOf(error));
      return [];
    }
  }

  private report({ origin, lenient = this.isLenient }: Pick<Property, 'origin' | 'lenient'>, problem: string): void {
    this.diagnostics[lenient ? 'warn' : 'error'](origin, problem);
  }
}
