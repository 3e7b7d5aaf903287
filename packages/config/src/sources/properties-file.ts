import { messageOf, printable } from '#core';
import type { Origin, Property } from '../declaration';
import { ConfigError, type Diagnostics } from '../diagnostics';
import { decodeUnicode, readLimited } from './text-file';

export const MAX_PROPERTIES_BYTES = 4 * 1024 * 1024;
const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** Reads a Java .properties file. `origin` is what asked for it, and takes the blame if it cannot be read. */
export function readPropertiesFile(file: string, origin: Origin, diagnostics: Diagnostics): Property[] {
  const parse = (text: string): Property[][] => [parseProperties(text, 'properties', file)];
  return readDocuments(file, MAX_PROPERTIES_BYTES, parse, origin, diagnostics).flat();
}

/** Decodes a file of at most `limit` bytes for `parse`, and reports what goes wrong in either step. */
export function readDocuments(
  file: string,
  limit: number,
  parse: (text: string) => Property[][],
  origin: Origin,
  diagnostics: Diagnostics,
): Property[][] {
  try {
    const bytes = readLimited(file, limit);
    const unicode = decodeUnicode(bytes);
    const documents = parse(unicode ?? bytes.toString('latin1'));
    const guessed = unicode === undefined && documents.flat().find(({ value }) => /[\x80-\xff]/.test(value));
    if (guessed) {
      const problem =
        'the file is not UTF-8, so it was read as ISO-8859-1, as Java does. If that is wrong, save it as UTF-8.';
      diagnostics.warn(guessed.origin, problem);
    }
    return documents;
  } catch (error) {
    if (error instanceof ConfigError) diagnostics.all.push(...error.diagnostics);
    else diagnostics.error(origin, `the properties file ${file} ${messageOf(error)}.`);
    return [];
  }
}

/** Reads as java.util.Properties does, but drops the spaces at a value's end unless they are escaped. */
export function parseProperties(text: string, source: Origin['source'], file: string): Property[] {
  const { parseLines, Pair } = require('dot-properties') as typeof import('dot-properties');
  const normalised = text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  const properties: Property[] = [];
  let line = 1;
  let nextBreak = normalised.indexOf('\n');
  for (const node of parseLines(normalised, true)) {
    if (!(node instanceof Pair)) continue;
    for (; nextBreak !== -1 && nextBreak < node.range[0]; nextBreak = normalised.indexOf('\n', nextBreak + 1)) line++;
    const [keyStart, keyEnd, valueStart, valueEnd] = node.range;
    const origin = propertyOrigin(node.key.trim(), source, file, line);
    const key = unescape(normalised.slice(keyStart, keyEnd), origin);
    properties.push({ key, value: unescape(normalised.slice(valueStart, valueEnd), origin), origin });
  }
  return properties;
}

export function propertyOrigin(key: string, source: Origin['source'], file: string, line: number): Origin {
  return { source, description: `property ${printable(key)}`, file, line };
}

/** The library's own values cannot tell an escaped space from a stray one, and it lets a malformed `\u` pass. */
function unescape(written: string, origin: Origin): string {
  const joined = written
    .replace(/\\(?:\n[ \t\f]*|$|([^]))/g, (all, escaped?: string) => (escaped ? all : ''))
    .trimStart();
  // The first of the spaces at the end may be escaped, so it stays until the escapes are read.
  return joined.slice(0, joined.trimEnd().length + 1).replace(/\\(u[\da-fA-F]{4}|[^])|\s$/g, (_all, code?: string) => {
    if (code === undefined) return '';
    if (code === 'u')
      throw ConfigError.at(origin, 'a \\u is not followed by four hexadecimal digits. Write \\\\ for a backslash.');
    return code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code);
  });
}
