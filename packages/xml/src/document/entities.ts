import { printable } from '#core';
import { blankComments, DocumentError } from './decode';

/** Entities may add this many characters to one file. */
const MAX_ENTITY_GROWTH = 1024 * 1024;
const MAX_ENTITY_NESTING = 16;

const DECLARATION = /<!ENTITY\s+(%\s+)?([^\s"'<>]+)\s+(?:"([^"]*)"|'([^']*)')?/g;

/**
 * Adds a DOCTYPE's own entities to the parser's table, each expanded when it is used. A DTD that the DOCTYPE only
 * names is never read.
 */
export function declareEntities(doctype: string, table: Record<string, string>): void {
  let growth = 0;
  const trail: string[] = [];

  const replace = (reference: string, name: string): string => {
    if (name.startsWith('#')) {
      const code = Number(name.replace('#', '0'));
      if (code > 0 && code <= 0x10ffff) return String.fromCodePoint(code);
    } else if (name in table) return table[name];
    throw new DocumentError(`an entity holds ${printable(reference, 40)}, which is not defined. Define or remove it.`);
  };

  const expand = (name: string, text: string): string => {
    growth += text.length + 1;
    if (growth > MAX_ENTITY_GROWTH)
      throw new DocumentError(`entities expand past the limit of ${MAX_ENTITY_GROWTH} characters. Use placeholders.`);
    if (trail.includes(name) || trail.length >= MAX_ENTITY_NESTING) {
      const chain = printable([...trail, name].join(' -> '));
      throw new DocumentError(
        `entities form a cycle, or nest over ${MAX_ENTITY_NESTING} deep: ${chain}. Flatten them.`,
      );
    }
    if (text.includes('<'))
      throw new DocumentError(`the entity "${name}" holds markup. Put that in a file of its own, and <import> it.`);
    trail.push(name);
    const expanded = text.replace(/&([^&;]*);/g, replace);
    trail.pop();
    return expanded;
  };

  for (const [, isParameter, name, doubleQuoted, singleQuoted] of blankComments(doctype).matchAll(DECLARATION)) {
    const text = (doubleQuoted ?? singleQuoted) as string | undefined;
    if (text === undefined || isParameter) {
      throw new DocumentError(
        `the ${text === undefined ? 'external' : 'parameter'} entity "${printable(name, 80)}" is refused. Use <import> for a file, and a placeholder for a value.`,
      );
    }
    if (!(name in table)) Object.defineProperty(table, name, { get: () => expand(name, text) });
  }
}
