import { afterReads } from '#core';

/** A method whose last reply was longer than this is expected to give such a reply again. */
const LONG_REPLY = 16 * 1024;

/**
 * Holds back a connection's calls to methods with long replies while earlier replies are unread. Its other calls go on,
 * which they could not if the connection stopped reading.
 */
export class ReplyGate {
  /** Made at the first long reply. */
  private longMethods: Set<object> | undefined = undefined;
  private readonly waiting = new Set<() => void>();
  private isOpening = false;

  constructor(private readonly account: { readonly backlogged: boolean }) {}

  noteReply(method: object, bytes: number): void {
    if (bytes > LONG_REPLY) (this.longMethods ??= new Set()).add(method);
    else this.longMethods?.delete(method);
  }

  holds(method: object): boolean {
    return this.longMethods !== undefined && this.longMethods.has(method) && this.account.backlogged;
  }

  wait(start: () => void): void {
    this.waiting.add(start);
  }

  /** Returns whether it was still waiting. */
  withdraw(start: () => void): boolean {
    return this.waiting.delete(start);
  }

  /** To be called when replies have left. One call starts in each turn of the event loop, so that its reply counts for the next. */
  check(): void {
    if (this.waiting.size === 0 || this.isOpening) return;
    this.isOpening = true;
    afterReads(() => {
      const [start] = this.waiting;
      this.isOpening = false;
      if (!start || this.account.backlogged) return;
      this.waiting.delete(start);
      start();
      this.check();
    });
  }
}
