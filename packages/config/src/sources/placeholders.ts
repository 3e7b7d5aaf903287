import { printable } from '#core';
import type { PropertyLookup } from '../declaration';

const MAX_NESTING = 32;
const MAX_LENGTH = 1024 * 1024;
const MAX_SUBSTITUTIONS = 10_000;

/**
 * Replaces each `${key}` or `${key:default}`. Keys, defaults and values may hold placeholders too, and `\${` is a
 * literal `${`. The error's message is a full sentence, without an origin.
 */
export function resolvePlaceholders(text: string, sources: PropertyLookup, { emptyTakesDefault = false } = {}): string {
  let substitutions = 0;

  const expand = (input: string, trail: readonly string[], depth: number): string => {
    if (depth > MAX_NESTING) throw new Error(`placeholders nest more than ${MAX_NESTING} deep.`);
    let output = '';
    let position = 0;
    for (let start = input.indexOf('${'); start !== -1; start = input.indexOf('${', position)) {
      if (input[start - 1] === '\\') {
        output += `${input.slice(position, start - 1)}\${`;
        position = start + 2;
        continue;
      }
      const { colon, end } = findBounds(input, start + 2);
      if (end === -1) throw new Error('a placeholder has no closing "}". Add it, or write \\${ for a literal "${".');
      const key = expand(input.slice(start + 2, colon === -1 ? end : colon), trail, depth + 1).trim();
      if (trail.includes(key)) throw new Error(`placeholders refer to each other: ${[...trail, key].join(' -> ')}.`);
      const found = sources.get(key)?.value;
      const value = found === '' && emptyTakesDefault && colon !== -1 ? undefined : found;
      if (value === undefined && colon === -1) {
        const name = printable(key);
        throw new Error(
          `the placeholder \${${name}} has no value. Set it with -D${name}=…, in the environment or in a properties file, or give it a default: \${${name}:value}.`,
        );
      }
      output += input.slice(position, start);
      output +=
        value === undefined
          ? expand(input.slice(colon + 1, end), trail, depth + 1)
          : expand(value, [...trail, key], depth + 1);
      if (output.length > MAX_LENGTH || ++substitutions > MAX_SUBSTITUTIONS) {
        throw new Error(
          `placeholders expand past the limit of ${MAX_LENGTH} characters or ${MAX_SUBSTITUTIONS} substitutions.`,
        );
      }
      position = end + 1;
    }
    return output + input.slice(position);
  };

  return text.includes('${') ? expand(text, [], 0) : text;
}

/** The placeholder's own closing brace and first colon: those of nested braces don't count. */
function findBounds(text: string, from: number): { colon: number; end: number } {
  let colon = -1;
  let open = 0;
  for (let index = from; index < text.length; index++) {
    const char = text[index];
    if (char === '{') open++;
    else if (char === '}' && open-- === 0) return { colon, end: index };
    else if (char === ':' && open === 0 && colon === -1) colon = index;
  }
  return { colon, end: -1 };
}
