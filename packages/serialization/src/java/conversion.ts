import { MAX_DEPTH } from '../../../core/src';
import { tooDeep } from './mismatch';
import type { JavaType } from './model';

/** Copies a value by its type. What was shared, or a cycle, is the same in the copy. */
export abstract class Conversion {
  private readonly copies = new Map<unknown, Map<object, unknown>>();
  private depth = 0;

  abstract convert(value: unknown, type: JavaType): unknown;

  protected copy<Copy>(source: object, type: JavaType, empty: Copy, fill: (copy: Copy) => void): unknown {
    let copies = this.copies.get(type.of);
    if (!copies) this.copies.set(type.of, (copies = new Map()));
    if (copies.has(source)) return copies.get(source);
    copies.set(source, empty);
    if (++this.depth > MAX_DEPTH) throw tooDeep();
    fill(empty);
    this.depth--;
    return empty;
  }
}
