import { bareCodeOf, writeFile, writeList, type ContractSource } from '../code';
import type { Mapped } from '../mapped';
import type { Item } from './catalog';
import { SCHEMA_OF } from './declarations';
import { cyclesOf } from './graph';

/** The file of the declarations that several contracts need. */
export interface SharedFile {
  readonly fileName: string;
  /** How the other files name it. */
  readonly specifier: string;
}

/** Puts each declaration in the file of the one contract that needs it, or else in the shared one, which comes first. */
export function layOut(contracts: ReadonlyMap<Item, string>, shared: SharedFile): ContractSource[] {
  const groups = cyclesOf(contracts.keys(), ({ uses }) => uses);
  const homes = new Map(contracts);
  const settle = (item: Item, home: string): unknown =>
    homes.set(item, (homes.get(item) ?? home) === home ? home : shared.fileName);
  // Backwards, each group comes after all that need it.
  for (const group of groups.toReversed()) {
    const wanted = new Set(group.flatMap((item) => homes.get(item) ?? []));
    const home = wanted.size === 1 ? [...wanted][0] : shared.fileName;
    for (const item of group) homes.set(item, home);
    for (const item of group) for (const used of item.uses) settle(used, home);
  }
  const files = new Map([shared.fileName, ...contracts.values()].map((name) => [name, [] as Item[]]));
  for (const group of groups) {
    for (const item of group.sort((one, other) => Number(other.hasGetters) - Number(one.hasGetters)))
      files.get(homes.get(item)!)!.push(item);
  }
  const sharedItems = new Set(files.get(shared.fileName));
  if (sharedItems.size === 0) files.delete(shared.fileName);
  return [...files].map(([name, items]) => {
    const imported =
      name === shared.fileName ? [] : items.flatMap(({ uses }) => [...uses].filter((each) => sharedItems.has(each)));
    const body = writeBody(items);
    const imports = items.length === 0 || imported.length > 0 ? writeImports(imported, body, shared) : [];
    return writeFile(name, body, [...new Set(items.flatMap(({ notes }) => [...notes]))], imports);
  });
}

function writeBody(items: readonly Item[]): string {
  const unwritten = new Set<unknown>(items);
  const isLate = ({ uses = [] }: Mapped): boolean => uses.some((each) => unwritten.has(each));
  const texts = items.map((item) => {
    const text = item.write(isLate);
    unwritten.delete(item);
    return text;
  });
  return [...(texts.some((text) => bareCodeOf(text).includes('SchemaOf<')) ? [SCHEMA_OF] : []), ...texts].join('\n\n');
}

/** A contract's file also offers the shared types, so its users need not know which those are. */
function writeImports(imported: readonly Item[], body: string, { specifier }: SharedFile): string[] {
  const words = new Set(bareCodeOf(body).match(/[\p{ID_Continue}$]+/gu));
  const offered = new Set(imported.flatMap(({ identifier, strictFields }) => [identifier, strictFields ?? identifier]));
  const names = [...offered].filter((name) => words.has(name)).sort();
  return [
    ...(names.length > 0 ? [writeList('import {', names, `} from '${specifier}';`), ''] : []),
    `export * from '${specifier}';`,
  ];
}
