import {
  describeFailure,
  isRefusal,
  isUndeclared,
  messageOf,
  printable,
  RpcError,
  type Fault,
  type Invocation,
  type Invoker,
  type Refusal,
} from '#core';
import type { Caller } from './caller';

/** One request on a server, from its arrival to its reply. A protocol extends it with the way to write that reply. */
export abstract class InboundCall {
  /** Set once the call is admitted. */
  protected call: Invocation | undefined = undefined;
  /** Whether the reply has ended, or nobody waits for it. */
  protected finished = false;

  constructor(protected readonly caller: Caller) {}

  /** It may throw before it has written anything, and so may `sendFailure`. */
  protected abstract sendResult(value: unknown): void;
  /** `isLastResort` marks the short refusal that replaces a reply which could not be sent. No size limit applies to it. */
  protected abstract sendFailure(failure: Refusal | Fault, isLastResort: boolean): void;

  /** Runs the call if it is admitted. A one-way call is answered with `undefined` at once, and its failure only logged. */
  run(invoker: Invoker, call: Invocation, isOneWay: boolean): void {
    if (this.finished) return;
    const refusal = this.caller.admit();
    if (refusal) return this.refuse(refusal);
    this.call = call;
    call.remoteAddress = this.caller.address;
    if (isOneWay) return void this.runOneWay(invoker(call), call);
    invoker(call).then(
      (value) => this.onResult(value),
      (error: unknown) => this.fail(error),
    );
  }

  /** Ends the call because of what its caller sent. Anything but an RpcError means that the request cannot be read. */
  refuse(error: unknown): void {
    if (this.finished) return;
    const known = asRpcError(error, 'the request cannot be read');
    this.answerFailure(this.refusalOf(known));
    this.abandon(known);
  }

  /** Ends the call without a reply, because its caller has gone. `error` becomes the reason of the call's signal. */
  cancel(error: RpcError): void {
    if (this.finished) return;
    this.finish();
    this.abandon(error);
  }

  /** A protocol that streams overrides this, and calls `succeed` or `fail` at the stream's end. */
  protected onResult(value: unknown): void {
    this.succeed(value);
  }

  protected succeed(value: unknown): void {
    this.caller.release();
    this.answer(value);
  }

  protected fail(error: unknown): void {
    this.caller.release();
    if (!this.finished) this.answerFailure(describeFailure(error, this.call!));
  }

  /** Runs once, before the reply is written or when none will be. A protocol frees here what it holds for the call. */
  protected finish(): void {
    this.finished = true;
  }

  /** Runs when the call has ended while its implementation may still run. */
  protected abandon(error: RpcError): void {
    this.call?.abort(error);
  }

  /** Runs when not even the last resort could be sent. */
  protected onUnanswerable(_error: unknown): void {}

  protected answer(value: unknown): void {
    if (this.finished) return;
    this.finish();
    try {
      this.sendResult(value);
    } catch (error) {
      this.sendLastResort(asRpcError(error, 'the reply cannot be sent'));
    }
  }

  protected answerFailure(failure: Refusal | Fault): void {
    if (this.finished) return;
    this.finish();
    try {
      this.sendFailure(failure, false);
    } catch (error) {
      const what = isRefusal(failure) ? failure.code : failure.className;
      this.sendLastResort(asRpcError(error, `the reply cannot be sent: it is the error ${what}`));
    }
  }

  private async runOneWay(work: Promise<unknown>, { method }: Invocation): Promise<void> {
    const { caller } = this;
    this.answer(undefined);
    try {
      await work;
    } catch (error) {
      // The provider's chain has logged an undeclared error already.
      if (!isUndeclared(error, method))
        caller.admission.warn(
          `The one-way call ${method.service}.${method.name} from ${caller.address} failed: ${messageOf(error)}`,
        );
    }
    caller.release();
  }

  private sendLastResort(error: RpcError): void {
    const { call } = this;
    if (call) {
      this.caller.admission.warn(`${call.method.service}.${call.method.name} ran, but ${error.reason}`);
      // They may be what could not be sent.
      call.givenReplyAttachments = undefined;
    }
    try {
      this.sendFailure(this.refusalOf(error), true);
    } catch (failure) {
      this.onUnanswerable(failure);
    }
  }

  private refusalOf({ code, reason, issues }: RpcError): Refusal {
    return { code, reason, issues, ran: this.call !== undefined };
  }
}

function asRpcError(error: unknown, what: string): RpcError {
  return error instanceof RpcError ? error : new RpcError('SERIALIZATION', `${what}: ${printable(messageOf(error))}.`);
}
