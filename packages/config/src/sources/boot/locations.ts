import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { Origin } from '../../declaration';

/** The weakest first. */
const EXTENSIONS = ['.yaml', '.yml', '.properties'];

/** A file, or a folder in which files are looked for by name. A folder named `*` stands for all that lie there. */
export interface Location {
  readonly path: string;
  readonly isFolder: boolean;
  /** What asked for it. Such a location must exist. */
  readonly requiredBy?: Origin;
  /** Whether a mistake in it is only warned of. */
  readonly lenient: boolean;
}

/**
 * Spring Boot's two groups of folders, the weakest first. The first of `folders` stands for the class path, and the last
 * for the working directory.
 */
export function defaultLocations(folders: readonly string[], lenient: boolean): Location[][] {
  return folders.map((folder, index) => {
    const config = resolve(folder, 'config');
    const paths = [resolve(folder), config, ...(index === folders.length - 1 ? [join(config, '*')] : [])];
    return paths.map((path) => ({ path, isFolder: true, lenient }));
  });
}

/** Reads `optional:file:./dir/` and its like. Undefined for another kind, such as `configserver:`. */
export function parseConfigLocation(
  written: string,
  origin: Origin,
  { classPath, workingFolder, lenient }: { classPath: string; workingFolder: string; lenient: boolean },
): Location | undefined {
  const [, optional, scheme, rest] = /^(optional:)?(?:([a-z][\w+-]+):)?([^]*)$/i.exec(written)!;
  const isFolder = /[/\\]$/.test(rest);
  const isKnownFile = EXTENSIONS.includes(extname(rest).toLowerCase());
  if (!(isFolder || isKnownFile) || ![undefined, 'file', 'classpath'].includes(scheme)) return undefined;
  const base = scheme === undefined && origin.file ? dirname(origin.file) : workingFolder;
  const path = scheme === 'classpath' ? join(classPath, rest) : resolve(base, rest);
  return { path, isFolder, lenient, requiredBy: optional || basename(path) === '*' ? undefined : origin };
}

/** The location's files for one profile, or for none, the weakest first. A required file is listed even if it is absent. */
export function filesAt(
  { path, isFolder, requiredBy }: Location,
  names: readonly string[],
  profile?: string,
): string[] {
  if (!isFolder && profile === undefined && requiredBy) return [path];
  const suffix = profile === undefined ? '' : `-${profile}`;
  const extension = extname(path);
  const folders = basename(path) === '*' ? entriesOf(dirname(path)) : [path];
  const candidates = isFolder
    ? names.flatMap((name) => EXTENSIONS.flatMap((each) => folders.map((folder) => join(folder, name + suffix + each))))
    : [path.slice(0, path.length - extension.length) + suffix + extension];
  return candidates.filter((file) => existsSync(file));
}

/** Kubernetes keeps the versions of a mounted volume in folders whose names start with two dots. */
function entriesOf(folder: string): string[] {
  try {
    const names = readdirSync(folder).filter((name) => !name.startsWith('..'));
    return names.sort().map((name) => join(folder, name));
  } catch {
    return [];
  }
}
