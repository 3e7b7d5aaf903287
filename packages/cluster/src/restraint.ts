/** A refusal is heeded in full for this share of the refused call's timeout, and at most for so many milliseconds. */
const [SHARE, LONGEST] = [0.2, 1000];
/** After that, each half of that time allows this many times more calls. */
const GROWTH = 1.5;
/** One call to run and one to follow it, so that the provider is never left idle. */
const LEAST_CALLS = 2;
/** A call with this many times the timeout of the refused one may well be served. */
const PATIENT = 1.5;

/**
 * Even refusing costs a provider time. So for a moment after it has shed a call, it gets no more calls at once than it
 * kept then. The others are refused here, or go elsewhere.
 */
export class Restraint {
  private ceiling = Infinity;
  private timeout = 0;
  private until = 0;

  /** `active` calls are still under way. */
  noteShed(active: number, timeout: number): void {
    this.ceiling = Math.max(LEAST_CALLS, active);
    this.timeout = timeout;
    this.until = performance.now() + this.period;
  }

  /** Whether one more call would be too many beside `active` others. */
  forbids(active: number, timeout = 0): boolean {
    if (this.ceiling === Infinity) return false;
    const allowed =
      this.ceiling * GROWTH ** Math.max(0, Math.ceil((2 * (performance.now() - this.until)) / this.period));
    if (active < allowed / 2) this.ceiling = Infinity;
    return active >= allowed && timeout <= PATIENT * this.timeout;
  }

  private get period(): number {
    return Math.min(SHARE * this.timeout, LONGEST);
  }
}
