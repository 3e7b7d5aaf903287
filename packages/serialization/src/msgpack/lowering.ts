import { types } from 'node:util';
import { sendableContentOf, MAX_DEPTH } from '#core';
import { PLAIN_DEPTH, Tag } from './tags';

const UNDEFINED = [Tag.Undefined];
const NEGATIVE_ZERO = [Tag.NegativeZero];
/** Objects with ever different keys, such as records, would make the search for a shape quadratic. */
const MAX_SHAPES_PER_FIRST_KEY = 16;

class TooDeep extends RangeError {}

interface Shape {
  readonly keys: readonly string[];
  readonly tag: number;
}

/** Rewrites the values of one message as trees of tagged arrays, naming each set of keys once. */
export class Lowering {
  private shapeCount = 0;
  private lastShape: Shape | undefined = undefined;
  /** It is made at the second shape, since most messages have one. */
  private shapesByFirstKey: Map<string | undefined, Shape[]> | undefined = undefined;
  private opened: Map<object, number> | undefined = undefined;

  lowerRoot(value: unknown): unknown {
    const shapeCount = this.shapeCount;
    try {
      return this.lower(value, 0);
    } catch (error) {
      if (!(error instanceof TooDeep)) throw error;
    }
    // Tracking identity would slow every message, so it begins only when the depth suggests a cycle.
    this.shapeCount = shapeCount;
    this.lastShape = this.shapesByFirstKey = undefined;
    this.opened = new Map();
    const graph = [Tag.Graph, this.lower(value, 0)];
    this.opened = undefined;
    return graph;
  }

  private lower(value: unknown, depth: number): unknown {
    switch (typeof value) {
      case 'string':
        return value.isWellFormed() ? value : [Tag.Utf16, Buffer.from(value, 'utf16le')];
      case 'number':
        return value === 0 && 1 / value < 0 ? NEGATIVE_ZERO : value;
      case 'boolean':
        return value;
      case 'object':
        return value === null ? null : this.lowerObject(value, depth + 1);
      case 'undefined':
        return UNDEFINED;
      case 'bigint':
        return [Tag.BigInt, value.toString(16)];
      default:
        throw new TypeError(`a ${typeof value} cannot be sent`);
    }
  }

  private lowerObject(value: object, depth: number): unknown {
    const isArray = Array.isArray(value);
    const prototype: unknown = Object.getPrototypeOf(value);
    const isPlain = isArray || prototype === Object.prototype || prototype === null;
    if (!isPlain) {
      const leaf = lowerLeaf(value);
      if (leaf) return leaf;
      const content = types.isMap(value) || types.isSet(value) || depth > MAX_DEPTH ? value : sendableContentOf(value);
      if (content !== value) return this.lower(content, depth);
    }
    if (this.opened) {
      const index = this.opened.get(value);
      if (index !== undefined) return [Tag.Reference, index];
      this.opened.set(value, this.opened.size);
    }
    if (depth > (this.opened ? MAX_DEPTH : PLAIN_DEPTH)) throw new TooDeep(`values nest more than ${MAX_DEPTH} deep`);
    if (isArray) return this.lowerItems(Tag.Array, value, depth);
    if (!isPlain && types.isMap(value)) return this.lowerItems(Tag.Map, [...value].flat(), depth);
    if (!isPlain && types.isSet(value)) return this.lowerItems(Tag.Set, [...value], depth);
    return this.lowerFields(value as Record<string, unknown>, depth);
  }

  private lowerItems(tag: number, items: readonly unknown[], depth: number): unknown[] {
    const node = new Array<unknown>(items.length + 1);
    node[0] = tag;
    for (let index = 0; index < items.length; index++) node[index + 1] = this.lower(items[index], depth);
    return node;
  }

  private lowerFields(value: Record<string, unknown>, depth: number): unknown[] {
    const keys = Object.keys(value);
    const shape = this.findShape(keys);
    const first = shape ? 1 : 2;
    const node = new Array<unknown>(first + keys.length);
    node[0] = shape ? shape.tag : Tag.NewShape;
    if (!shape) node[1] = this.addShape(keys);
    const fields = Object.values(value);
    if (fields.length !== keys.length) throw new TypeError('an object changed while it was being sent');
    for (let index = 0; index < fields.length; index++) node[first + index] = this.lower(fields[index], depth);
    return node;
  }

  private findShape(keys: readonly string[]): Shape | undefined {
    if (this.lastShape && sameKeys(this.lastShape.keys, keys)) return this.lastShape;
    const found = this.shapesByFirstKey?.get(keys[0])?.find((shape) => sameKeys(shape.keys, keys));
    if (found) this.lastShape = found;
    return found;
  }

  private addShape(keys: readonly string[]): unknown[] {
    const shape = { keys, tag: Tag.FirstShape + this.shapeCount++ };
    if (this.lastShape) {
      this.shapesByFirstKey ??= new Map([[this.lastShape.keys[0], [this.lastShape]]]);
      const similar = this.shapesByFirstKey.get(keys[0]);
      if (!similar) this.shapesByFirstKey.set(keys[0], [shape]);
      else if (similar.length < MAX_SHAPES_PER_FIRST_KEY) similar.push(shape);
    }
    this.lastShape = shape;
    return keys.map((key) => this.lower(key, 0));
  }
}

function sameKeys(known: readonly string[], keys: readonly string[]): boolean {
  if (known.length !== keys.length) return false;
  for (let index = 0; index < keys.length; index++) if (known[index] !== keys[index]) return false;
  return true;
}

/** Returns undefined for a Map, a Set, or an instance that travels as its own fields. */
function lowerLeaf(value: object): unknown {
  // util.types also knows the values of another realm, such as a test runner's sandbox.
  if (value instanceof Date || types.isDate(value)) return [Tag.Date, value.getTime()];
  if (Buffer.isBuffer(value)) return value;
  if (types.isUint8Array(value)) return [Tag.Uint8Array, asBuffer(value)];
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  // A RegExp, a Promise and their like keep their state out of reach, and would arrive empty.
  if (kind !== 'Object' && kind !== 'Map' && kind !== 'Set')
    throw new TypeError(`a value of type ${kind} cannot be sent`);
  return undefined;
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
