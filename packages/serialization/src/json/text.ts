import { isUtf8 } from 'node:buffer';
import { decodeUnicode } from '#config';
import { MAX_DEPTH } from '#core';

const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

/** JSON.parse with a limit on nesting. Bytes may be UTF-8 or UTF-16, with or without a byte-order mark. */
export function parseJson(source: string | Buffer): unknown {
  const text = typeof source === 'string' ? source : decode(source);
  if (text.length > MAX_DEPTH) checkDepth(text);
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

function checkDepth(text: string): void {
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
    else if ((code === OPEN_LIST || code === OPEN_OBJECT) && ++depth > MAX_DEPTH) {
      throw new RangeError(`its values nest more than ${MAX_DEPTH} deep`);
    }
  }
}
