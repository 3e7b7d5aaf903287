import { AfterReadsTimer } from '#core';

const MISSED_HEARTBEATS = 3;

/** Calls `beat` once in each period, and `onSilent` when three beats in a row have brought no sign of life. */
export class Heartbeat {
  private missed = 0;
  private readonly timer = new AfterReadsTimer(() => this.check());

  constructor(
    private readonly period: number,
    private readonly beat: () => void,
    private readonly onSilent: (reason: string) => void,
  ) {
    this.timer.start(period);
  }

  /** Call this at each sign of life from the peer. */
  reset(): void {
    this.missed = 0;
  }

  stop(): void {
    this.timer.stop();
  }

  private check(): void {
    if (++this.missed > MISSED_HEARTBEATS)
      return this.onSilent(`the peer was silent for ${MISSED_HEARTBEATS} heartbeats of ${this.period} ms`);
    this.timer.start(this.period);
    this.beat();
  }
}
