import { messageOf } from '#core';
import type { Origin } from '../declaration';
import type { Diagnostics } from '../diagnostics';
import type { Property } from './property-sources';
import { decodeUnicode, readLimited } from './text-file';

export const MAX_PROPERTIES_BYTES = 4 * 1024 * 1024;

/** Reads a Java .properties file. `origin` is what asked for it, and takes the blame if it cannot be read. */
export function readPropertiesFile(file: string, origin: Origin, diagnostics: Diagnostics): Property[] {
  try {
    const bytes = readLimited(file, MAX_PROPERTIES_BYTES);
    const unicode = decodeUnicode(bytes);
    const properties = parseProperties(unicode ?? bytes.toString('latin1'), 'properties', file);
    const guessed = unicode === undefined && properties.find(({ value }) => /[\x80-\xff]/.test(value));
    if (guessed) {
      const problem =
        'the file is not UTF-8, so it was read as ISO-8859-1, as Java does. If that is wrong, save it as UTF-8.';
      diagnostics.warn(guessed.origin, problem);
    }
    return properties;
  } catch (error) {
    diagnostics.error(origin, `the properties file ${file} ${messageOf(error)}.`);
    return [];
  }
}

export function parseProperties(text: string, source: Origin['source'], file: string): Property[] {
  const { parseLines, Pair } = require('dot-properties') as typeof import('dot-properties');
  const normalised = text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  const properties: Property[] = [];
  let line = 1;
  let nextBreak = normalised.indexOf('\n');
  for (const node of parseLines(normalised, true)) {
    if (!(node instanceof Pair)) continue;
    for (; nextBreak !== -1 && nextBreak < node.range[0]; nextBreak = normalised.indexOf('\n', nextBreak + 1)) line++;
    const key = node.key.trim();
    properties.push({ key, value: node.value.trim(), origin: { source, description: `property ${key}`, file, line } });
  }
  return properties;
}
