import {
  MAX_BIGINT_BITS,
  MAX_DEPTH,
  MAX_EXPANDED_VALUES,
  Weight,
  weightOf,
  weightOfBigInt,
  type ValueBudget,
} from '#core';
import { ownBuffer, ownUint8Array } from './own-bytes';
import { Tag } from './tags';

interface Shape {
  readonly keys: readonly string[];
  /** Of each object that has it. */
  readonly weight: number;
}

/** How much a value stands for, with its references followed. The weight includes characters and bytes. */
interface Extent {
  values: number;
  weight: number;
}

/** A container that references may name. Until it is closed, its extent is the graph's when it was opened. */
interface Opened extends Extent {
  readonly container: object;
  isClosed: boolean;
}

interface Graph extends Extent {
  readonly opened: Opened[];
}

/** Rebuilds the values of one message from the trees that `Lowering` makes. Its input is a peer's, and is checked. */
export class Raising {
  private readonly shapes: Shape[] = [];
  private graph: Graph | undefined = undefined;

  /** Without a budget the trees were made in this process, and their Buffers are someone else's and must be copied. */
  constructor(private readonly budget: ValueBudget | undefined) {}

  raise(node: unknown, depth = 0): unknown {
    if (typeof node !== 'object' || node === null) return this.weighed(node);
    if (!Array.isArray(node)) return this.weighed(this.ownBytes(node));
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
      case Tag.Reference:
        return this.follow(node[1]);
      case Tag.Graph:
        return this.raiseGraph(node[1], depth);
      default:
        return this.weighed(this.raiseLeaf(tag, node[1]));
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
        if (content.length * 4 > MAX_BIGINT_BITS)
          throw new RangeError(`a bigint has more than ${MAX_BIGINT_BITS} bits`);
        this.spend(weightOfBigInt(content.length * 4) - Weight.BigInt);
        return content.startsWith('-') ? -BigInt(`0x${content.slice(1)}`) : BigInt(`0x${content}`);
      case Tag.Uint8Array: {
        if (!Buffer.isBuffer(content)) throw malformedValue();
        return this.budget ? ownUint8Array(content) : new Uint8Array(content);
      }
      case Tag.Utf16:
        if (!Buffer.isBuffer(content)) throw malformedValue();
        return content.toString('utf16le');
      default:
        throw malformedValue();
    }
  }

  private raiseArray(node: readonly unknown[], depth: number): unknown[] {
    const items = new Array<unknown>(node.length - 1);
    const opened = this.open(items, node, depth, Weight.Array + items.length * Weight.Slot);
    for (let index = 1; index < node.length; index++) items[index - 1] = this.raise(node[index], depth);
    return this.close(items, opened);
  }

  private raiseFields(shape: Shape | undefined, node: readonly unknown[], first: number, depth: number): object {
    if (shape === undefined || shape.keys.length !== node.length - first) throw malformedValue();
    const { keys } = shape;
    const fields: Record<string, unknown> = {};
    const opened = this.open(fields, node, depth, shape.weight);
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      const value = this.raise(node[first + index], depth);
      // Assigning to this one name would replace the prototype.
      if (key === '__proto__')
        Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
      else fields[key] = value;
    }
    return this.close(fields, opened);
  }

  private raiseCollection(node: readonly unknown[], depth: number): object {
    const collection = node[0] === Tag.Map ? new Map<unknown, unknown>() : new Set<unknown>();
    if (collection instanceof Map && node.length % 2 === 0) throw malformedValue();
    const size = (node.length - 1) / (collection instanceof Map ? 2 : 1);
    const opened = this.open(collection, node, depth, Weight.Collection + size * Weight.Entry);
    for (let index = 1; index < node.length; index++) {
      const item = this.raise(node[index], depth);
      if (collection instanceof Map) collection.set(item, this.raise(node[++index], depth));
      else collection.add(item);
    }
    return this.close(collection, opened);
  }

  private addShape(node: unknown): Shape {
    if (!Array.isArray(node)) throw malformedValue();
    const keys = node.map((key: unknown) => {
      if (typeof key === 'string') return key;
      if (!Array.isArray(key) || key[0] !== Tag.Utf16) throw malformedValue();
      return this.raiseLeaf(Tag.Utf16, key[1]) as string;
    });
    const shape = { keys, weight: this.budget?.classes.weigh(keys) ?? 0 };
    this.budget?.spend(Weight.Object + Weight.Array + keys.length * (Weight.Slot + Weight.String));
    this.shapes.push(shape);
    return shape;
  }

  private raiseGraph(node: unknown, depth: number): unknown {
    if (depth > 0 || this.graph) throw malformedValue();
    this.graph = { opened: [], values: 0, weight: 0 };
    const value = this.raise(node, depth);
    this.graph = undefined;
    return value;
  }

  private spend(weight: number): void {
    this.budget?.spend(weight);
    if (this.graph) this.graph.weight += weight;
  }

  private weighed(leaf: unknown): unknown {
    if (!this.budget) return leaf;
    this.spend(weightOf(leaf));
    if (this.graph) this.graph.weight += (leaf as { length?: number } | null | undefined)?.length ?? 0;
    return leaf;
  }

  private open(container: object, node: readonly unknown[], depth: number, weight: number): Opened | undefined {
    if (depth > MAX_DEPTH) throw new RangeError(`values nest more than ${MAX_DEPTH} deep`);
    const { graph } = this;
    const opened = graph && { container, isClosed: false, values: graph.values, weight: graph.weight };
    this.spend(weight);
    if (!opened) return undefined;
    this.budget?.spendOnCopy(Weight.Object + Weight.GrowingSlot);
    graph.opened.push(opened);
    graph.values += node.length;
    return opened;
  }

  private close<Container extends object>(container: Container, opened: Opened | undefined): Container {
    if (!opened) return container;
    opened.values = this.graph!.values - opened.values;
    opened.weight = this.graph!.weight - opened.weight;
    opened.isClosed = true;
    return container;
  }

  /** A few references can stand for more values than any validation could walk, so each counts at its full size. */
  private follow(index: unknown): object {
    const { graph } = this;
    const target = typeof index === 'number' ? graph?.opened[index] : undefined;
    if (!graph || !target) throw malformedValue();
    graph.values += target.isClosed ? target.values : 1;
    if (graph.values > MAX_EXPANDED_VALUES) {
      const problem = `references expand to more than ${MAX_EXPANDED_VALUES} values. Send ids in place of the links between objects`;
      throw this.budget?.refusal(`is too large: its ${problem}`) ?? new RangeError(problem);
    }
    if (target.isClosed) this.spend(target.weight);
    return target.container;
  }

  private ownBytes(node: object): Buffer {
    if (!Buffer.isBuffer(node)) throw malformedValue();
    return this.budget ? ownBuffer(node) : Buffer.from(node);
  }
}

function malformedValue(): Error {
  return new TypeError('a value is malformed');
}
