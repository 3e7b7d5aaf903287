import { MAX_DEPTH, MAX_EXPANDED_VALUES } from '#core';
import { ownBuffer, ownUint8Array } from './own-bytes';
import { Tag } from './tags';

/** This allows a megabit. Arithmetic on a longer bigint, or printing one, takes far more than its share of time. */
const MAX_BIGINT_DIGITS = 256 * 1024;

interface Graph {
  readonly opened: object[];
  /** How many values each finished entry of `opened` stands for. */
  readonly weights: Map<object, number>;
  total: number;
}

/** Rebuilds the values of one message from the trees that `Lowering` makes. Its input is a peer's, and is checked. */
export class Raising {
  private readonly shapes: (readonly string[])[] = [];
  private graph: Graph | undefined = undefined;

  /** `copyBytes`: whether the trees' Buffers belong to someone else, and must never be handed on. */
  constructor(private readonly copyBytes: boolean) {}

  raise(node: unknown, depth = 0): unknown {
    if (typeof node !== 'object' || node === null) return node;
    if (!Array.isArray(node)) return this.ownBytes(node);
    const tag: unknown = node[0];
    if (typeof tag !== 'number') throw malformedValue();
    if (tag >= Tag.FirstShape) return this.raiseFields(this.shapes[tag - Tag.FirstShape], node, 1, depth + 1);
    switch (tag) {
      case Tag.Array:
        return this.raiseArray(node, depth + 1);
      case Tag.NewShape:
        return this.raiseFields(this.addShape(node[1]), node, 2, depth + 1);
      case Tag.Map:
      case Tag.Set:
        return this.raiseCollection(node, depth + 1);
      case Tag.Graph:
        return this.raiseGraph(node[1], depth);
      default:
        return this.raiseLeaf(tag, node[1]);
    }
  }

  private raiseLeaf(tag: number, content: unknown): unknown {
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.NegativeZero:
        return -0;
      case Tag.Date:
        if (typeof content !== 'number') throw malformedValue();
        return new Date(content);
      case Tag.BigInt:
        if (typeof content !== 'string') throw malformedValue();
        if (content.length > MAX_BIGINT_DIGITS)
          throw new RangeError(`a bigint has more than ${MAX_BIGINT_DIGITS * 4} bits`);
        return content.startsWith('-') ? -BigInt(`0x${content.slice(1)}`) : BigInt(`0x${content}`);
      case Tag.Uint8Array: {
        if (!Buffer.isBuffer(content)) throw malformedValue();
        return this.copyBytes ? new Uint8Array(content) : ownUint8Array(content);
      }
      case Tag.Utf16:
        if (!Buffer.isBuffer(content)) throw malformedValue();
        return content.toString('utf16le');
      case Tag.Reference:
        return this.follow(content);
      default:
        throw malformedValue();
    }
  }

  private raiseArray(node: readonly unknown[], depth: number): unknown[] {
    const items = new Array<unknown>(node.length - 1);
    const start = this.open(items, node, depth);
    for (let index = 1; index < node.length; index++) items[index - 1] = this.raise(node[index], depth);
    return this.close(items, start);
  }

  private raiseFields(
    keys: readonly string[] | undefined,
    node: readonly unknown[],
    first: number,
    depth: number,
  ): object {
    if (keys === undefined || keys.length !== node.length - first) throw malformedValue();
    const fields: Record<string, unknown> = {};
    const start = this.open(fields, node, depth);
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      const value = this.raise(node[first + index], depth);
      // Assigning to this one name would replace the prototype.
      if (key === '__proto__')
        Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
      else fields[key] = value;
    }
    return this.close(fields, start);
  }

  private raiseCollection(node: readonly unknown[], depth: number): object {
    const collection = node[0] === Tag.Map ? new Map<unknown, unknown>() : new Set<unknown>();
    if (collection instanceof Map && node.length % 2 === 0) throw malformedValue();
    const start = this.open(collection, node, depth);
    for (let index = 1; index < node.length; index++) {
      const item = this.raise(node[index], depth);
      if (collection instanceof Map) collection.set(item, this.raise(node[++index], depth));
      else collection.add(item);
    }
    return this.close(collection, start);
  }

  private addShape(node: unknown): string[] {
    if (!Array.isArray(node)) throw malformedValue();
    const keys = node.map((key: unknown) => {
      if (typeof key === 'string') return key;
      if (!Array.isArray(key) || key[0] !== Tag.Utf16) throw malformedValue();
      return this.raiseLeaf(Tag.Utf16, key[1]) as string;
    });
    this.shapes.push(keys);
    return keys;
  }

  private raiseGraph(node: unknown, depth: number): unknown {
    if (depth > 0 || this.graph) throw malformedValue();
    this.graph = { opened: [], weights: new Map(), total: 0 };
    const value = this.raise(node, depth);
    this.graph = undefined;
    return value;
  }

  private open(container: object, node: readonly unknown[], depth: number): number {
    if (depth > MAX_DEPTH) throw new RangeError(`values nest more than ${MAX_DEPTH} deep`);
    if (!this.graph) return 0;
    this.graph.opened.push(container);
    this.graph.total += node.length;
    return this.graph.total - node.length;
  }

  private close<Container extends object>(container: Container, start: number): Container {
    this.graph?.weights.set(container, this.graph.total - start);
    return container;
  }

  /** A few references can stand for more values than any validation could walk, so each counts at its full size. */
  private follow(index: unknown): object {
    const target = typeof index === 'number' ? this.graph?.opened[index] : undefined;
    if (!this.graph || !target) throw malformedValue();
    this.graph.total += this.graph.weights.get(target) ?? 1;
    if (this.graph.total > MAX_EXPANDED_VALUES)
      throw new RangeError(
        `references expand to more than ${MAX_EXPANDED_VALUES} values. Send ids in place of the links between objects`,
      );
    return target;
  }

  private ownBytes(node: object): Buffer {
    if (!Buffer.isBuffer(node)) throw malformedValue();
    return this.copyBytes ? Buffer.from(node) : ownBuffer(node);
  }
}

function malformedValue(): Error {
  return new TypeError('a value is malformed');
}
