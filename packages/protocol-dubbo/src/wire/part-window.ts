export const PART_SIZE = 128 * 1024;

const [FEWEST, MOST] = [4, 128];
/** Parts may queue on the way for this many milliseconds, which is what a small reply then waits behind them. */
const TARGET_DELAY = 100;

/**
 * How many parts may be under way. The kernel's buffers would take megabytes, and no reply could pass those. So the caller
 * acknowledges each part, and the window grows only while that takes little longer than the link's round trip.
 */
export class PartWindow {
  private size = FEWEST;
  private shortestTrip = Infinity;
  private readonly sentAt: number[] = [];

  get isOpen(): boolean {
    return this.sentAt.length < this.size;
  }

  onSent(): void {
    this.sentAt.push(performance.now());
  }

  onAcknowledged(): void {
    const sentAt = this.sentAt.shift();
    if (sentAt === undefined) return;
    const trip = performance.now() - sentAt;
    this.shortestTrip = Math.min(this.shortestTrip, trip);
    const isQueueing = trip > this.shortestTrip + TARGET_DELAY;
    this.size = isQueueing ? Math.max(FEWEST, this.size - 1) : Math.min(MOST, this.size + 1);
  }
}
