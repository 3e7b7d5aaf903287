import {
  errorAt,
  messageOf,
  PendingCall,
  RpcError,
  type CallSite,
  type Invocation,
  type MethodDescriptor,
  type PendingCalls,
  type RpcErrorCode,
  type ValueParser,
} from '#core';
import type { Inbox } from '../wire/inbox';
import type { Link } from './link';

/** One method of one provider. */
export interface CallPlan {
  readonly site: CallSite;
  readonly method: MethodDescriptor;
  readonly timeout: number;
  readonly payload: number;
  readonly twoWay: boolean;
  /** Checks a result, or one item of it, from a provider that is not beanwire and so has not. */
  readonly parseResult: ValueParser | undefined;
  /** Writes the request. It may throw before it has sent anything. */
  send(outbound: Outbound, link: Link): void;
}

export interface OutboundOwner {
  readonly pending: PendingCalls<Outbound>;
  onSettled(): void;
}

/** A consumer's call. A stream stays pending until its end, though its promise resolves at the first item. */
export class Outbound extends PendingCall {
  /** Tells the provider that the caller has gone. */
  withdraw: (() => void) | undefined = undefined;
  /** Whether an item was taken from the caller's stream. Then the call cannot be repeated, whether or not it ran. */
  consumed = false;
  private inbox: Pick<Inbox<never>, 'end' | 'abort'> | undefined = undefined;

  constructor(
    readonly plan: CallPlan,
    private readonly owner: OutboundOwner,
    call: Invocation,
    resolve: (value: unknown) => void,
    reject: (error: unknown) => void,
  ) {
    super(call, plan.site, call.timeout ?? plan.timeout, resolve, reject);
  }

  get settled(): boolean {
    return this.next === this;
  }

  /** What the provider is told. A stream has a deadline only if this very call was given one. */
  get statedTimeout(): number | undefined {
    return !this.plan.twoWay ? undefined : this.plan.method.streams ? this.call.timeout : this.timeout;
  }

  markSent({ native }: Link): void {
    this.sent = true;
    // beanwire accepts a one-way call before it runs it. Waiting for that lets a call that a stop refuses go elsewhere.
    if (!this.plan.twoWay && !(native && this.plan.method.oneway)) this.resolve(undefined);
    else if (this.plan.twoWay && this.statedTimeout === undefined) this.deadline = Infinity;
  }

  /** Hands the stream of results to the caller. */
  open<Raw>(inbox: Inbox<Raw>): void {
    this.inbox = inbox;
    this.resolve(inbox);
  }

  succeed(value?: unknown): void {
    if (!this.owner.pending.remove(this)) return;
    if (this.inbox) this.inbox.end();
    else this.resolve(value);
    this.owner.onSettled();
  }

  /** With what the provider answered, or what the caller's own stream threw. */
  fail(error: unknown): void {
    if (!this.owner.pending.remove(this)) return;
    if (
      this.consumed &&
      error instanceof RpcError &&
      error.outcome === 'not-run' &&
      error.address === this.site.address
    ) {
      error = new RpcError(error.code, error.reason, { ...this.site, issues: error.issues, outcome: 'unknown' });
    }
    this.withdraw?.();
    if (this.inbox) this.inbox.end(error);
    else this.reject(error);
    this.owner.onSettled();
  }

  /** No answer will come. `refused` if the provider vouches that the call did not run. */
  lose(code: RpcErrorCode, reason: string, refused = false): void {
    if (refused && !this.consumed) this.sent = false;
    this.owner.pending.fail(this, code, reason);
  }

  /** The caller has left the stream. */
  leave(): void {
    this.withdraw?.();
    this.succeed();
  }

  /** For `PendingCalls`, which has ended the call. */
  onGivenUp(error: RpcError): void {
    if (this.plan.twoWay || !this.sent) this.withdraw?.();
    if (error.code === 'UNAVAILABLE') this.inbox?.end(error);
    else this.inbox?.abort(error);
  }

  /** Throws INVALID_RESULT, or returns a promise if the schema is asynchronous. */
  check(value: unknown, link: Link): unknown {
    const { parseResult } = this.plan;
    if (link.native || !parseResult) return value;
    const parsed = parseResult(value);
    return parsed instanceof Promise
      ? parsed.catch((error: unknown) => Promise.reject(errorAt(this.site, error)))
      : parsed;
  }

  unreadable(error: unknown): RpcError {
    if (error instanceof RpcError) return errorAt(this.site, error);
    return new RpcError('SERIALIZATION', `the reply cannot be read: ${messageOf(error)}.`, {
      ...this.site,
      outcome: 'ran',
      cause: error,
    });
  }
}
