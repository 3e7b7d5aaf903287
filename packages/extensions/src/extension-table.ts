import { suggest } from '#core';
import { CLUSTER_KINDS } from './cluster';
import type { ExtensionKind, ExtensionKinds, ExtensionLookup } from './runtime';

/** Extensions by kind and name. */
export type Extensions = { readonly [Kind in ExtensionKind]?: Readonly<Record<string, ExtensionKinds[Kind]>> };

const KINDS: readonly ExtensionKind[] = [
  'protocols',
  'serializations',
  'registries',
  'configCenters',
  'metadataReports',
  'filters',
  'listeners',
  'addons',
  ...CLUSTER_KINDS,
];

/** One application's extensions. A later set adds names, or replaces them. */
export class ExtensionTable implements ExtensionLookup {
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
