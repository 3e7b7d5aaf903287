import { createRequire } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import type { Diagnostics, Origin } from '#config';
import type { BeanDefinition, Class } from '#context';
import { memoize, messageOf, nearest } from '#core';
import { isFile } from '../classpath';
import type { ClassName } from './draft';

/** The application's code. `beanwire check` does without it. */
export interface CodeAccess {
  /** Every class that was scanned or listed so far. */
  readonly classes: ReadonlySet<Class>;
  /** Whether the program runs from its TypeScript source. */
  readonly prefersTypeScript: boolean;
  /** `path` is relative to the origin's file. */
  scan(path: string, origin: Origin): Promise<void>;
  load(file: string): Promise<unknown>;
  /** Whether a decorator, an option or the container has taken the id. */
  hasBean(id: string): boolean;
  /** What a class's decorators ask for. Its constructor is looked at only if `needsArguments`. */
  injectionOf(
    type: Class,
    origin: Origin,
    needsArguments: boolean,
  ): Pick<BeanDefinition, 'constructorArgs' | 'properties'>;
}

const JAVASCRIPT = ['.js', '.cjs', '.mjs'];
const TYPESCRIPT = ['.ts', '.cts', '.mts', '.tsx'];

export function isModuleName(name: string): boolean {
  return /^\.|[#/\\]/.test(name);
}

function splitModuleName(name: string): [path: string, exportName: string] {
  const [, path = name, exportName = 'default'] = /^(.*)#([^#/\\]+)$/.exec(name) ?? [];
  return [path, exportName];
}

/** The file of `./module#Export` or `package#Export`. One name serves the source and the build. */
export function findModule(name: string, from: string, prefersTypeScript: boolean): string | undefined {
  const [path] = splitModuleName(name);
  if (!path.startsWith('.') && !isAbsolute(path)) {
    try {
      return createRequire(from).resolve(path);
    } catch {
      return undefined;
    }
  }
  const given = resolve(dirname(from), path);
  const extensions = prefersTypeScript ? [...TYPESCRIPT, ...JAVASCRIPT] : [...JAVASCRIPT, ...TYPESCRIPT];
  const stems = [given.replace(/\.[cm]?[jt]sx?$/, ''), resolve(given, 'index')];
  return [given, ...stems.flatMap((stem) => extensions.map((extension) => stem + extension))].find(isFile);
}

/** Finds classes by the names that files give them. */
export class ClassLoader {
  private readonly modules = new Map<string, Promise<unknown>>();
  private readonly bySimpleName = new Map<string, Class[]>();
  private indexed = 0;

  constructor(
    private readonly code: CodeAccess,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** A module's path is relative to `from`. Returns undefined after it has reported why. */
  async load(name: ClassName, origin: Origin, from = origin.file ?? resolve('index.js')): Promise<Class | undefined> {
    if (typeof name !== 'string') return name;
    try {
      return isModuleName(name) ? await this.fromModule(name, from) : this.fromKnownClasses(name);
    } catch (error) {
      this.diagnostics.error(origin, `the class "${name}" cannot be loaded: ${messageOf(error)}`);
      return undefined;
    }
  }

  private async fromModule(name: string, from: string): Promise<Class> {
    const [path, exportName] = splitModuleName(name);
    const key = isAbsolute(path) ? path : `${dirname(from)}\n${path}`;
    if (!this.modules.has(key)) {
      const file = findModule(name, from, this.code.prefersTypeScript);
      if (!file) throw new Error('there is no such module. Its path is relative to the file that names it.');
      this.modules.set(key, this.code.load(file));
    }
    const exports = (await this.modules.get(key)) as Record<string, unknown>;
    // Through import(), the exports of a CommonJS module are members of its default export.
    const members: Record<string, unknown> = { default: exports, ...(exports?.default as object), ...exports };
    const found = Object.hasOwn(members, exportName) ? members[exportName] : undefined;
    if (typeof found === 'function') return found as Class;
    const classes = Object.keys(members).filter((each) => typeof members[each] === 'function');
    throw new Error(
      `its module exports no class "${exportName}". After "#", write one of: ${classes.join(', ') || '(none)'}.`,
    );
  }

  /** JavaScript classes have no package, so the last part of the name decides. */
  private fromKnownClasses(name: string): Class {
    if (this.indexed !== this.code.classes.size) {
      this.bySimpleName.clear();
      for (const type of this.code.classes) memoize(this.bySimpleName, type.name, () => []).push(type);
      this.indexed = this.code.classes.size;
    }
    const simpleName = name.split(/[.$]/).at(-1)!;
    const found = this.bySimpleName.get(simpleName) ?? [];
    if (found.length === 1) return found[0];
    if (found.length > 1)
      throw new Error(`${found.length} classes are called ${simpleName}. Choose one with ./module#${simpleName}.`);
    const meant = nearest(simpleName, this.bySimpleName.keys());
    throw new Error(
      `no scanned or listed class is called ${simpleName}. ${meant ? `Did you mean "${meant}"? ` : ''}Scan its file, list it under "components", or write ./module#${simpleName}.`,
    );
  }
}
