import { isUtf8 } from 'node:buffer';
import { decodeUnicode } from '#config';
import { MAX_DEPTH, ValueBudget } from '#core';
import { weighJson } from './weighing';

/** JSON.parse within the current budget and a limit on nesting. Bytes may be UTF-8 or UTF-16, with or without a byte-order mark. */
export function parseJson(source: string | Buffer): unknown {
  const text = typeof source === 'string' ? source : decode(source);
  if (text.length > MAX_DEPTH) {
    const budget = ValueBudget.current();
    budget.spend(weighJson(text, budget.classes));
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8's own message quotes the text, which may hold a secret.
    const position = / at position \d+/.exec((error as Error).message)?.[0] ?? '';
    throw new SyntaxError(`it is not valid JSON${position}`, { cause: error });
  }
}

function decode(bytes: Buffer): string {
  if (bytes[0] > 0 && bytes[0] < 0x80 && bytes[1] !== 0 && isUtf8(bytes)) return bytes.toString();
  let text: string | undefined;
  try {
    text = decodeUnicode(bytes);
  } catch {
    // UTF-32 gets the same answer as a legacy code page.
  }
  if (text === undefined) throw new SyntaxError('it is not UTF-8');
  return text;
}
