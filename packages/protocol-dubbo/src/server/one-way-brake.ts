import type { Caller } from '#transport';

/** How often a connection that is held looks for room. */
const CHECK_PERIOD = 10;
/** With no call ending in this many checks, the calls may be waiting for something that is behind them in the socket. */
const PATIENCE = 200;

/**
 * Stops reading from a caller whose one-way calls pile up. TCP then slows it down, whatever its make. Once no call ends
 * any more it reads on, since a deadlock would be worse than calls that are refused and logged.
 */
export class OneWayBrake {
  private isFull = false;
  private hasGivenUp = false;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly caller: Caller,
    private readonly frames: { hold(isHeld: boolean): void },
  ) {
    caller.onBacklog = (isFull) => (this.isFull = isFull);
  }

  /** To be called after each one-way request. */
  check(): void {
    if (!this.isNeeded) this.hasGivenUp = false;
    else if (!this.hasGivenUp && !this.timer) this.hold(this.caller.running, 0);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private get isNeeded(): boolean {
    return this.isFull || (this.caller.memory.tight && this.caller.running > 0);
  }

  private hold(running: number, idleChecks: number): void {
    this.frames.hold(true);
    this.timer = setTimeout(() => {
      const idle = this.caller.running < running ? 0 : idleChecks + 1;
      this.hasGivenUp = idle >= PATIENCE;
      if (this.isNeeded && !this.hasGivenUp) return this.hold(this.caller.running, idle);
      this.timer = undefined;
      this.frames.hold(false);
    }, CHECK_PERIOD);
  }
}
