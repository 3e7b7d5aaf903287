const NONE = -1;

/**
 * Holds values under small numbers, which it reuses. A Map would do, but one that entries keep entering and leaving
 * rehashes into a chain of tables that carries every finished call into the old generation.
 */
export class Slots<T> {
  size = 0;
  private readonly values: (T | undefined)[] = [];
  /**
   * Free slots form a queue, so the order of the slots stays that of the calls. The collector moves values in that
   * order, and replies then walk memory in sequence. With a stack, 10,000 calls in flight miss the cache at every step.
   */
  private readonly nextFree: number[] = [];
  private firstFree = NONE;
  private lastFree = NONE;

  add(value: T): number {
    const slot = this.firstFree === NONE ? this.nextFree.push(NONE) - 1 : this.firstFree;
    this.firstFree = this.nextFree[slot];
    this.values[slot] = value;
    this.size++;
    return slot;
  }

  get(slot: number): T | undefined {
    return this.values[slot];
  }

  /** The slot must be in use. */
  remove(slot: number): void {
    this.values[slot] = undefined;
    this.size--;
    this.nextFree[slot] = NONE;
    if (this.firstFree === NONE) this.firstFree = slot;
    else this.nextFree[this.lastFree] = slot;
    this.lastFree = slot;
  }

  all(): T[] {
    return this.values.filter((value) => value !== undefined);
  }
}
