import { MAX_DEPTH, Weight, type HiddenClasses, type KeyRun } from '#core';

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, ZERO, NINE] = Buffer.from('"\\,:-09');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');
/** An imported constant would be looked up in its module for each value. */
const WEIGHT = Weight;
/** JSON.parse makes a hash table of an object with more keys. */
const MAX_FAST_KEYS = 127;
/** A whole number with more digits may not fit in a slot. */
const MAX_SMALL_DIGITS = 9;
const FRACTION = /[\d.eE+-]*/y;

/** What the values of a JSON text will weigh once it is parsed. It builds none of them, and throws if they nest too deep. */
export function weighJson(text: string, classes: HiddenClasses): number {
  // The keys so far, and their run, of each open container around the innermost. A run of null is not watched.
  const outerKeys: number[] = [];
  const outerRuns: (KeyRun | null | undefined)[] = [];
  let keys = 0;
  let run: KeyRun | null | undefined = null;
  let weight = 0;
  let from = -1;
  let to = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      from = at + 1;
      at = to = endOfString(text, from);
      weight += WEIGHT.String;
    } else if (code === COMMA) weight += WEIGHT.Slot;
    else if (code === COLON) {
      // JSON.parse stops at a colon that follows no key of its own, and builds nothing after it.
      if (from < 0) break;
      const key = from;
      from = -1;
      if (++keys > MAX_FAST_KEYS) {
        // The earlier keys move into the table too.
        weight += WEIGHT.Entry * (keys === MAX_FAST_KEYS + 1 ? keys : 1);
        continue;
      }
      if (keys === 1) run = classes.start(4) ?? null;
      const first = text.charCodeAt(key);
      // A key that is a whole number goes into a table of its own, and an escape may stand for a digit.
      if (isDigit(first) || first === BACKSLASH) weight += WEIGHT.Collection + WEIGHT.Entry;
      if (run === null || (run = run && classes.follow(run, hashOf(text, key, to)))) weight -= WEIGHT.String;
      else weight += WEIGHT.Class;
    } else if (isDigit(code) || code === MINUS) {
      const start = at;
      while (isDigit(text.charCodeAt(at + 1))) at++;
      const next = text.charCodeAt(at + 1);
      if (next !== COMMA && next !== CLOSE_LIST && next !== CLOSE_OBJECT) {
        FRACTION.lastIndex = at + 1;
        FRACTION.test(text);
        at = FRACTION.lastIndex - 1;
        weight += WEIGHT.Number;
      } else if (code === MINUS || at - start >= MAX_SMALL_DIGITS) weight += WEIGHT.Number;
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (outerKeys.push(keys) > MAX_DEPTH) throw new RangeError(`its values nest more than ${MAX_DEPTH} deep`);
      outerRuns.push(run);
      keys = 0;
      weight += WEIGHT.Object;
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      keys = outerKeys.pop() ?? 0;
      run = outerRuns.pop();
    }
  }
  return weight;
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}

function endOfString(text: string, from: number): number {
  const quote = text.indexOf('"', from);
  if (quote >= 0 && text.charCodeAt(quote - 1) !== BACKSLASH) return quote;
  let at = from;
  for (let code; at < text.length && (code = text.charCodeAt(at)) !== QUOTE;) at += code === BACKSLASH ? 2 : 1;
  return at;
}

function hashOf(text: string, from: number, to: number): number {
  let hash = 0;
  for (let at = from; at < to; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >> 2;
}
