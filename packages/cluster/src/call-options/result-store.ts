/** What one method's entries may hold together, in characters of their fingerprints. */
const MAX_WEIGHT = 32 * 1024 * 1024;
/** Sorting by use is costly, so each time it frees this share of the store. */
const FREED_SHARE = 0.25;

export interface StorePolicy {
  readonly size: number;
  /** Milliseconds from when an entry is written. */
  readonly lifetime: number;
  /** Whether the least often used go first, and not the least recently used. */
  readonly byFrequency: boolean;
}

interface Entry {
  readonly value: unknown;
  readonly weight: number;
  readonly expires: number;
  uses: number;
}

/** The cached results of one method. It has no timer: an expired entry goes when it is asked for, or is crowded out. */
export class ResultStore {
  /** The least recently used comes first. */
  private readonly entries = new Map<string, Entry>();
  private weight = 0;

  constructor(private readonly policy: StorePolicy) {}

  get(key: string): unknown {
    const entry = this.take(key);
    if (!entry || entry.expires <= performance.now()) return undefined;
    entry.uses++;
    this.put(key, entry);
    return entry.value;
  }

  set(key: string, value: unknown, weight: number): void {
    this.take(key);
    if (!this.hasRoom(weight, 1)) this.makeRoom(weight);
    this.put(key, { value, weight, expires: performance.now() + this.policy.lifetime, uses: 1 });
  }

  private hasRoom(weight: number, share: number): boolean {
    return this.entries.size < this.policy.size * share && this.weight + weight <= MAX_WEIGHT * share;
  }

  private makeRoom(weight: number): void {
    const { entries, policy } = this;
    const victims = policy.byFrequency ? [...entries].sort(([, one], [, other]) => one.uses - other.uses) : entries;
    for (const [key] of victims) {
      if (this.hasRoom(weight, policy.byFrequency ? 1 - FREED_SHARE : 1)) break;
      this.take(key);
    }
    // Without this, what was popular long ago would stay for good.
    if (policy.byFrequency) for (const entry of entries.values()) entry.uses *= 1 - FREED_SHARE;
  }

  private take(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    if (entry) this.weight -= entry.weight;
    this.entries.delete(key);
    return entry;
  }

  private put(key: string, entry: Entry): void {
    this.entries.set(key, entry);
    this.weight += entry.weight;
  }
}
