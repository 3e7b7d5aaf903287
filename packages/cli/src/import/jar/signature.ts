import { printable } from '#core';
import { MAX_NESTING, OBJECT, type TypeName } from '../type-name';
import { MalformedClass } from './bytes';

const PRIMITIVES = new Map(
  Object.entries({
    B: 'byte',
    C: 'char',
    D: 'double',
    F: 'float',
    I: 'int',
    J: 'long',
    S: 'short',
    Z: 'boolean',
    V: 'void',
  }),
);

export interface TypeVariable {
  readonly name: string;
  /** The first of its bounds, to which Java erases it. */
  readonly bound: TypeName;
}

export interface ClassSignature {
  readonly variables: readonly TypeVariable[];
  /** The superclass, and then the interfaces. */
  readonly supertypes: readonly TypeName[];
}

export interface MethodSignature {
  readonly variables: readonly TypeVariable[];
  readonly params: readonly TypeName[];
  readonly result: TypeName;
  readonly thrown: readonly TypeName[];
}

/** Each of these also reads a descriptor, which is a signature with nothing generic in it. */
export function parseFieldSignature(text: string): TypeName {
  const parser = new Parser(text);
  return parser.finish(parser.type());
}

export function parseClassSignature(text: string): ClassSignature {
  const parser = new Parser(text);
  const signature = { variables: parser.variables(), supertypes: [parser.type()] };
  while (!parser.isAtEnd) signature.supertypes.push(parser.type());
  return signature;
}

export function parseMethodSignature(text: string): MethodSignature {
  const parser = new Parser(text);
  const variables = parser.variables();
  const [params, thrown]: TypeName[][] = [[], []];
  if (!parser.take('(')) throw parser.malformed();
  while (!parser.take(')')) params.push(parser.type());
  const result = parser.type();
  while (parser.take('^')) thrown.push(parser.type());
  return parser.finish({ variables, params, result, thrown });
}

class Parser {
  private at = 0;

  constructor(private readonly text: string) {}

  get isAtEnd(): boolean {
    return this.at === this.text.length;
  }

  take(character: string): boolean {
    return this.text[this.at] === character && ++this.at > 0;
  }

  finish<Parsed>(parsed: Parsed): Parsed {
    if (!this.isAtEnd) throw this.malformed();
    return parsed;
  }

  malformed(): MalformedClass {
    return new MalformedClass(`it has the malformed or too deeply nested type ${printable(this.text, 100)}`);
  }

  variables(): TypeVariable[] {
    const variables: TypeVariable[] = [];
    if (!this.take('<')) return variables;
    do {
      const name = this.nameUpTo(':');
      const bounds: TypeName[] = [];
      // The place of the class is empty where all bounds are interfaces.
      while (this.take(':')) if (this.text[this.at] !== ':') bounds.push(this.type());
      variables.push({ name, bound: bounds[0] ?? OBJECT });
    } while (!this.take('>'));
    return variables;
  }

  type(depth = 0): TypeName {
    if (depth > MAX_NESTING) throw this.malformed();
    if (this.take('L')) return this.classType(depth);
    if (this.take('[')) return { name: '[]', args: [this.type(depth + 1)] };
    if (this.take('T')) {
      const name = this.nameUpTo(';');
      this.at++;
      return { name, args: [], isVariable: true };
    }
    const name = PRIMITIVES.get(this.text[this.at++]);
    if (name === undefined) throw this.malformed();
    return { name, args: [] };
  }

  /** Of `Outer<A>.Inner<B>`, only the inner class's own arguments are kept. */
  private classType(depth: number): TypeName {
    const names: string[] = [];
    let args: TypeName[];
    do {
      names.push(this.nameUpTo(';<.'));
      args = [];
      if (this.take('<')) while (!this.take('>')) args.push(this.argument(depth + 1));
    } while (this.take('.'));
    if (!this.take(';')) throw this.malformed();
    return { name: names.join('$').replaceAll('/', '.'), args };
  }

  private argument(depth: number): TypeName {
    if (this.take('-')) this.type(depth);
    else if (!this.take('*')) {
      this.take('+');
      return this.type(depth);
    }
    return { name: '?', args: [] };
  }

  private nameUpTo(ends: string): string {
    const start = this.at;
    while (!this.isAtEnd && !ends.includes(this.text[this.at])) this.at++;
    const name = this.text.slice(start, this.at);
    // An array has this name here, and the JVM allows it to no class.
    if (name === '' || name === '[]' || this.isAtEnd) throw this.malformed();
    return name;
  }
}
