/** The source is paused while more than this waits for the reader. Each item also counts for its bookkeeping. */
const HIGH_WATER = 128 * 1024;
const ITEM_OVERHEAD = 128;
const DONE: IteratorResult<unknown> = { done: true, value: undefined };

export interface InboxSource<Raw> {
  readonly stream: { pause(): unknown; resume(): unknown };
  /** Runs when the reader takes the item, so that what waits stays as small as it came. What it throws ends the stream. */
  decode(raw: Raw): unknown;
  /** The reader has left before the end, or an item could not be decoded. */
  onLeave(): void;
  /** The reader asks for its first item. */
  onStart?(): void;
}

/** The receiving end of a stream, as an async iterable with back-pressure. */
export class Inbox<Raw> implements AsyncIterableIterator<unknown> {
  private readonly waiting: { readonly raw: Raw; readonly weight: number }[] = [];
  private weight = 0;
  private started = false;
  private ending: { readonly error?: unknown } | undefined = undefined;
  private readonly readers: ((step: Promise<IteratorResult<unknown>>) => void)[] = [];

  constructor(private readonly source: InboxSource<Raw>) {}

  push(raw: Raw, size: number): void {
    if (this.ending) return;
    this.waiting.push({ raw, weight: size + ITEM_OVERHEAD });
    this.weight += size + ITEM_OVERHEAD;
    this.serveReaders();
    if (this.weight > HIGH_WATER) this.source.stream.pause();
  }

  /** The reader gets what has come, and then the error if there is one. */
  end(error?: unknown): void {
    this.ending ??= { error };
    this.serveReaders();
  }

  /** The reader gets the error at once. */
  abort(error?: unknown): void {
    this.waiting.length = this.weight = 0;
    this.ending = { error };
    this.serveReaders();
  }

  next(): Promise<IteratorResult<unknown>> {
    if (!this.started) {
      this.started = true;
      this.source.onStart?.();
    }
    return this.waiting.length > 0 || this.ending ? this.take() : new Promise((resolve) => this.readers.push(resolve));
  }

  return(): Promise<IteratorResult<unknown>> {
    this.leave();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private serveReaders(): void {
    while (this.readers.length > 0 && (this.waiting.length > 0 || this.ending)) this.readers.shift()!(this.take());
  }

  private take(): Promise<IteratorResult<unknown>> {
    const item = this.waiting.shift();
    if (!item) {
      const { error } = this.ending!;
      this.ending = {};
      return error === undefined ? Promise.resolve(DONE) : Promise.reject(error);
    }
    this.weight -= item.weight;
    if (this.weight === 0) this.source.stream.resume();
    try {
      const value = this.source.decode(item.raw);
      if (!(value instanceof Promise)) return Promise.resolve({ done: false, value });
      value.catch(() => this.leave());
      return value.then((checked: unknown) => ({ done: false, value: checked }));
    } catch (error) {
      this.leave();
      return Promise.reject(error);
    }
  }

  private leave(): void {
    const wasOpen = !this.ending;
    this.abort();
    if (wasOpen) this.source.onLeave();
  }
}
