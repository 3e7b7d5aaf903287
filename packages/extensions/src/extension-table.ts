import type { RegistryElement, ServerElement } from '#config';
import { suggest } from '#core';
import { CLUSTER_KINDS, type ClusterExtensions } from './cluster';
import type { Filter, Listener } from './filter';
import type { Protocol } from './protocol';
import type { ConfigCenter, Registry } from './registry';
import type { Addon, Runtime } from './runtime';
import type { Serialization } from './serialization';

/** What one extension of each kind is. A factory runs only when its extension is used, once per application. */
export interface ExtensionKinds extends ClusterExtensions {
  protocols: (runtime: Runtime) => Protocol;
  serializations: () => Serialization;
  /** By the scheme of their address. The promise resolves once it is connected, or `check` says not to wait. */
  registries: (config: RegistryElement, runtime: Runtime) => Registry | Promise<Registry>;
  configCenters: (config: ServerElement<'configCenter'>, runtime: Runtime) => ConfigCenter | Promise<ConfigCenter>;
  filters: Filter;
  listeners: Listener;
  /** Runs at every start, and returns nothing if the configuration leaves it off. */
  addons: (runtime: Runtime) => Addon | undefined;
}

export type ExtensionKind = keyof ExtensionKinds;

/** Extensions by kind and name. */
export type Extensions = { readonly [Kind in ExtensionKind]?: Readonly<Record<string, ExtensionKinds[Kind]>> };

const KINDS: readonly ExtensionKind[] = [
  'protocols',
  'serializations',
  'registries',
  'configCenters',
  'filters',
  'listeners',
  'addons',
  ...CLUSTER_KINDS,
];

/** One application's extensions. A later set adds names, or replaces them. */
export class ExtensionTable {
  private readonly byKind = new Map<string, Map<string, unknown>>();

  constructor(...sets: readonly Extensions[]) {
    for (const kind of KINDS) this.byKind.set(kind, new Map());
    for (const [kind, named] of sets.flatMap((set) => Object.entries(set))) {
      const table = this.byKind.get(kind);
      if (!table) throw new TypeError(`"${kind}" is not a kind of extension. ${suggest(kind, this.byKind.keys())}`);
      for (const [name, extension] of Object.entries(named ?? {})) table.set(name, extension);
    }
  }

  all<Kind extends ExtensionKind>(kind: Kind): ReadonlyMap<string, ExtensionKinds[Kind]> {
    return this.byKind.get(kind) as Map<string, ExtensionKinds[Kind]>;
  }

  get<Kind extends ExtensionKind>(kind: Kind, name: string): ExtensionKinds[Kind] {
    const extension = this.all(kind).get(name);
    if (extension === undefined) throw new Error(this.describeMissing(kind, name));
    return extension;
  }

  describeMissing(kind: ExtensionKind, name: string): string {
    return `"${name}" is not among the ${kind}. ${suggest(name, this.all(kind).keys())} Your own go in extensions.${kind}.`;
  }
}
