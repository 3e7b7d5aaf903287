import type { ServerLoad } from '#extensions';

const POINTS = 60;

/** Refusals a second, and the mean milliseconds that calls waited, if any started. */
type Point = readonly [refusals: number, wait: number | null];

/** The last minute of the queue in front of the methods. */
export class LoadHistory {
  /** One a second, the oldest first. */
  readonly points: Point[] = [];
  private previous = { refused: 0, started: 0, waited: 0 };

  advance({ refused: byCause, started, waited }: ServerLoad, seconds: number): void {
    const { previous } = this;
    const refused = Object.values(byCause).reduce((sum, count) => sum + count);
    const wait = started > previous.started ? (waited - previous.waited) / (started - previous.started) : null;
    this.previous = { refused, started, waited };
    if (this.points.push([(refused - previous.refused) / seconds, wait]) > POINTS) this.points.shift();
  }
}
