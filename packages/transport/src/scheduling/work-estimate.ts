/** In milliseconds. A method starts with the most, which fills a turn, and must show that it is light. */
const [LEAST_SHARE, MOST_SHARE] = [0.001, 10];
const SMOOTHING = 0.2;

/** How long one call of a method holds the event loop, up to its first wait for something outside. */
export class WorkEstimate {
  /** What a call counts for in a turn. It has a cap, so that one stall is soon forgotten. */
  share = MOST_SHARE;
  mean = 0;
  private readonly latest = [0, 0, 0];
  private count = 0;

  /** The least of the last few, which one slow call does not move. */
  get least(): number {
    return Math.min(...this.latest);
  }

  record(milliseconds: number): void {
    const eased = this.share + SMOOTHING * (milliseconds - this.share);
    this.share = Math.min(MOST_SHARE, Math.max(LEAST_SHARE, eased));
    this.latest[this.count++ % this.latest.length] = milliseconds;
    this.mean += Math.max(SMOOTHING, 1 / this.count) * (milliseconds - this.mean);
  }
}
