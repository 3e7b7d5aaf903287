import { capitalize } from './jdk-types';
import { simpleNameOf } from './type-name';

/** Globals that every contract or its compiled form relies on. */
const TAKEN = ['Array', 'Date', 'Map', 'Object', 'Promise', 'Record', 'Reflect', 'Set', 'Symbol', 'Uint8Array'];

/** Hands out the names of declarations, each once. */
export class Identifiers {
  /** Each with the last number that was put after it. */
  private readonly taken: Map<string, number>;

  constructor(alsoTaken: readonly string[] = []) {
    this.taken = new Map([...TAKEN, ...alsoTaken].map((name) => [name, 1]));
  }

  isFree(className: string): boolean {
    return !this.taken.has(baseOf(className));
  }

  /** The class's simple name, with a number if that is taken. */
  claim(className: string): string {
    const base = baseOf(className);
    let identifier = base;
    for (let count = this.taken.get(base) ?? 1; this.taken.has(identifier);) {
      identifier = `${base}${++count}`;
      this.taken.set(base, count);
    }
    this.taken.set(identifier, 1);
    return identifier;
  }
}

function baseOf(className: string): string {
  const simple = simpleNameOf(className).replaceAll('$', '');
  return /^\p{L}/u.test(simple) ? capitalize(simple) : `Java${simple}`;
}
