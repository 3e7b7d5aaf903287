/** Calls hold the event loop if this many end in one of its rounds, each at least a millisecond after the last. */
const RUN = 4;
/** The work of the calls under way is kept to this share of a timeout, since no socket is read while it is done. */
const TARGET = 0.1;
/** It may always be this many times their wait for input, so that the event loop is not left idle. */
const HEADROOM = 1.5;
/** How many milliseconds a finding is kept when nothing renews it. */
const MEMORY = 10_000;

/** Work that a method does after it has waited for input. It is in no turn, and shows only in how the calls end. */
export class LateWork {
  /** In milliseconds for each call, or 0 if none has been seen. */
  private work = 0;
  private wait = 0;
  private renewedAt = 0;
  private heldSince = Infinity;
  private lastEnd = 0;
  private readonly run = { round: -1, length: 0, since: 0, wait: 0 };

  /** Whether a call must wait, with `running` others under way. */
  holds(now: number, running: number, timeout: number): boolean {
    if (this.work === 0) return false;
    const isFull = running > 1 && running * this.work >= Math.max(TARGET * timeout, HEADROOM * this.wait);
    this.heldSince = isFull ? Math.min(this.heldSince, now) : Infinity;
    // If no call ends, those under way may be waiting for those that are held.
    const isStuck = now - this.heldSince > 2 * this.wait + RUN * this.work;
    if (isStuck || now - this.renewedAt > MEMORY) this.work = 0;
    return isFull && this.work > 0;
  }

  /** Takes a call that ended in that `round` of the event loop. */
  record(now: number, round: number, latency: number): void {
    const { run, lastEnd } = this;
    this.lastEnd = now;
    this.heldSince = Infinity;
    if (round !== run.round || now - lastEnd < 1) {
      const behindLastRun = Math.max(0, lastEnd - Math.max(run.since, now - latency));
      run.round = round;
      run.length = 1;
      run.since = now;
      run.wait = latency - behindLastRun;
    } else if (++run.length >= RUN) {
      this.work = (now - run.since) / (run.length - 1);
      this.wait = run.wait;
      this.renewedAt = now;
    }
  }
}
