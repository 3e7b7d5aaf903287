import { EventEmitter } from 'node:events';
import { isAsyncIterable } from '../schema';
import { Inbox, type InboxSource } from './inbox';
import { Pump } from './pump';

/** What one item counts for, since it has no size in bytes. The source then runs at most 16 items ahead. */
const ITEM_WEIGHT = 8 * 1024;

/** The two ends of a stream with no socket between them, so that in-process streams behave as those of tri do. */
export class Pipe extends EventEmitter {
  readonly inbox: Inbox<unknown>;
  private pump: Pump | undefined = undefined;
  private paused = false;
  private stopped = false;

  constructor(listeners: Pick<InboxSource<unknown>, 'onLeave' | 'onStart'>) {
    super();
    this.inbox = new Inbox({ ...listeners, stream: this, decode: (item) => item });
  }

  /** Moves copies of the items to the inbox, which it leaves open. */
  async fill(items: unknown, copy: (item: unknown) => unknown): Promise<void> {
    if (!isAsyncIterable(items)) throw new TypeError('A stream must be an async iterable.');
    this.pump = new Pump(items, this, (item) => {
      this.inbox.push(copy(item), ITEM_WEIGHT);
      return !this.paused;
    });
    if (this.stopped) this.pump.stop();
    await this.pump.run();
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    this.emit('drain');
  }

  /** Cancels the source. */
  stop(): void {
    this.stopped = true;
    this.pump?.stop();
  }

  /** Cancels the source, and fails the reader. */
  abort(error: unknown): void {
    this.stop();
    this.inbox.abort(error);
  }
}
