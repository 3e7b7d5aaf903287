import { Composer, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, Parser, visit } from 'yaml';
import type { Alias, CST, Document, ErrorCode, Node, Scalar, YAMLMap } from 'yaml';
import type { Origin, Property } from '../../declaration';
import { ConfigError } from '../../diagnostics';
import { isSecretName } from '../../resolving/settings';
import { propertyOrigin } from '../properties-file';
import { indentContinuations } from './loose-indentation';

const MAX_DEPTH = 64;
const MAX_KEY_LENGTH = 1024;
/** These two count what aliases and merge keys repeat, so they bound what a small file can expand to. */
const MAX_ENTRIES = 100_000;
const MAX_EXPANDED_LENGTH = 16 * 1024 * 1024;

const TOO_DEEP = `it nests more than ${MAX_DEPTH} deep, or an alias stands inside its own anchor.`;
const QUOTE = 'If this is a value, put it in quotes.';
const KNOWN_TAG = /^(!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge|timestamp))$/;

/** The library's own messages quote the file, and so could show a password. */
const PROBLEMS: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'it is indented with a tab. Use spaces.',
  BAD_INDENT: 'the indentation does not match the lines above, or a bracket is not closed.',
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts no valid escape. Use single quotes, or write \\\\.',
  BAD_SCALAR_START: 'a value that starts with @, `, % or a comma must be in quotes.',
  BLOCK_AS_IMPLICIT_KEY: 'the next line is indented too far, or a value holds ": " and needs quotes.',
  MULTILINE_IMPLICIT_KEY: 'a key needs a colon, and a space after it.',
  MISSING_CHAR: 'a closing quote or bracket, a colon or a space is missing.',
};

/** Flattens each document to Spring's keys, such as `a.b[0].c`. Every scalar but null stays the text that was typed. */
export function parseYaml(text: string, file: string): Property[][] {
  // Text that was copied from a web page often has no-break spaces in its indentation and around its colons.
  const spaced = text.replace(/^[ \u00a0-]*(?:\w[\w.-]*[ \u00a0]*:[ \u00a0]*)?/gm, (start) =>
    start.replaceAll('\u00a0', ' '),
  );
  try {
    return new YamlReader(file).read(spaced);
  } catch (error) {
    const mended = indentContinuations(respellMavenPlaceholders(spaced));
    if (mended === spaced) throw error;
    return new YamlReader(file).read(mended);
  }
}

/**
 * Maven fills in `@project.version@` before Spring reads the file, and until then it is not YAML. A secret is left alone,
 * since a message about a missing placeholder would show it.
 */
function respellMavenPlaceholders(text: string): string {
  return text.replace(/^([ -]*(?:(\w[\w.-]*): +)?)@([\w.-]+)@/gm, (all, start: string, key = '', name: string) =>
    isSecretName(key) ? all : `${start}\${${name}}`,
  );
}

function isDubboSecret(path: string, name: string): boolean {
  return /^dubbo\b/i.test(path) && isSecretName(name);
}

interface Entry {
  readonly key: Scalar;
  readonly value: unknown;
}

class YamlReader {
  private readonly lines = new LineCounter();
  private readonly targets = new Map<Alias, Node>();
  private entries = 0;
  private length = 0;

  constructor(private readonly file: string) {}

  read(text: string): Property[][] {
    // The library's search for duplicate keys takes quadratic time, so `entriesOf` does that.
    const composer = new Composer({ schema: 'failsafe', customTags: ['null'], uniqueKeys: false, merge: false });
    return Array.from(composer.compose(this.tokens(text), true, text.length), (document) => {
      const [error] = document.errors;
      if (error) this.fail(error.pos[0], PROBLEMS[error.code] ?? `it is not valid YAML here (${error.code}). ${QUOTE}`);
      this.link(document);
      const { contents } = document;
      if (!contents || (isScalar(contents) && !contents.value)) return [];
      if (!isMap(contents)) this.fail(contents, 'a document must consist of "key: value" lines.');
      const properties: Property[] = [];
      this.flatten(contents, '', contents, 0, properties);
      return properties;
    });
  }

  /** Watches the depth while it parses, since the library builds documents by recursion. */
  private *tokens(text: string): Generator<CST.Token> {
    const parser = new Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      if (parser.stack.length > MAX_DEPTH + 2) this.fail(parser.offset, TOO_DEEP);
    }
    yield* parser.end();
  }

  /** Finds each alias's anchor in one pass. */
  private link(document: Document): void {
    const anchors = new Map<string, Node>();
    visit(document, {
      Node: (_key, node) => {
        if (isAlias(node))
          this.targets.set(node, anchors.get(node.source) ?? this.fail(node, `* names no anchor above it. ${QUOTE}`));
        else if (node.anchor) anchors.set(node.anchor, node);
        if (node.tag && !KNOWN_TAG.test(node.tag)) this.fail(node, `! starts a tag that is not supported. ${QUOTE}`);
      },
    });
  }

  /** `place` is the key or list item whose line the value gets. */
  private flatten(written: unknown, path: string, place: Node, depth: number, into: Property[]): void {
    const node = this.follow(written, place, depth);
    if (path.length > MAX_KEY_LENGTH) this.fail(place, `a key is longer than ${MAX_KEY_LENGTH} characters.`);
    if (isMap(node)) {
      for (const [name, { key, value }] of this.entriesOf(node, depth)) {
        const separator = path === '' || name.startsWith('[') ? '' : '.';
        if (value === null) this.refuseLoneKey(name, path, key);
        this.flatten(value, path + separator + name, key, depth + 1, into);
      }
    } else if (isSeq(node) && node.items.length > 0) {
      node.items.forEach((item, index) => this.flatten(item, `${path}[${index}]`, item as Node, depth + 1, into));
    } else {
      const value = isScalar(node) ? ((node.value as string | null) ?? '') : '';
      if (isScalar(node) && node.type === 'PLAIN') this.refuseJoinedPair(/ (.*)/.exec(value)?.[1] ?? '', path, node);
      this.length += path.length + value.length;
      if (this.length > MAX_EXPANDED_LENGTH)
        this.fail(place, `it expands to more than ${MAX_EXPANDED_LENGTH} characters.`);
      into.push({ key: path, value, origin: propertyOrigin(path, 'properties', this.file, this.lineOf(place)) });
    }
  }

  /** YAML reads `{password:x}` and `password: {x}` as keys without a value. Messages would then show the secret. */
  private refuseLoneKey(name: string, path: string, place: Node): void {
    if (isDubboSecret(path, path)) this.fail(place, `a key in braces has no value. ${QUOTE}`);
    this.refuseJoinedPair(name, path, place);
  }

  /** Without its space, `password:x` becomes a part of the value above it. */
  private refuseJoinedPair(text: string, path: string, place: Node): void {
    if (isDubboSecret(path, /^([\w.-]+)[:=]\S/.exec(text)?.[1] ?? ''))
      this.fail(place, 'a key here or just below needs a colon, and a space after it.');
  }

  /** A map's own keys beat those that `<<` brings, and of several merged maps the first wins. */
  private entriesOf(map: YAMLMap, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: unknown[] = [];
    for (const pair of map.items) {
      const key = this.follow(pair.key, map, depth, 0);
      if (!isScalar(key)) this.fail(key ?? map, `a key is a list or a map, as {{ }} makes it. ${QUOTE}`);
      const name = key.source ?? '';
      const first = entries.get(name);
      if (first) this.fail(key, `this key repeats that of line ${this.lineOf(first.key)}. Join the two.`);
      if (name === '<<' && key.type === 'PLAIN') merged.push(this.follow(pair.value, key, depth));
      else entries.set(name, { key, value: pair.value });
    }
    for (const written of merged.flatMap((each) => (isSeq(each) ? each.items : [each]))) {
      const source = this.follow(written, map, depth + 1);
      if (!isMap(source)) this.fail(map, '<< needs a map, or a list of maps.');
      const brought = this.entriesOf(source, depth + 1);
      this.entries += brought.size;
      for (const [name, entry] of brought) if (!entries.has(name)) entries.set(name, entry);
    }
    return entries;
  }

  /** Resolves an alias, and counts the step against the limits. */
  private follow(node: unknown, place: Node, depth: number, cost = 1): Node | null {
    if (depth > MAX_DEPTH) this.fail(place, TOO_DEEP);
    this.entries += cost;
    if (this.entries > MAX_ENTRIES)
      this.fail(place, `it has more than ${MAX_ENTRIES} entries, counting those that aliases repeat.`);
    return isAlias(node) ? this.targets.get(node)! : (node as Node | null);
  }

  private lineOf(place: Node | number): number {
    return this.lines.linePos(typeof place === 'number' ? place : (place.range?.[0] ?? 0)).line;
  }

  private fail(place: Node | number, problem: string): never {
    const origin: Origin = { source: 'properties', description: 'YAML', file: this.file, line: this.lineOf(place) };
    throw ConfigError.at(origin, problem);
  }
}
