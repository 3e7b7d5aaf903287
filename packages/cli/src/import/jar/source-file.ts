const TOKEN =
  /\/\*[^]*?(?:\*\/|$)|\/\/.*|"""[^]*?(?:(?<!\\)"""|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|[\p{L}\p{N}_$]+|\.\.\.|\S/gu;
const WORD = /^[\p{L}_$]/u;
const TYPE_KEYWORDS = new Set(['class', 'interface', 'enum', 'record']);
const MAX_NESTING = 32;

export interface SourceMember {
  /** The text of its Javadoc comment, or an empty one. */
  readonly comment: string;
  /** A method's parameters, each with the simple name of its type, such as `List` or `int[]`. */
  readonly params?: readonly { readonly type: string; readonly name: string }[];
}

/**
 * The declarations in a Java source file. A class is under a key such as `Outer$Inner`, and a member under `Outer#name`.
 * It only skims: what it cannot follow costs comments, and never fails.
 */
export function readSourceFile(text: string): ReadonlyMap<string, readonly SourceMember[]> {
  const skimmer = new Skimmer(text.match(TOKEN) ?? []);
  skimmer.members([]);
  return skimmer.found;
}

class Skimmer {
  readonly found = new Map<string, SourceMember[]>();
  private at = 0;
  /** The last Javadoc comment before the declaration that is being read. */
  private comment = '';

  constructor(private readonly tokens: readonly string[]) {}

  /** Reads to the end of the body of the class that `path` leads to. */
  members(path: readonly string[]): void {
    for (let end = ''; end !== '}';) {
      let words: string[];
      ({ words, end } = this.head(';={}'));
      const { comment } = this;
      const open = words.indexOf('(');
      const keyword = words.findIndex((word, index) => TYPE_KEYWORDS.has(word) && WORD.test(words[index + 1] ?? ''));
      if (end === '{' && keyword >= 0 && path.length < MAX_NESTING) {
        const inner = [...path, words[keyword + 1]];
        this.add(inner.join('$'), { comment });
        if (words[keyword] !== 'enum' || this.constants(inner)) this.members(inner);
        continue;
      }
      const params = open > 0 ? paramsOf(words.slice(open + 1, words.indexOf(')'))) : undefined;
      const name = params ? words[open - 1] : words.findLast((word) => WORD.test(word));
      if (name) this.add(`${path.join('$')}#${name}`, { comment, params });
      if (end === '{' || end === '=') this.skipTo(end === '{' ? '}' : ';');
    }
  }

  /** Returns whether the enum has other members too. */
  private constants(path: readonly string[]): boolean {
    for (;;) {
      const { words, end } = this.head(',;({}');
      if (words.length > 0) this.add(`${path.join('$')}#${words[0]}`, { comment: this.comment });
      if (end === '(' || end === '{') this.skipTo(end === '(' ? ')' : '}');
      else if (end !== ',') return end === ';';
    }
  }

  /** The tokens up to one of `ends`, without comments and annotations. The end of the file counts as a brace. */
  private head(ends: string): { words: string[]; end: string } {
    const words: string[] = [];
    this.comment = '';
    while (this.at < this.tokens.length) {
      const token = this.tokens[this.at++];
      if (token.length === 1 && ends.includes(token)) return { words, end: token };
      if (token.startsWith('/**') && words.length === 0) this.comment = token.slice(3, -2);
      else if (token === '@') this.skipAnnotation();
      else if (!/^\/[/*]/.test(token)) words.push(token);
    }
    return { words, end: '}' };
  }

  private skipAnnotation(): void {
    if (this.tokens[this.at] === 'interface') return;
    for (this.at++; this.tokens[this.at] === '.';) this.at += 2;
    if (this.tokens[this.at] !== '(') return;
    this.at++;
    this.skipTo(')');
  }

  private skipTo(end: string): void {
    for (let depth = 0; this.at < this.tokens.length;) {
      const token = this.tokens[this.at++];
      if (token === end && depth <= 0) return;
      if (token === '(' || token === '{') depth++;
      else if (token === ')' || token === '}') depth--;
    }
  }

  private add(key: string, member: SourceMember): void {
    if (!this.found.has(key)) this.found.set(key, []);
    this.found.get(key)!.push(member);
  }
}

function paramsOf(tokens: readonly string[]): NonNullable<SourceMember['params']> {
  const params: string[][] = tokens.length > 0 ? [[]] : [];
  let depth = 0;
  for (const token of tokens) {
    if (token === '<' || token === '>') depth += token === '<' ? 1 : -1;
    else if (depth === 0 && token === ',') params.push([]);
    else if (depth === 0) params.at(-1)!.push(token);
  }
  return params.map((param) => {
    const [type = '', name = ''] = param.filter((token) => WORD.test(token)).slice(-2);
    return { type: type + '[]'.repeat(param.filter((token) => token === '[' || token === '...').length), name };
  });
}
