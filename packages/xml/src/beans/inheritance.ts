import type { Diagnostics } from '#config';
import type { PropertyDraft, ValueDraft } from './draft';
import type { DraftRegistry, PlacedDraft } from './registry';

const MAX_PARENTS = 100;

/** Resolves aliases, and merges each draft with its `parent`. */
export class Inheritance {
  constructor(
    private readonly registry: DraftRegistry,
    private readonly diagnostics: Diagnostics,
    /** Says whether a parent that these files lack is an error or a warning. */
    private readonly missing: 'error' | 'warn',
  ) {}

  /** The id that an alias leads to. Undefined if aliases form a cycle. */
  canonical(name: string): string | undefined {
    const { aliases } = this.registry;
    let id = name;
    for (let steps = 0; aliases.has(id); steps++) {
      if (steps >= MAX_PARENTS) return undefined;
      id = aliases.get(id)!.id;
    }
    return id;
  }

  /** Returns undefined, with a diagnostic, if a parent cannot be found. */
  complete(draft: PlacedDraft, trail: readonly string[] = []): PlacedDraft | undefined {
    if (draft.parent === undefined) return draft;
    const { beans } = this.registry;
    const id = this.canonical(draft.parent) ?? draft.parent;
    if (trail.includes(id) || trail.length >= MAX_PARENTS) {
      const chain = [...trail, id].join(' -> ');
      this.diagnostics.error(
        draft.origin,
        `parents form a cycle, or a chain of over ${MAX_PARENTS}: ${chain}. Remove one.`,
      );
      return undefined;
    }
    if (!beans.has(id)) {
      this.diagnostics[this.missing](
        draft.origin,
        `no <bean> has the id "${id}" to be its parent. Define it, or import its file.`,
      );
      return undefined;
    }
    const parent = this.complete(beans.get(id)!, [...trail, id]);
    return parent && extend(parent, draft);
  }
}

/** As in Spring, `abstract`, `lazy-init`, `autowire` and `depends-on` are the child's own. */
function extend(parent: PlacedDraft, child: PlacedDraft): PlacedDraft {
  const properties = new Map<string, PropertyDraft>(parent.properties);
  for (const [name, property] of child.properties)
    properties.set(name, { ...property, value: merged(properties.get(name)?.value, property.value) });
  const kept = parent.args.filter(({ place }) => place === undefined || !child.args.some((own) => own.place === place));
  return {
    ...child,
    parent: undefined,
    type: child.type ?? parent.type,
    scope: child.scope ?? parent.scope,
    initMethod: child.initMethod ?? parent.initMethod,
    destroyMethod: child.destroyMethod ?? parent.destroyMethod,
    factoryMethod: child.factoryMethod ?? parent.factoryMethod,
    factoryBean: child.factoryBean ?? parent.factoryBean,
    args: [...kept, ...child.args],
    properties,
  };
}

function merged(inherited: ValueDraft | undefined, own: ValueDraft): ValueDraft {
  if (!('items' in own) || !own.merge || inherited?.kind !== own.kind) return own;
  return { ...own, items: [...inherited.items, ...own.items] };
}
