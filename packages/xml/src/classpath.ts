import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printable, redactAddress } from '#core';

const PROJECT_FILES = ['package.json', 'pom.xml', 'build.gradle', 'build.gradle.kts'];
const RESOURCE_FOLDERS = ['resources', 'classes'];

export interface Found {
  readonly files: readonly string[];
  /** A pattern, or `classpath*:`, may match nothing. */
  readonly isPattern: boolean;
  /** Tells in a message where the file was looked for. */
  readonly searched: string;
}

/** What stands in for Java's class path: the application's folders, then its installed dependencies. */
export class Classpath {
  private readonly own = new Set<string>();
  private installed: readonly string[] | undefined;

  get applicationRoots(): string[] {
    return [...this.own];
  }

  get dependencyRoots(): readonly string[] {
    return (this.installed ??= installedPackages(this.applicationRoots).flatMap(withResources));
  }

  /** Adds the folder, and its parents up to the root of its project. */
  addFolder(folder: string): void {
    if (this.own.has(folder)) return;
    const ancestors = ancestorsOf(folder);
    const tops = [
      ancestors.findIndex((each) => PROJECT_FILES.some((name) => existsSync(join(each, name)))),
      ancestors.findIndex((each) => RESOURCE_FOLDERS.includes(basename(each))),
      ancestors.slice(0, -1).indexOf(process.cwd()),
      ancestors.findLastIndex((each) => ['META-INF', 'spring'].includes(basename(each))) + 1,
    ];
    const top = tops.find((index) => index !== -1)!;
    for (const root of ancestors.slice(0, top + 1).flatMap(withResources)) this.own.add(root);
    this.installed = undefined;
  }

  /** Finds a Spring resource location. One without a prefix is relative to `base`. The error is a full sentence. */
  find(location: string, base: string): Found {
    const [, prefix = '', rest] = /^(?:([a-z][a-z\d+]+\*?):)?([^]*)$/i.exec(location.trim())!;
    const path = rest.trim().replaceAll('\\', '/');
    const inRoot = path.replace(/^\/+/, '');
    const isPattern = prefix === 'classpath*' || /[*?]/.test(path);
    if (prefix === 'classpath' || prefix === 'classpath*') {
      const roots = this.applicationRoots;
      const inAll = (folders: readonly string[]): string[] => folders.flatMap((root) => match(inRoot, root));
      const own = inAll(roots);
      const files = prefix === 'classpath' && own.length > 0 ? own : [...own, ...inAll(this.dependencyRoots)];
      const searched = `${roots.join(', ')} and the installed dependencies`;
      return { files: isPattern ? [...new Set(files)] : files.slice(0, 1), isPattern, searched };
    }
    if (prefix === 'file') {
      const file = path.startsWith('///') && !isPattern ? fileURLToPath(`file:${path}`) : path;
      return { files: match(file, process.cwd()), isPattern, searched: dirname(resolve(file)) };
    }
    if (prefix) {
      const shown = printable(redactAddress(location));
      throw new Error(`"${shown}" is not a local file, and nothing is fetched. Save it, and give its path.`);
    }
    // To Spring, a path with a leading slash is relative too.
    const absolute = path === inRoot ? [] : match(path, base);
    return { files: absolute.length > 0 ? absolute : match(inRoot, base), isPattern, searched: base };
  }
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

function match(pattern: string, folder: string): string[] {
  const literal = resolve(folder, pattern);
  if (isFile(literal)) return [literal];
  if (!/[*?]/.test(pattern)) return [];
  const { globSync } = require('glob') as typeof import('glob');
  const isDependencies = (entry: { name: string; fullpath(): string }): boolean =>
    entry.name === 'node_modules' &&
    !pattern.includes(entry.name) &&
    !relative(folder, entry.fullpath()).startsWith('..');
  return globSync(pattern, { cwd: folder, absolute: true, ignore: { childrenIgnored: isDependencies } })
    .filter(isFile)
    .sort();
}

function ancestorsOf(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...ancestorsOf(dirname(folder))];
}

function withResources(folder: string): string[] {
  return [folder, ...[join(folder, 'resources')].filter(isFolder)];
}

/** What the manifests name, at any depth and wherever it is hoisted or linked; then the rest of the project's node_modules. */
function installedPackages(roots: readonly string[]): string[] {
  const own = new Set(roots);
  const packages = new Set(roots);
  const add = (folder: string | undefined): void => void (folder && packages.add(realpathSync(folder)));
  // The set grows while it is read.
  for (const folder of packages) {
    const places = ancestorsOf(folder).map((each) => join(each, 'node_modules'));
    for (const name of dependenciesOf(folder)) add(places.map((place) => join(place, name)).find(isFolder));
  }
  const entries = (folder: string): string[] =>
    isFolder(folder) ? readdirSync(folder).flatMap((name) => (name.startsWith('.') ? [] : join(folder, name))) : [];
  for (const entry of roots.flatMap((root) => entries(join(root, 'node_modules'))))
    (basename(entry).startsWith('@') ? entries(entry) : [entry]).filter(isFolder).forEach(add);
  return [...packages].filter((folder) => !own.has(folder));
}

function dependenciesOf(folder: string): string[] {
  try {
    const text = readFileSync(join(folder, 'package.json'), 'utf8').trimStart();
    const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(text) as Record<string, object>;
    return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
  } catch {
    // Most roots are plain folders.
    return [];
  }
}
