import type { MemoryAccount } from '#transport';

/**
 * Counts what a stream of items holds while its reader is behind. Node fills a paused stream up to its window without a
 * word, so the whole window is counted.
 */
export class PausedStream {
  /** The size of the item that is being pushed. */
  itemSize = 0;
  private charged = 0;
  private closed = false;

  constructor(
    private readonly stream: { pause(): unknown; resume(): unknown },
    private readonly memory: MemoryAccount,
    private readonly purpose: 'request' | 'received',
    private readonly window: number,
  ) {}

  /** Throws if there is no room, which ends the call. */
  pause(): void {
    const bytes = this.closed ? 0 : this.itemSize + (this.charged === 0 ? this.window : 0);
    const shortage = this.memory.shortage(bytes, this.purpose, this.itemSize);
    if (shortage) throw shortage;
    this.memory.add(bytes);
    this.charged += bytes;
    this.stream.pause();
  }

  resume(): void {
    this.release();
    this.stream.resume();
  }

  /** What is still unread then belongs to the program. */
  close(): void {
    this.closed = true;
    this.release();
  }

  private release(): void {
    this.memory.add(-this.charged);
    this.charged = 0;
  }
}
