const SHRINKING = 0.75;
const STEPS_PER_TIMEOUT = 20;
/** Callers who hold back cause few losses, so one loss may stand for several steps. */
const MOST_STEPS = 3;

/**
 * The share of their timeout for which calls may expect to queue. A queue that never empties adds only delay, so the
 * share shrinks for as long as new calls come and others must be refused. A single burst leaves it whole.
 */
export class Allowance {
  share = 1;
  /** Whether a call has waited in vain. */
  isExceeded = false;
  private changedAt = 0;

  constructor(private readonly leastShare: number) {}

  noteLoss(now: number, latestArrival: number, timeout: number): void {
    if (this.isExceeded) {
      const steps = ((now - this.changedAt) * STEPS_PER_TIMEOUT) / timeout;
      if (latestArrival <= this.changedAt || steps < 1) return;
      this.share = Math.max(this.leastShare, this.share * SHRINKING ** Math.min(steps, MOST_STEPS));
    }
    this.isExceeded = true;
    this.changedAt = now;
  }
}
