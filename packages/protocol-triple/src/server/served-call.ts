import type { EventEmitter } from 'node:events';
import {
  describeFailure,
  isAsyncIterable,
  MAX_DELAY,
  messageOf,
  printable,
  RpcError,
  type Fault,
  type Invocation,
  type Refusal,
} from '#core';
import { Pump } from '../wire/pump';
import type { Limits } from '../wire/limits';
import type { Peer } from './peer';
import type { ServedMethod } from './services';

/** A reply up to this size fits the buffers of the connection. */
export const SMALL_REPLY = 64 * 1024;

export interface CallHost {
  readonly limits: Limits;
  readonly warn: (message: string) => void;
  readonly closing: boolean;
  /** Implementations that have not returned, whether or not their callers still wait. */
  running: number;
}

/** One request on a server, from its headers to the end of its reply. A subclass speaks gRPC or JSON. */
export abstract class ServedCall {
  protected call: Invocation | undefined = undefined;
  /** Whether the reply has ended, or nobody waits for it. */
  protected finished = false;
  /** For the request to arrive; then for the caller's deadline; then for a large reply to be taken. */
  private timer: NodeJS.Timeout | undefined = undefined;
  private pump: Pump | undefined = undefined;

  /** `output` emits `drain`, and `close` however the exchange ends. */
  constructor(
    protected readonly host: CallHost,
    protected readonly peer: Peer,
    private readonly output: EventEmitter & { destroy(): unknown },
  ) {
    peer.open++;
    peer.heard = true;
    output.on('close', () => {
      clearTimeout(this.timer);
      peer.open--;
      peer.heard = true;
      this.onCallerGone();
    });
  }

  // Each of these may throw before it has written anything.
  protected abstract sendResult(value: unknown): void;
  /** Returns false when the output is full. */
  protected abstract sendItem(item: unknown): boolean;
  protected abstract sendEnd(): void;
  protected abstract sendFailure(failure: Refusal | Fault): void;

  /** Hears that a call ends while its implementation may still run. */
  protected onAbandoned(_error: RpcError): void {}

  /** Refuses the call unless `run` is called within the idle limit. */
  protected awaitRequest(): void {
    const { idleTimeout } = this.host.limits;
    const giveUp = (): void =>
      this.refuse(new RpcError('TIMEOUT', `the request did not arrive in full within ${idleTimeout} ms.`));
    this.timer = setTimeout(giveUp, idleTimeout);
  }

  /** From within `sendResult`: the exchange stays open for another request. */
  protected awaitNextRequest(): void {
    this.finished = false;
    this.call = undefined;
    this.awaitRequest();
  }

  /** Drops a large reply that the caller has not taken within the idle limit. */
  protected awaitDelivery(size: number): void {
    if (size > SMALL_REPLY) this.timer = setTimeout(() => this.output.destroy(), this.host.limits.idleTimeout).unref();
  }

  protected run({ invoker, method }: ServedMethod, call: Invocation, timeout: number | undefined): void {
    if (this.finished) return;
    clearTimeout(this.timer);
    this.call = call;
    call.remoteAddress = this.peer.address;
    call.timeout = timeout;
    this.host.running++;
    if (method.oneway) return void this.runOneWay(invoker(call), call);
    if (timeout !== undefined) this.timer = setTimeout(() => this.expire(timeout), Math.min(timeout, MAX_DELAY));
    invoker(call).then(
      (value) => (method.responseItem ? this.stream(value) : this.settle(() => this.sendResult(value))),
      (error: unknown) => this.fail(error),
    );
  }

  /** Ends the call because of what its caller sent. */
  protected refuse(error: unknown): void {
    if (this.finished) return;
    const known =
      error instanceof RpcError
        ? error
        : new RpcError('SERIALIZATION', `the request cannot be read: ${printable(messageOf(error))}.`);
    const { code, reason, issues } = known;
    this.answer(() => this.sendFailure({ code, reason, issues, ran: this.call !== undefined }));
    this.abandon(known);
  }

  protected onCallerGone(): void {
    if (this.finished) return;
    this.finish();
    this.abandon(new RpcError('CANCELLED', 'the caller cancelled the call, timed out or lost its connection.'));
  }

  private expire(timeout: number): void {
    this.refuse(
      new RpcError(
        'TIMEOUT',
        `the call did not finish within ${timeout} ms. Its outcome is unknown: it may yet finish.`,
      ),
    );
  }

  private async runOneWay(work: Promise<unknown>, { method }: Invocation): Promise<void> {
    this.answer(() => this.sendResult(undefined));
    try {
      await work;
    } catch (error) {
      this.host.warn(
        `The one-way call ${method.service}.${method.name} from ${this.peer.address} failed: ${messageOf(error)}`,
      );
    }
    this.host.running--;
  }

  private async stream(items: unknown): Promise<void> {
    try {
      if (!isAsyncIterable(items)) throw new RpcError('INVALID_RESULT', 'result: expected an async iterable');
      this.pump = new Pump(items, this.output, (item) => this.sendItem(item));
      if (this.finished) this.pump.stop();
      await this.pump.run();
      this.settle(() => this.sendEnd());
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.settle(() => this.sendFailure(describeFailure(error, this.call!)));
  }

  private settle(send: () => void): void {
    this.host.running--;
    this.answer(send);
  }

  protected answer(send: () => void): void {
    if (this.finished) return;
    this.finish();
    try {
      send();
    } catch (error) {
      this.sendUnsendable(error);
    }
  }

  /** The last resort: a short refusal, without the attachments, which may be what could not be sent. */
  private sendUnsendable(error: unknown): void {
    const { call } = this;
    const { code, reason, issues } =
      error instanceof RpcError
        ? error
        : new RpcError('SERIALIZATION', `the reply cannot be sent: ${messageOf(error)}.`);
    if (call) {
      this.host.warn(`${call.method.service}.${call.method.name} ran, but ${reason}`);
      call.givenReplyAttachments = undefined;
    }
    try {
      this.sendFailure({ code, reason, issues, ran: call !== undefined });
    } catch {
      // The stream was closed under us, so nobody is left to tell.
    }
  }

  private finish(): void {
    this.finished = true;
    clearTimeout(this.timer);
  }

  private abandon(error: RpcError): void {
    this.call?.abort(error);
    this.pump?.stop();
    this.onAbandoned(error);
  }
}
