/**
 * What values take of a 64-bit V8 heap, in bytes. A string's characters and a Buffer's bytes are left out, since the
 * message's own length stands for them.
 */
export const Weight = {
  /** A place in an array or in a small object. It holds a small integer, a boolean or null at no further cost. */
  Slot: 8,
  /** A place in an array that grows as it is filled, with its spare room and the old copy. */
  GrowingSlot: 16,
  /** The room that such an array is given at its first item. */
  FirstGrowth: 128,
  /** A place in a Map, a Set or an object with many keys. */
  Entry: 64,
  Number: 16,
  String: 32,
  BigInt: 32,
  Array: 48,
  Object: 56,
  /** The hidden class that the engine makes for a key which has not followed the same keys before. */
  Class: 144,
  Date: 112,
  /** An empty Map or Set. */
  Collection: 192,
  Bytes: 256,
} as const;

/** An object has room for this many fields in itself. */
const INLINE_FIELDS = 4;
/** An object that is filled key by key becomes a hash table past this many. */
export const MAX_FAST_FIELDS = 16;
/** Keys that are small whole numbers go into an array with a place for every number up to them. */
const MAX_INDEX_GAP = 1024;
const MAX_UNCHECKED_INDEX = 5000;

/** The weight of an object that has this many fields, and shares its hidden class with others. */
export function weightOfFields(count: number): number {
  if (count <= INLINE_FIELDS) return Weight.Object;
  return Weight.Object + (count <= MAX_FAST_FIELDS ? count * Weight.Slot : count * Weight.Entry);
}

/** What an object weighs besides, for those of its keys that are whole numbers. */
function weightOfIndexes(keys: readonly string[]): number {
  let count = 0;
  let lowest = Infinity;
  let highest = 0;
  for (const key of keys) {
    const first = key.charCodeAt(0);
    const index = first >= 0x30 && first <= 0x39 && key.length <= 10 ? Number(key) : NaN;
    if (!Number.isInteger(index)) continue;
    count++;
    lowest = Math.min(lowest, index);
    highest = Math.max(highest, index);
  }
  if (count === 0) return 0;
  const array = lowest < MAX_INDEX_GAP ? Math.min(highest, MAX_UNCHECKED_INDEX) * 1.5 * Weight.Slot : 0;
  return Weight.Collection + array + (count <= MAX_FAST_FIELDS ? count * Weight.Entry : 0);
}

/** The square stands for the time that printing a long one takes. */
export function weightOfBigInt(bits: number): number {
  return Weight.BigInt + Math.ceil(bits / 8 + (bits / 256) ** 2);
}

/** The weight of a value that was just made, without the values that it holds. */
export function weightOf(value: unknown): number {
  switch (typeof value) {
    case 'string':
      return value.length > 1 ? Weight.String : 0;
    case 'number':
      return (value | 0) === value ? 0 : Weight.Number;
    case 'bigint':
      return Weight.BigInt;
    case 'object':
      if (value === null) return 0;
      if (Array.isArray(value)) return Weight.Array + value.length * Weight.Slot;
      if (value instanceof Date) return Weight.Date;
      if (ArrayBuffer.isView(value)) return Weight.Bytes;
      if (value instanceof Map || value instanceof Set) return Weight.Collection + value.size * Weight.Entry;
      return weightOfFields(Object.keys(value).length);
    default:
      return 0;
  }
}

/** The keys that have followed one run of keys. A key may be given as its hash. */
export type KeyRun = Map<string | number, KeyRun>;

/** The engine links about 1,500 classes to one, and past that makes a new one for every object. These two stay under that. */
const UNWATCHED_KEYS = 1000;
const MAX_BRANCHES = 500;
const MAX_RUNS = 16 * 1024;
/** A message names a key once, but a check or a reply may spell it out for each object. So a longer one weighs its excess. */
const SHORT_KEY = 16;

/** Whether a key weighs no more than its place. */
export function isOrdinaryKey(key: string): boolean {
  return key.length <= SHORT_KEY && key.charCodeAt(0) > 0x39;
}

/** Follows the hidden classes that the objects of one message need, to tell which of them are shared. */
export class HiddenClasses {
  private root: KeyRun | undefined = undefined;
  private unwatched = UNWATCHED_KEYS;
  private runs = 0;
  private orders: Set<number> | undefined = undefined;

  /** Where an object with this many keys starts. Undefined while the message has had too few keys to matter. */
  start(keys: number): KeyRun | undefined {
    return this.root ?? ((this.unwatched -= keys) < 0 ? (this.root = new Map()) : undefined);
  }

  /** Undefined if an object needs a class of its own from this key on. */
  follow(run: KeyRun | undefined, key: string | number): KeyRun | undefined {
    let next = run?.get(key);
    if (next || !run || run.size >= MAX_BRANCHES || this.runs >= MAX_RUNS) return next;
    this.runs++;
    run.set(key, (next = new Map()));
    return next;
  }

  /** The weight of an object with `count` of a contract's fields. `order` is a hash of which they are. */
  weighSelection(order: number, count: number): number {
    const weight = weightOfFields(count);
    if ((this.unwatched -= count) >= 0 || (this.orders ??= new Set()).has(order)) return weight;
    this.orders.add(order);
    // It shares the classes of its first fields with earlier objects.
    return weight + (count * Weight.Class) / 2;
  }

  /** Like `weigh`, for an object that was given `count` keys. It is quick if they are all ordinary, and few so far. */
  weighObject(fields: object, count: number, areOrdinary: boolean): number {
    if (!areOrdinary || this.unwatched < count) return this.weigh(Object.keys(fields));
    this.unwatched -= count;
    return weightOfFields(count);
  }

  /** The weight of each object that is given these keys one by one. */
  weigh(keys: readonly string[]): number {
    let weight = weightOfFields(keys.length);
    let mayHaveIndexes = false;
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      if (key.length > SHORT_KEY) weight += key.length - SHORT_KEY;
      else if (key.charCodeAt(0) <= 0x39) mayHaveIndexes = true;
    }
    if (mayHaveIndexes) weight += weightOfIndexes(keys);
    let run = this.start(keys.length);
    if (!run) return weight;
    for (let index = 0; index < keys.length && index < MAX_FAST_FIELDS; index++)
      if (!(run = this.follow(run, keys[index]))) weight += Weight.Class;
    return weight;
  }
}
