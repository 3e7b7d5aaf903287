import { MAX_EXPANDED_VALUES } from '#core';
import type { JavaType } from '../java/model';
import type { Input } from './input';

/** A re-exported constant is a getter, too slow to call for each value. */
const WEIGHT_LIMIT = MAX_EXPANDED_VALUES;
/** One byte can ask for an object of a hundred. A message may hold this many, or more if it is long enough. */
const MAX_OBJECTS = 1024 * 1024;
const BYTES_PER_OBJECT = 8;
/** Long strings and binaries count too: one value for this many bytes. */
const BYTES_PER_VALUE = 16;
/** How many times its own length a message may be read, in all. */
const MAX_PASSES = 8;

const Column = { Value: 0, View: 1, Position: 2, Weight: 3, Count: 4 } as const;

/** Types with the same view read the same bytes alike. */
function viewOf(type: JavaType): unknown {
  return type.of ?? type.kind;
}

/**
 * The containers of one message, in the order that they open. A reference may ask for a container as another type than
 * it was first read as (one empty list for two fields, or an object first met in a field that the contract lacks).
 * Then its bytes are read again, as that type.
 */
export class References {
  private readonly rows: unknown[] = [];
  private otherViews: Map<unknown, Map<number, unknown>> | undefined = undefined;
  private next = 0;
  private weight = 0;
  private objects = 0;
  private bytesRead = 0;
  private readingFrom: number;

  constructor(private readonly input: Input) {
    this.readingFrom = input.start;
  }

  /** Numbers the container whose tag is at `position`, and returns its row. */
  open(value: unknown, type: JavaType, position: number): number {
    const row = this.next;
    this.next += Column.Count;
    // While the container is open, its weight is held as the negated total before it.
    if (row === this.rows.length) this.rows.push(value, viewOf(type), position, -1 - this.totalAt(position));
    else this.replace(row, value, type);
    this.countObject();
    return row;
  }

  close(row: number): void {
    const weight = this.rows[row + Column.Weight] as number;
    if (weight < 0) this.rows[row + Column.Weight] = this.totalAt(this.input.at) + weight + 1;
  }

  replace(row: number, value: unknown, type: JavaType): void {
    const view = viewOf(type);
    if (this.rows[row + Column.View] === view) {
      this.rows[row + Column.Value] = value;
    } else {
      this.otherViews ??= new Map();
      this.otherViews.set(view, (this.otherViews.get(view) ?? new Map()).set(row, value));
    }
  }

  count(values: number): void {
    this.weight += values;
    if (this.weight > WEIGHT_LIMIT) {
      throw this.input.malformed(`the message stands for more than ${MAX_EXPANDED_VALUES} values`);
    }
  }

  countObject(): void {
    const { input } = this;
    if (++this.objects > MAX_OBJECTS && this.objects * BYTES_PER_OBJECT > input.end - input.start) {
      throw input.malformed(`the message holds more than ${this.objects - 1} objects, collections and binaries`);
    }
  }

  /** Reads a reference's number, and returns the row that it means. */
  readRow(): number {
    const row = this.input.count() * Column.Count;
    if (row >= this.next) throw this.input.malformed('a reference points to no earlier value');
    return row;
  }

  positionOf(row: number): number {
    return this.rows[row + Column.Position] as number;
  }

  /** The container as this type. `read` reads the value at the input's position. */
  resolve(row: number, type: JavaType, read: () => unknown): unknown {
    this.count(Math.max(1, this.rows[row + Column.Weight] as number));
    const view = viewOf(type);
    if (this.rows[row + Column.View] === view) return this.rows[row + Column.Value];
    const known = this.otherViews?.get(view)?.get(row);
    if (known !== undefined) return known;
    const [{ at }, { next }] = [this.input, this];
    this.jump(this.positionOf(row), row);
    const value = read();
    this.jump(at, next);
    return value;
  }

  private jump(position: number, row: number): void {
    const { input } = this;
    this.bytesRead += input.at - this.readingFrom;
    if (this.bytesRead > MAX_PASSES * (input.end - input.start) + 0x10000) {
      throw input.malformed('the message refers to the same values as too many different types');
    }
    input.at = this.readingFrom = position;
    this.next = row;
  }

  private totalAt(position: number): number {
    return this.weight + ((position / BYTES_PER_VALUE) | 0);
  }
}
