const LEAST_SAMPLES = 4;
/** Older samples fade only once there are this many. */
const ENOUGH_SAMPLES = 32;
const STANDARD_ERRORS = 3;

/** The milliseconds from one start to the next, while calls are waiting. It is 0 until a few have started. */
export class Pace {
  private since = 0;
  private count = 0;
  private sum = 0;
  private squares = 0;

  get mean(): number {
    return this.count < LEAST_SAMPLES ? 0 : this.sum / this.count;
  }

  /** The true mean is hardly below this, so that a few slow calls do not condemn those behind them. */
  get least(): number {
    const { mean, count } = this;
    if (mean === 0) return 0;
    const variance = Math.max(0, this.squares / count - mean * mean);
    return Math.max(0, mean - STANDARD_ERRORS * Math.sqrt(variance / count));
  }

  /** Leaves out the time up to `time`, in which no call waited. */
  skipTo(time: number): void {
    this.since = Math.max(this.since, time);
  }

  /** Samples from more than about `memory` milliseconds ago fade. */
  noteStart(now: number, memory: number): void {
    const interval = now - this.since;
    const kept = this.sum > memory && this.count >= ENOUGH_SAMPLES ? 0.5 : 1;
    this.since = now;
    this.count = this.count * kept + 1;
    this.sum = this.sum * kept + interval;
    this.squares = this.squares * kept + interval * interval;
  }
}
