import { compare, isClassName } from '../type-name';
import type { Entry } from './archive';
import { MalformedClass } from './bytes';
import { readClassFile, readClassHeader, type ClassFile, type ClassHeader } from './class-file';

export interface ListedClass extends ClassHeader {
  readonly entry: Entry;
}

/** The classes of all jars. As in Java, the first of a name counts. Only those that are asked for are read whole. */
export class ClassPath {
  /** In the order of their names, which are all fit to stand in code. */
  readonly listed: readonly ListedClass[];
  private readonly byName = new Map<string, ListedClass>();
  private readonly files = new Map<string, ClassFile>();
  private readonly subtypes = new Map<string, string[]>();

  constructor(entries: readonly Entry[]) {
    for (const entry of entries) {
      const header = parse(entry, readClassHeader);
      if (isClassName(header.name) && !this.byName.has(header.name)) this.byName.set(header.name, { ...header, entry });
    }
    this.listed = [...this.byName.values()].sort((one, other) => compare(one.name, other.name));
    for (const { name, supertypeNames } of this.listed) {
      for (const supertype of supertypeNames) {
        if (!this.subtypes.has(supertype)) this.subtypes.set(supertype, []);
        this.subtypes.get(supertype)!.push(name);
      }
    }
  }

  find(name: string): ClassFile | undefined {
    const listed = this.byName.get(name);
    if (listed && !this.files.has(name)) this.files.set(name, parse(listed.entry, readClassFile));
    return this.files.get(name);
  }

  /** Every class and interface below this one. */
  descendantsOf(name: string): ClassFile[] {
    const found = new Set([name]);
    for (const each of found) for (const subtype of this.subtypes.get(each) ?? []) found.add(subtype);
    found.delete(name);
    return [...found].sort(compare).map((each) => this.find(each)!);
  }
}

function parse<Parsed>(entry: Entry, read: (bytes: Buffer) => Parsed): Parsed {
  try {
    return read(entry.read());
  } catch (error) {
    if (!(error instanceof MalformedClass)) throw error;
    throw new Error(`${entry.place} is damaged: ${error.message}. Download or build it again.`, { cause: error });
  }
}
