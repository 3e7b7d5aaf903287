import type { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';

/** The sending end of a stream: it takes an item only when the sink has room for it. */
export class Pump {
  private readonly source: AsyncIterator<unknown>;
  private stopping: Promise<unknown> | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  /** `write` returns false when the sink is full, as a Writable does. */
  constructor(
    items: AsyncIterable<unknown>,
    private readonly sink: EventEmitter,
    private readonly write: (item: unknown) => boolean,
  ) {
    this.source = items[Symbol.asyncIterator]();
  }

  /** Resolves with whether it reached the end, once the source has cleaned up. Rejects with what the source or `write` threw. */
  async run(): Promise<boolean> {
    try {
      while (!this.stopping) {
        const step = await this.source.next();
        if (this.stopping) break;
        if (step.done) return true;
        if (this.write(step.value) || this.stopping) continue;
        await new Promise<void>((resolve) => this.sink.once('drain', (this.wake = resolve)));
        // A socket may drain without a turn of the event loop, and an endless source would then starve everyone.
        await setImmediate();
      }
      return false;
    } catch (error) {
      this.stop();
      throw error;
    } finally {
      await this.stopping;
    }
  }

  /** Cancels the source. A generator notices at its next `yield`. */
  stop(): void {
    this.stopping ??= (async () => this.source.return?.())().catch(() => undefined);
    this.wake?.();
  }
}
