import { performance } from 'node:perf_hooks';

/** The event loop is sampled this often, in milliseconds. */
const INTERVAL = 20;
const SECONDS = 60;

/** How late the event loop comes round. Node's own monitor would miss a stall that follows its reset. */
export class LoopDelay {
  /** The longest delay in each of the last seconds, in milliseconds, the oldest first. */
  readonly peaks: number[] = [];
  private peak = 0;
  private sampledAt = 0;
  private secondEndsAt = 0;
  private timer: NodeJS.Timeout | undefined;

  /** The longest of the last minute. */
  get longest(): number {
    return Math.max(this.peak, ...this.peaks);
  }

  start(): void {
    this.sampledAt = performance.now();
    this.secondEndsAt = this.sampledAt + 1000;
    this.timer = setInterval(() => this.sample(), INTERVAL).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private sample(): void {
    const now = performance.now();
    this.peak = Math.max(this.peak, now - this.sampledAt - INTERVAL);
    this.sampledAt = now;
    if (now < this.secondEndsAt) return;
    if (this.peaks.push(this.peak) > SECONDS) this.peaks.shift();
    this.peak = 0;
    this.secondEndsAt = now + 1000;
  }
}
