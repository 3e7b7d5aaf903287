import { AfterReadsTimer } from '#core';
import type { Connection } from './connection';

/**
 * Notices that nothing arrives on a connection though calls wait. A slow method looks the same, so after one silent
 * period it probes the provider, and only a second one counts as a stall. Without calls it holds no timer.
 */
export class StallWatch {
  private isWatching = false;
  private probed = false;
  private lastRead = 0;
  private readonly timer = new AfterReadsTimer(() => this.check());

  constructor(
    private readonly connection: Pick<Connection<never>, 'bytesRead' | 'probe'>,
    private readonly calls: { readonly size: number },
    private readonly period: number,
    private readonly onStall: () => void,
  ) {}

  /** Whether the probe is still unanswered. */
  get stalled(): boolean {
    return this.probed && this.connection.bytesRead === this.lastRead;
  }

  /** Every call must run this. */
  start(): void {
    if (this.isWatching) return;
    this.isWatching = true;
    if (!this.stalled) this.probed = false;
    this.lastRead = this.connection.bytesRead;
    this.timer.start(this.period);
  }

  stop(): void {
    this.timer.stop();
  }

  private check(): void {
    this.isWatching = false;
    if (this.stalled) {
      if (this.calls.size > 0) this.start();
      this.onStall();
    } else if (this.connection.bytesRead === this.lastRead) {
      this.probed = this.connection.probe();
      if (this.probed) this.start();
    } else if (this.calls.size > 0 && !this.probed) {
      // After an answered probe only a new call starts the watch, since servers punish a caller that keeps probing.
      this.start();
    }
  }
}
