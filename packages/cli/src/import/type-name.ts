const MAX_NAME = 1000;
const MAX_TYPE_TEXT = 4000;
export const MAX_NESTING = 32;

/** What is an identifier in Java, in TypeScript and in a contract alike. */
const IDENTIFIER = /^(?:(?=\p{L})\p{ID_Start}|[_$])(?:(?=[\p{L}\p{N}])\p{ID_Continue}|[_$])*$/u;

/** A Java type. An array is `[]` with one argument; a wildcard is its upper bound, or `?`. */
export interface TypeName {
  readonly name: string;
  readonly args: readonly TypeName[];
  /** Only a class file tells a type variable from a class. */
  readonly isVariable?: boolean;
  readonly annotations?: readonly Annotation[];
}

export interface Annotation {
  readonly className: string;
  /** An enum constant is its name, a class its descriptor, and a long a bigint. */
  readonly values: ReadonlyMap<string, unknown>;
}

export const OBJECT: TypeName = { name: 'java.lang.Object', args: [] };

export function simpleNameOf(className: string): string {
  return className.slice(className.lastIndexOf('.') + 1);
}

/** Unlike localeCompare, it gives the same order on every machine. */
export function compare(one: string, other: string): number {
  return Number(one > other) - Number(one < other);
}

export function isIdentifier(text: string): boolean {
  return text.length <= MAX_NAME && IDENTIFIER.test(text);
}

export function isClassName(text: string): boolean {
  return text.length <= MAX_NAME && text.split('.').every(isIdentifier);
}

/** Returns undefined for text that is no Java type. Every name in the result is a class name, `[]` or `?`. */
export function parseTypeName(text: string): TypeName | undefined {
  if (text.length > MAX_TYPE_TEXT) return undefined;
  const tokens = (text.match(/\[\]|[<>,?]|[^\s<>,?[]+|\S/g) ?? []).reverse();
  const take = (token: string): boolean => tokens.at(-1) === token && tokens.pop() !== undefined;

  function parse(depth: number): TypeName | undefined {
    if (depth > MAX_NESTING) return undefined;
    if (take('?')) {
      if (take('extends')) return parse(depth + 1);
      return take('super') && !parse(depth + 1) ? undefined : { name: '?', args: [] };
    }
    const name = tokens.pop() ?? '';
    if (!isClassName(name)) return undefined;
    const args: TypeName[] = [];
    if (take('<')) {
      do {
        const argument = parse(depth + 1);
        if (!argument) return undefined;
        args.push(argument);
      } while (take(','));
      if (!take('>')) return undefined;
    }
    let type: TypeName = { name, args };
    for (; take('[]'); type = { name: '[]', args: [type] }) if (++depth > MAX_NESTING) return undefined;
    return type;
  }

  const type = parse(0);
  return tokens.length === 0 ? type : undefined;
}

/**
 * A definition has `a.Outer.Inner` where the wire has `a.Outer$Inner`, and does not say where the package ends. This goes
 * by Java's convention that only classes start with a capital. `outer` is the outermost class of a nested one.
 */
export function toBinaryName(canonical: string): { name: string; outer?: string } {
  const parts = canonical.split('.');
  const first = parts.findIndex((part) => /^\p{Lu}/u.test(part));
  if (first < 0 || first === parts.length - 1) return { name: canonical };
  const outer = parts.slice(0, first + 1).join('.');
  return { name: [outer, ...parts.slice(first + 1)].join('$'), outer };
}
