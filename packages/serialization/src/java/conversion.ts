import { MAX_DEPTH, MAX_EXPANDED_VALUES } from '#core';
import { tooDeep, ValueMismatch } from './mismatch';
import type { JavaType } from './model';

/** What is known of each object, as each type. */
export class Memo<Known> {
  private readonly byType = new Map<unknown, Map<unknown, Known>>();

  /** `details` is a type's `of`, which all its optional and nullable forms share. */
  of(details: unknown): Map<unknown, Known> {
    let known = this.byType.get(details);
    if (!known) this.byType.set(details, (known = new Map()));
    return known;
  }
}

/** Copies a value by its type. What was shared, or a cycle, is the same in the copy. */
export abstract class Conversion {
  /** The values so far, with shared ones counted at each use. A cycle may unroll into many under a flat type. */
  protected weight = 0;
  private readonly copies = new Memo<{ readonly copy: unknown; weight: number }>();
  private depth = 0;

  abstract convert(value: unknown, type: JavaType): unknown;

  protected count(values: number): void {
    this.weight += values;
    if (this.weight > MAX_EXPANDED_VALUES) throw this.tooMany(`stands for more than ${MAX_EXPANDED_VALUES} values`);
  }

  protected tooMany(problem: string): Error {
    return new ValueMismatch(`the value ${problem}`);
  }

  protected copy<Copy>(source: object, type: JavaType, empty: Copy, fill: (copy: Copy) => void): unknown {
    const known = this.copies.of(type.of).get(source);
    if (known) {
      this.count(known.weight);
      return known.copy;
    }
    const entry = { copy: empty, weight: 0 };
    this.copies.of(type.of).set(source, entry);
    if (++this.depth > MAX_DEPTH) throw tooDeep();
    const before = this.weight;
    fill(empty);
    entry.weight = this.weight - before;
    this.depth--;
    return empty;
  }
}
