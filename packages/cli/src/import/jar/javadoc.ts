import { decodeUnicode } from '#config';
import { simpleNameOf } from '../type-name';
import type { Entry } from './archive';
import type { ClassFile, JavaMethod, Member } from './class-file';
import { erasureOf } from './generics';
import { readSourceFile, type SourceMember } from './source-file';

const MAX_COMMENT = 10_000;
const KEPT_TAGS = /^@(param|returns|throws|deprecated|see|since)\b/;
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', nbsp: ' ' };

type SourceFile = ReturnType<typeof readSourceFile>;

/** Comments and parameter names, from the sources among the jars. Each file is read when it is first needed. */
export class Javadoc {
  /** The source files that had to be passed over, as sentences. */
  readonly problems: string[] = [];
  /** By file name, with no folder. */
  private readonly entries = new Map<string, Entry[]>();
  private readonly files = new Map<string, SourceFile | undefined>();

  constructor(sources: readonly Entry[]) {
    for (const entry of sources) {
      const name = entry.name.slice(entry.name.lastIndexOf('/') + 1);
      if (!this.entries.has(name)) this.entries.set(name, []);
      this.entries.get(name)!.push(entry);
    }
  }

  ofClass(file: ClassFile): string[] {
    return linesOf(this.find(file, '')[0], file);
  }

  ofField(file: ClassFile, field: Member): string[] {
    return linesOf(
      this.find(file, `#${field.name}`).find(({ params }) => !params),
      field,
    );
  }

  ofMethod(file: ClassFile, method: JavaMethod): { doc: string[]; names: readonly string[] | undefined } {
    const types = method.params.map((each) => erasureOf(each).replace(/.*[.$]/, '')).join();
    const found = this.find(file, `#${method.name}`).find(
      ({ params }) => params?.map(({ type }) => type).join() === types,
    );
    return { doc: linesOf(found, method), names: method.paramNames ?? found?.params?.map(({ name }) => name) };
  }

  private find({ name, isNested }: ClassFile, member: string): readonly SourceMember[] {
    if (this.entries.size === 0) return [];
    const path = `${(isNested ? name.replace(/\$[^.]*$/, '') : name).replaceAll('.', '/')}.java`;
    if (!this.files.has(path)) this.files.set(path, this.read(path));
    return this.files.get(path)?.get(simpleNameOf(name) + member) ?? [];
  }

  private read(path: string): SourceFile | undefined {
    const candidates = this.entries.get(path.slice(path.lastIndexOf('/') + 1));
    const entry = candidates?.find(({ name }) => `/${name}`.endsWith(`/${path}`));
    if (!entry) return undefined;
    const text = decode(entry.read());
    if (text === undefined) this.problems.push(`${entry.place} is not in UTF-8, so its comments are left out.`);
    return text === undefined ? undefined : readSourceFile(text);
  }
}

function decode(bytes: Buffer): string | undefined {
  try {
    return decodeUnicode(bytes);
  } catch {
    return undefined;
  }
}

/** Turns Javadoc's HTML and tags into the Markdown of a TypeScript comment. */
function linesOf(source: SourceMember | undefined, { isDeprecated }: Member): string[] {
  if (!source?.comment) return isDeprecated ? ['@deprecated'] : [];
  let isKept = true;
  const lines = source.comment
    .slice(0, MAX_COMMENT)
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t]*\*+|\*+$/gm, '')
    .replace(/\{@(\w+)\s*((?:[^{}]|\{[^{}]*\})*)\}|<\/?(\w+)(?:\s[^<>]*)?\/?>|&(\w+);/g, toMarkdown)
    .split('\n')
    .map((line) =>
      line
        .replace(/\s+/g, ' ')
        .trim()
        .replace(/^@return\b/, '@returns')
        .replace(/^@exception\b/, '@throws'),
    )
    .filter((line) => (isKept = line.startsWith('@') ? KEPT_TAGS.test(line) : isKept))
    // An editor's template leaves tags that say nothing.
    .filter((line) => !/^@(returns|param \S+|throws \S+)$/.test(line));
  if (isDeprecated && !lines.some((line) => line.startsWith('@deprecated'))) lines.push('@deprecated');
  const text = lines
    .join('\n')
    .replace(/\n{3,}/g, '\n\n')
    .trim();
  return text === '' ? [] : text.split('\n');
}

function toMarkdown(whole: string, tag?: string, content = '', element = '', entity = ''): string {
  if (tag === 'literal' || tag === 'inheritDoc') return content;
  if (tag !== undefined) return `\`${content.trim().replace(/^#/, '')}\``;
  if (Object.hasOwn(ENTITIES, entity)) return ENTITIES[entity];
  if (/^(code|tt)$/.test(element)) return '`';
  if (/^(p|br|pre|ul|ol)$/.test(element)) return '\n';
  if (element === 'li') return whole.startsWith('</') ? '' : '- ';
  // Anything else in angle brackets is more likely a type argument than HTML.
  return /^(a|b|i|em|strong|span|div|h\d)$/.test(element) ? '' : whole;
}
