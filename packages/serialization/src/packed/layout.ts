import type { z } from 'zod';
import { constantsOf, constraintsOf, definitionOf, Descent, hasOddKeys, isBytes, type Schema } from '#core';
import { PLAIN_DEPTH } from '../msgpack/tags';
import { END_OF_FIELDS } from './marks';

/** Each is a method of the packed reader and writer. `any` is a MessagePack value, for what has no fixed layout. */
export type Leaf = 'text' | 'finite' | 'integer' | 'integer32' | 'boolean' | 'date' | 'blob' | 'nothing' | 'any';

/** Parts name other parts by their index in the layout, so a schema that is used twice is laid out once. */
export type Part =
  | { readonly kind: Leaf }
  | { readonly kind: 'nullable' | 'optional' | 'array'; readonly inner: number }
  | { readonly kind: 'object'; readonly fields: readonly (readonly [key: string, part: number])[] };

const ANY: Part = { kind: 'any' };
const INTEGER_KINDS: Readonly<Record<string, Leaf>> = { int32: 'integer32', safeint: 'integer' };

/** What the values of some schemas are expected to look like. It is only a guess: a value that differs is not packed. */
export class Layout {
  readonly parts: Part[] = [];
  /** The part of each schema that was given. */
  readonly roots: readonly number[];
  /** It is false if the schemas ask for values that only the general MessagePack writer can send. */
  worthPacking = true;
  private readonly known = new Map<Schema, number>();
  private readonly descent = new Descent();
  private readonly open = new Set<Schema>();

  constructor(schemas: readonly Schema[]) {
    this.roots = schemas.map((schema) => this.add(schema));
  }

  toString(): string {
    return JSON.stringify([this.roots, this.parts]);
  }

  private add(schema: Schema): number {
    const known = this.known.get(schema);
    if (known !== undefined) return known;
    if (this.open.has(schema) || this.open.size === PLAIN_DEPTH) return this.parts.push(ANY) - 1;
    this.open.add(schema);
    const part = this.descent.into(schema, ANY, () => this.partOf(schema));
    this.open.delete(schema);
    this.known.set(schema, this.parts.length);
    return this.parts.push(part) - 1;
  }

  private partOf(schema: Schema): Part {
    const definition = definitionOf(schema);
    const constraints = constraintsOf(schema).map((each) => (each as z.core.$ZodChecks)._zod.def);
    const format = constraints.find((each) => each.check === 'number_format')?.format;
    const integer = definition.type === 'number' && format ? INTEGER_KINDS[format] : undefined;
    switch (definition.type) {
      case 'string':
        return { kind: 'text' };
      case 'number':
        return { kind: integer ?? 'finite' };
      case 'boolean':
      case 'date':
        return { kind: definition.type };
      case 'void':
      case 'undefined':
        return { kind: 'nothing' };
      case 'enum':
      case 'literal':
        return [...constantsOf(schema)].every((each) => typeof each === 'string') ? { kind: 'text' } : ANY;
      case 'custom':
        return isBytes(schema) ? { kind: 'blob' } : ANY;
      case 'array':
        return { kind: 'array', inner: this.add(definition.element) };
      case 'nullable':
        return { kind: 'nullable', inner: this.add(definition.innerType) };
      case 'optional':
      case 'default':
      case 'prefault':
        return { kind: 'optional', inner: this.add(definition.innerType) };
      case 'readonly':
        return this.parts[this.add(definition.innerType)];
      case 'object':
        return this.objectPart(definition);
      case 'bigint':
      case 'map':
      case 'set':
        this.worthPacking = false;
        return ANY;
      default:
        return ANY;
    }
  }

  private objectPart({ shape, catchall }: z.core.$ZodObjectDef): Part {
    const keys = Object.keys(shape);
    const isOpen = catchall !== undefined && definitionOf(catchall).type !== 'never';
    // Generated code would reach the prototype through an odd key.
    if (isOpen || hasOddKeys(shape) || keys.length > END_OF_FIELDS) return ANY;
    const fields = keys.map((key) => [key, this.add(shape[key])] as const);
    return { kind: 'object', fields };
  }
}
