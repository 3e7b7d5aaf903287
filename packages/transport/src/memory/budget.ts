import { AfterReadsTimer, heapSize } from '#core';
import type { Runtime } from '#extensions';

const MIB = 1024 * 1024;
/** How often connections are looked at for progress, once this share of the budget is in use. */
const [SWEEP_PERIOD, WATCHED_SHARE] = [500, 1 / 4];

/** A connection, as its budget sees it. */
export interface Spender {
  /** What it holds only because its peer has not sent the rest, or has not read. */
  readonly inTransit: number;
  readonly stalled: boolean;
  checkProgress(): void;
  evict(): void;
}

/** The bytes that all connections hold together. Nothing ever waits for room in it, so it cannot cause a deadlock. */
export class MemoryBudget {
  used = 0;
  /** @internal The part of `used` that decoded values take. */
  values = 0;
  /** How many messages were refused for want of room, here or on their connection. */
  refused = 0;
  /** How many stalled connections were closed to make room. */
  evicted = 0;
  /** @internal */
  readonly spenders = new Set<Spender>();
  /** As of the last sweep, with the one that holds most at the end. */
  private stalled: Spender[] = [];
  private timer: AfterReadsTimer | undefined = undefined;

  constructor(readonly limit: number) {}

  /**
   * Closes stalled connections until `bytes` more fit. Returns whether they do.
   * @internal
   */
  reclaim(bytes: number, wanting?: Spender): boolean {
    this.watch();
    while (this.used + bytes > this.limit) {
      const victim = this.stalled.pop();
      if (!victim) return false;
      if (victim === wanting || !victim.stalled) continue;
      this.evicted++;
      victim.evict();
    }
    return true;
  }

  /** @internal */
  addValues(bytes: number): void {
    this.values += bytes;
    this.used += bytes;
  }

  /** @internal */
  watch(): void {
    if (this.timer || this.used <= this.limit * WATCHED_SHARE || this.spenders.size === 0) return;
    this.timer = new AfterReadsTimer(() => this.sweep());
    this.timer.start(SWEEP_PERIOD);
  }

  /** @internal */
  forget(spender: Spender): void {
    this.spenders.delete(spender);
    if (this.spenders.size === 0) this.stopWatching();
  }

  private sweep(): void {
    this.stopWatching();
    for (const spender of this.spenders) spender.checkProgress();
    this.stalled = [...this.spenders].filter(({ stalled }) => stalled).sort((a, b) => a.inTransit - b.inTransit);
    this.reclaim(0);
  }

  private stopWatching(): void {
    this.timer?.stop();
    this.timer = undefined;
    this.stalled = [];
  }
}

/** The floors let a small heap still carry two dozen messages of nearly the default `payload` at once. */
export function defaultLimits(heap: number): { process: number; connection: number } {
  return {
    process: Math.floor(Math.max(heap / 2, Math.min(192 * MIB, (heap * 3) / 4))),
    connection: Math.floor(Math.max((heap * 3) / 8, Math.min(176 * MIB, (heap * 11) / 16))),
  };
}

/** Applications share a heap, so those that set no budget share this one. */
let shared: MemoryBudget | undefined;
const own = new WeakMap<Runtime['config']['application'], MemoryBudget>();

export function budgetOf({ config: { application } }: Pick<Runtime, 'config'>): MemoryBudget {
  const { memoryBudget } = application.options;
  if (memoryBudget === undefined) return (shared ??= new MemoryBudget(defaultLimits(heapSize()).process));
  if (!own.has(application)) own.set(application, new MemoryBudget(memoryBudget));
  return own.get(application)!;
}

export function connectionLimitOf(runtime: Pick<Runtime, 'config'>): number {
  const { memoryBudget, connectionMemoryBudget } = runtime.config.application.options;
  return (
    connectionMemoryBudget ?? (memoryBudget ? Math.ceil(memoryBudget * 0.75) : defaultLimits(heapSize()).connection)
  );
}
