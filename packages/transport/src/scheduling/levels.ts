const LEAST_SAMPLES = 4;
/** A call that takes less than this share of the usual time has skipped any queue, as a cache hit does. */
const SHORTCUT = 1 / 8;
/** Each such call lowers that bar, since all calls may have become faster. */
const FADING = 0.98;
/** In a queue, about as many calls end during a call as were ahead of it. This is how far the two may differ. */
const DISORDER = 0.35;

/** The means of a few calls that ended one after another. */
export interface Level {
  /** How many calls were under way when they started, each counting itself. */
  readonly calls: number;
  readonly latency: number;
  /** Whether they ended about in the order in which they started. */
  readonly isOrderly: boolean;
}

/** Sums calls up into levels. Each is weighted by its latency, so that those which skip the queue count for little. */
export class Levels {
  /** How many calls have ended, but for those that took a shortcut. */
  ended = 0;
  /** That of the latest level. */
  latency = 0;
  private shortcut = 0;
  private weight = 0;
  private latencies = 0;
  private calls = 0;
  private disorder = 0;

  /** `ahead` calls were under way, and `endedAtStart` had ended, when this one started. Returns a level that it completes. */
  add(latency: number, ahead: number, endedAtStart: number, running: number): Level | undefined {
    if (latency <= this.shortcut) {
      this.shortcut *= FADING;
      return undefined;
    }
    const weight = (this.weight += latency);
    this.latencies += latency * latency;
    this.calls += latency * (ahead + 1);
    this.disorder += latency * Math.abs(this.ended++ - endedAtStart - ahead);
    const mean = this.latencies / weight;
    const calls = this.calls / weight;
    const wanted = Math.max(LEAST_SAMPLES, Math.min(calls, running) / 8);
    if (weight / mean < wanted - 0.5) return undefined;
    const isOrderly = this.disorder <= DISORDER * this.calls;
    this.weight = this.latencies = this.calls = this.disorder = 0;
    this.latency = mean;
    this.shortcut = SHORTCUT * mean;
    return { calls, latency: mean, isOrderly };
  }
}
