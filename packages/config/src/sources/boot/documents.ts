import type { Origin, Property } from '../../declaration';
import type { Diagnostics } from '../../diagnostics';
import { MAX_PROPERTIES_BYTES, parseProperties, readDocuments } from '../properties-file';
import { relaxedKey, toDubboKeys } from './relaxed-keys';

const MAX_YAML_BYTES = 1024 * 1024;

/** One document of a Spring Boot file. */
export class BootDocument {
  private readonly byName: ReadonlyMap<string, Property>;

  constructor(readonly properties: readonly Property[]) {
    this.byName = new Map(properties.map((property) => [relaxedKey(property.key), property]));
  }

  get(key: string): Property | undefined {
    return this.byName.get(relaxedKey(key));
  }
}

export function isYamlFile(file: string): boolean {
  return /\.ya?ml$/i.test(file);
}

/** A file that cannot be read gives no document at all. `origin` is what asked for it. */
export function readBootFile(file: string, origin: Origin, lenient: boolean, diagnostics: Diagnostics): BootDocument[] {
  const parse = (written: string): Property[][] => {
    const text = written.replace(/\r\n?/g, '\n');
    if (!isYamlFile(file) || startsAsProperties(text)) return splitProperties(text, file);
    return (require('./yaml') as typeof import('./yaml')).parseYaml(text, file);
  };
  const limit = isYamlFile(file) ? MAX_YAML_BYTES : MAX_PROPERTIES_BYTES;
  return readDocuments(file, limit, parse, origin, diagnostics).map(
    (document) => new BootDocument(toDubboKeys(document).map((each) => ({ ...each, relaxed: true, lenient }))),
  );
}

/** `dubbo.properties.file` may name a file of `key=value` lines, whatever its extension. */
function startsAsProperties(text: string): boolean {
  return /^[\w.-]+ *=/.test(/^[^#\s].*/m.exec(text)?.[0] ?? '');
}

/** As in Spring Boot, `#---` or `!---` starts a document, unless it is indented or follows a comment of its kind. */
function splitProperties(text: string, file: string): Property[][] {
  const lines = text.split('\n');
  const starts = lines.flatMap((line, index) =>
    /^[#!]---\s*$/.test(line) && !lines[index - 1]?.trimStart().startsWith(line[0]) ? index + 1 : [],
  );
  const documents: Property[][] = [[]];
  for (const property of parseProperties(text, 'properties', file)) {
    while (property.origin.line! > starts[documents.length - 1]) documents.push([]);
    documents[documents.length - 1].push(property);
  }
  return documents;
}
