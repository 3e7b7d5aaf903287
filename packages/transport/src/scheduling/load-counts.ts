import type { RefusalCause, ServerLoad } from '#extensions';

/** What a scheduler has done, for the metrics and the status page. */
export class LoadCounts implements ServerLoad {
  waiting = 0;
  started = 0;
  waited = 0;
  readonly refused: Record<RefusalCause, number> = { busy: 0, saturated: 0, expired: 0, full: 0 };
  readonly longWaits = [1, 5, 25, 100, 250, 500, 1000, 5000].map((over) => ({ over, count: 0 }));

  noteWait(milliseconds: number): void {
    this.waited += milliseconds;
    for (const bucket of this.longWaits) if (milliseconds > bucket.over) bucket.count++;
  }
}
