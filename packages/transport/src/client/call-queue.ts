import { afterReads, errorAt, PendingCalls, snapshotArguments, type Invocation, type RpcErrorCode } from '#core';
import { hasJavaForm } from '#serialization';
import { CALL_OVERHEAD, type MemoryAccount } from '../memory/account';
import { weigh } from '../memory/weigh';
import type { CallSender } from './connection';
import { LARGE_MESSAGE, type Detour } from './detour';
import type { OutboundCall } from './outbound-call';

/** How many calls may wait for a connection, or for room on it. */
const MAX_WAITING = 65_536;

/** The unsettled calls to one peer. It enforces their timeouts and signals, and holds back those that cannot be sent yet. */
export class CallQueue<Call extends OutboundCall> {
  private sender: CallSender<Call> | undefined = undefined;
  /** These are not encoded yet, since the serialization may not be agreed. */
  private readonly waiting = new Set<Call>();
  private isSendingSoon = false;
  private readonly pending = new PendingCalls<Call>((outbound, error) => {
    const wasWaiting = this.stopWaiting(outbound);
    outbound.onGivenUp(error);
    // Those behind it may have waited only to keep their place.
    if (wasWaiting && this.sender?.heldUp) this.sendWaitingSoon();
    this.checkIdle();
  });

  /** `onIdle` is called whenever the last call has settled. */
  constructor(
    private readonly memory: MemoryAccount,
    private readonly onIdle?: () => void,
    private readonly detour?: Detour<Call>,
  ) {}

  get size(): number {
    return this.pending.size;
  }

  add(outbound: Call): Promise<unknown> {
    outbound.holder = this;
    if (!this.pending.add(outbound)) return outbound.reply;
    const { sender } = this;
    if (this.waiting.size === 0 && sender?.hasRoom && !sender.heldUp) this.send(outbound, sender);
    else this.sendOrHold(outbound);
    return outbound.reply;
  }

  /** Without a sender, every call waits. */
  sendThrough(sender: CallSender<Call> | undefined): void {
    this.sender = sender;
    this.sendWaiting();
  }

  sendWaiting(): void {
    if (this.waiting.size === 0) return;
    let isFirst = true;
    for (const outbound of this.waiting) {
      const sender = this.senderFor(outbound, isFirst);
      if (sender) {
        this.stopWaiting(outbound);
        this.send(outbound, sender);
      } else if (this.sender?.heldUp) isFirst = false;
      else return;
    }
  }

  /** Calls that were sent are left to their connection. */
  failWaiting(reason: string): void {
    for (const outbound of [...this.waiting]) outbound.lose('UNAVAILABLE', reason);
  }

  /** Rejects every call, and stops the timer. */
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

  private sendOrHold(outbound: Call): void {
    outbound.weight = weigh(outbound.call.args) + CALL_OVERHEAD;
    const sender = this.senderFor(outbound, this.waiting.size === 0);
    if (sender) return this.send(outbound, sender);
    if (this.waiting.size >= MAX_WAITING)
      return outbound.lose('OVERLOADED', `${MAX_WAITING} calls are already waiting to be sent on this connection`);
    const shortage = this.memory.shortage(outbound.weight, 'request');
    if (shortage) return outbound.fail(errorAt(outbound.site, shortage));
    this.memory.add(outbound.weight);
    this.waiting.add(outbound);
    snapshot(outbound.call);
  }

  /** Undefined if the call has to wait. Only a small one that is held up by a large message passes those before it. */
  private senderFor(outbound: Call, isFirst: boolean): CallSender<Call> | undefined {
    const { sender, detour } = this;
    if (sender?.heldUp && outbound.weight <= LARGE_MESSAGE && outbound.mayDetour && detour?.possible)
      return detour.senderFor(outbound);
    return isFirst && sender?.hasRoom ? sender : undefined;
  }

  private stopWaiting(outbound: Call): boolean {
    if (!this.waiting.delete(outbound)) return false;
    this.memory.add(-outbound.weight);
    if (this.waiting.size === 0) this.detour?.cancelDial();
    return true;
  }

  private sendWaitingSoon(): void {
    if (this.isSendingSoon) return;
    this.isSendingSoon = true;
    afterReads(() => {
      this.isSendingSoon = false;
      this.sendWaiting();
    });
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
