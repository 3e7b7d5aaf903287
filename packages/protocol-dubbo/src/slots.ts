/**
 * Holds values under small numbers, which it reuses. A Map would do, but one that entries keep entering and leaving
 * rehashes into a chain of tables that carries every finished call into the old generation.
 */
export class Slots<T> {
  private readonly values: (T | undefined)[] = [];
  private readonly free: number[] = [];

  add(value: T): number {
    const slot = this.free.pop() ?? this.values.length;
    this.values[slot] = value;
    return slot;
  }

  get(slot: number): T | undefined {
    return this.values[slot];
  }

  /** The slot must be in use. */
  remove(slot: number): void {
    this.values[slot] = undefined;
    this.free.push(slot);
  }

  all(): T[] {
    return this.values.filter((value) => value !== undefined);
  }
}
