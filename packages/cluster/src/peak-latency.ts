/** A figure fades to about a third in this many milliseconds, if this many calls for each provider are made meanwhile. */
const FADING_TIME = 1000;
const FADING_CALLS = 30;
/** The least share that a faster reply has in the average. */
const SMOOTHING = 0.25;

/** What the providers of one method have in common. */
export interface Traffic {
  readonly attempts: number;
  readonly providerCount: number;
}

/**
 * A moving average that jumps to any slower reply, known as peak EWMA. It fades while no reply comes, so that a slow
 * provider is tried again. Fading takes calls as well as time, which keeps such tries a small share of light traffic too.
 */
export class PeakLatency {
  /** In milliseconds, as of the last reply. 0 until one has come. */
  last = 0;
  private time = 0;
  private attempts = 0;

  constructor(private readonly traffic: Traffic) {}

  at(now: number): number {
    return this.last * this.remainder(now);
  }

  record(now: number, latency: number): void {
    const kept = latency >= this.last ? 0 : Math.min(this.remainder(now), 1 - SMOOTHING);
    this.last = kept * this.last + (1 - kept) * latency;
    this.time = now;
    this.attempts = this.traffic.attempts;
  }

  private remainder(now: number): number {
    const { attempts, providerCount } = this.traffic;
    const byCalls = (attempts - this.attempts) / (FADING_CALLS * Math.max(1, providerCount));
    return Math.exp(-Math.min((now - this.time) / FADING_TIME, byCalls));
  }
}
