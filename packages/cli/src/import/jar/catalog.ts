import { printable } from '#core';
import { Identifiers } from '../identifiers';
import { capitalize } from '../jdk-types';
import type { Declaration, Mapped, Pojo } from '../mapped';
import { isClassName, simpleNameOf } from '../type-name';
import { cyclesOf } from './graph';
import type { TypeVariable } from './signature';

/** Writes a declaration. `isLate` says whether a type names one that is further down. */
export type Write = (isLate: (mapped: Mapped) => boolean) => string;

/** One declaration of the output. It is named first, and made later, so that no chain of classes needs a deep stack. */
export class Item implements Pojo {
  readonly uses = new Set<Item>();
  /** What could not be mapped in it, as sentences of one line. */
  readonly notes = new Set<string>();
  /** The name in code of each type variable of its class. */
  readonly variables = new Map<string, string>();
  /** Those of `variables` that its code names. */
  readonly usedVariables = new Set<string>();
  /** The generic declarations that lead back to this one, if it is generic and any does. */
  cycle: ReadonlySet<Item> | undefined;
  /** It can name later declarations through getters, so in a cycle it goes first. */
  hasGetters = false;
  /** Its values have a `class` field, since nothing else tells them from those of another class. */
  isTagged = false;
  strictFields: string | undefined;
  doc: readonly string[] = [];
  write: Write = () => '';

  constructor(
    readonly identifier: string,
    readonly className: string,
    readonly make: (item: Item) => Write,
  ) {}

  note(text: string): void {
    this.notes.add(printable(text, 600));
  }

  use(declarations: readonly Declaration[] = []): void {
    for (const each of declarations) this.uses.add(each as Item);
  }
}

interface Naming {
  readonly className: string;
  /** Default: the simple name of the class. */
  readonly name?: string;
  readonly variables?: readonly TypeVariable[];
}

/** All the declarations of one import, each made once. */
export class Catalog {
  readonly identifiers = new Identifiers(['Error', 'Number', 'Partial', 'SchemaOf']);
  private readonly items = new Map<string, Item>();
  private readonly pending: Item[] = [];
  private readonly variableNames = new Map<string, string>();

  /** The declaration of this kind for a class. `make` runs later, and only for the first that asks. */
  declare(kind: string, { className, name, variables = [] }: Naming, make: (item: Item) => Write): Item {
    const key = `${kind} ${className}`;
    let item = this.items.get(key);
    if (!item) {
      const identifier = this.identifiers.claim(name ?? this.distinctNameOf(className));
      item = new Item(identifier, className, make);
      for (const [index, each] of variables.entries())
        item.variables.set(each.name, this.variableNameOf(each.name, index));
      this.items.set(key, item);
      this.pending.push(item);
    }
    return item;
  }

  /** Makes all that has been declared, and all that this leads to. */
  finish(): void {
    this.makePending();
    const genericUses = (item: Item): Item[] => [...item.uses].filter(({ variables }) => variables.size > 0);
    const generics = [...this.items.values()].filter(({ variables }) => variables.size > 0);
    for (const group of cyclesOf(generics, genericUses)) {
      if (group.length === 1 && !group[0].uses.has(group[0])) continue;
      // Only now is it known that these are recursive, which changes how they pass on their arguments.
      const cycle = new Set(group);
      for (const item of group) {
        item.cycle = cycle;
        item.uses.clear();
        item.usedVariables.clear();
        this.pending.push(item);
      }
    }
    this.makePending();
  }

  private makePending(): void {
    for (const item of this.pending) item.write = item.make(item);
    this.pending.length = 0;
  }

  /** The second `Status` is better known by its package than by a number. */
  private distinctNameOf(className: string): string {
    if (this.identifiers.isFree(className)) return className;
    return (className.split('.').at(-2) ?? '') + capitalize(simpleNameOf(className));
  }

  /** No declaration may have the name of a variable, which would hide it. */
  private variableNameOf(given: string, index: number): string {
    const name = isClassName(given) && !given.includes('.') ? given : `T${index}`;
    if (!this.variableNames.has(name)) this.variableNames.set(name, this.identifiers.claim(name));
    return this.variableNames.get(name)!;
  }
}
