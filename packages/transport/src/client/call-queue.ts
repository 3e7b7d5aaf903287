import { errorAt, PendingCalls, snapshotArguments, type Invocation, type RpcErrorCode } from '#core';
import { hasJavaForm } from '#serialization';
import type { CallSender } from './connection';
import type { OutboundCall } from './outbound-call';

/** How many calls may wait for a connection, or for room on it. */
const MAX_WAITING = 65_536;

/** The unsettled calls to one peer. It enforces their timeouts and signals, and holds back those that cannot be sent yet. */
export class CallQueue<Call extends OutboundCall> {
  private sender: CallSender<Call> | undefined = undefined;
  /** These are not encoded yet, since the serialization may not be agreed. */
  private readonly waiting = new Set<Call>();
  private readonly pending = new PendingCalls<Call>((outbound, error) => {
    this.waiting.delete(outbound);
    outbound.onGivenUp(error);
    this.checkIdle();
  });

  /** `onIdle` is called whenever the last call has settled. */
  constructor(private readonly onIdle?: () => void) {}

  get size(): number {
    return this.pending.size;
  }

  add(outbound: Call): Promise<unknown> {
    outbound.holder = this;
    if (!this.pending.add(outbound)) return outbound.reply;
    if (this.waiting.size === 0 && this.sender?.hasRoom) this.send(outbound, this.sender);
    else if (this.waiting.size < MAX_WAITING) {
      this.waiting.add(outbound);
      snapshot(outbound.call);
    } else outbound.lose('OVERLOADED', `${MAX_WAITING} calls are already waiting to be sent on this connection`);
    return outbound.reply;
  }

  /** Without a sender, every call waits. */
  sendThrough(sender: CallSender<Call> | undefined): void {
    this.sender = sender;
    this.sendWaiting();
  }

  sendWaiting(): void {
    if (this.waiting.size === 0) return;
    for (const outbound of this.waiting) {
      if (!this.sender?.hasRoom) return;
      this.waiting.delete(outbound);
      this.send(outbound, this.sender);
    }
  }

  /** Calls that were sent are left to their connection. */
  failWaiting(reason: string): void {
    for (const outbound of [...this.waiting]) outbound.lose('UNAVAILABLE', reason);
  }

  /** Also stops the timer. */
  failAll(code: RpcErrorCode, reason: string): void {
    this.sender = undefined;
    this.pending.failAll(code, reason);
  }

  remove(outbound: Call): boolean {
    return this.pending.remove(outbound);
  }

  giveUp(outbound: Call, code: RpcErrorCode, reason: string): void {
    this.pending.fail(outbound, code, reason);
  }

  checkIdle(): void {
    if (this.pending.size === 0) this.onIdle?.();
  }

  private send(outbound: Call, sender: CallSender<Call>): void {
    try {
      sender.send(outbound);
    } catch (error) {
      outbound.fail(errorAt(outbound.site, error, { code: 'SERIALIZATION', outcome: 'not-run' }));
    }
  }
}

/** A call that is sent at once is encoded at once, so one that waits must not see later changes either. */
function snapshot(call: Invocation): void {
  call.givenAttachments = call.fork().givenAttachments;
  // Arguments with a Java form are a copy already, and another would lose that form.
  if (!hasJavaForm(call.args)) call.args = snapshotArguments(call);
}
