import type { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';

const ITEMS_PER_TURN = 128;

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
      for (let count = 1; !this.stopping; count++) {
        const step = await this.source.next();
        if (this.stopping) break;
        if (step.done) return true;
        if (!this.write(step.value) && !this.stopping) {
          await new Promise<void>((resolve) => this.sink.once('drain', (this.wake = resolve)));
        }
        // A sink that keeps up may never wait for the event loop, and an endless source would then starve everyone.
        if (count % ITEMS_PER_TURN === 0) await setImmediate();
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
