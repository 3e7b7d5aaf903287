import {
  describeFailure,
  isRefusal,
  messageOf,
  printable,
  RpcError,
  type Fault,
  type Invocation,
  type Refusal,
  type RpcErrorCode,
} from '#core';
import type { BodyCodec, Request } from './body-codec';
import { unknownSerialization, type Codecs } from './codecs';
import { SERIALIZATION_MASK, Status, TWO_WAY, type Frame } from './frame';
import type { Link } from './link';
import { overLimit } from './outbound-calls';
import type { ServiceLookup } from './service-table';
import { Slots } from './slots';

/** How many calls one connection may have running. */
const MAX_RUNNING = 65_536;

export interface InboundHost {
  readonly codecs: Codecs;
  readonly services: ServiceLookup;
  /** The limit for a service that sets none. */
  readonly payload: number;
  readonly warn: (message: string) => void;
}

/** A call whose caller waits for the reply. */
interface Awaited {
  readonly request: Request;
  readonly codec: BodyCodec;
  readonly idHigh: number;
  readonly idLow: number;
  readonly slot: number;
}

/** The calls that the peer has made on one connection, from request to reply. */
export class InboundCalls {
  /** One-way calls included. */
  running = 0;
  received = 0;
  private readonly awaited = new Slots<Invocation>();
  /** By the low half of the id, which a beanwire caller keeps small. Only such a caller cancels. */
  private readonly cancellable: (Invocation | undefined)[] = [];
  private onIdle: (() => void) | undefined = undefined;

  /** `bindCallbacks` replaces a call's callback arguments. */
  constructor(
    private readonly link: Link,
    private readonly host: InboundHost,
    private readonly bindCallbacks?: (request: Request) => void,
  ) {}

  onRequest(frame: Frame): void {
    const { flags, idHigh, idLow } = frame;
    const codec = this.host.codecs.get(flags & SERIALIZATION_MASK);
    this.received++;
    let request: Request;
    try {
      request = this.admit(frame, codec);
    } catch (error) {
      const refusal =
        error instanceof RpcError
          ? refuse(error.code, error.reason)
          : refuse('SERIALIZATION', `the request cannot be read: ${printable(messageOf(error))}`);
      if (refusal.code !== 'OVERLOADED')
        this.host.warn(`Refused a call from ${this.link.remoteAddress}: ${refusal.reason}`);
      if (flags & TWO_WAY) this.sendFailure(codec ?? this.host.codecs.hessian, idHigh, idLow, undefined, refusal);
      return;
    }
    const { call } = request;
    call.remoteAddress = this.link.remoteAddress;
    this.running++;
    if (!(flags & TWO_WAY)) return void this.runOneWay(request);
    const slot = this.awaited.add(call);
    if (this.link.native && idLow >= 0 && idLow < MAX_RUNNING) this.cancellable[idLow] = call;
    this.run({ request, codec: codec!, idHigh, idLow, slot });
  }

  cancel(idLow: number): void {
    this.cancellable[idLow]?.abort(new RpcError('CANCELLED', 'the caller cancelled the call, or it timed out.'));
  }

  cancelAll(reason: string): void {
    const error = new RpcError('CANCELLED', `${reason}.`);
    for (const call of this.awaited.all()) call.abort(error);
  }

  /** For a closed connection: calls `listener` once nothing runs. */
  whenIdle(listener: () => void): void {
    this.onIdle = listener;
    if (this.running === 0) listener();
  }

  private admit(frame: Frame, codec: BodyCodec | undefined): Request {
    if (frame.oversized) throw new RpcError('TOO_LARGE', overLimit('request', frame.length, this.host.payload));
    if (!codec) throw new RpcError('SERIALIZATION', unknownSerialization(frame.flags & SERIALIZATION_MASK));
    if (this.running >= MAX_RUNNING)
      throw new RpcError('OVERLOADED', `${MAX_RUNNING} calls from this connection are running.`);
    const request = codec.decodeRequest(frame, this.host.services);
    const limit = this.limitOf(request);
    if (frame.length > limit) throw new RpcError('TOO_LARGE', overLimit('request', frame.length, limit));
    if (request.served.callbacks) this.bindCallbacks?.(request);
    return request;
  }

  private run(awaited: Awaited): void {
    const { call, served } = awaited.request;
    served.invoker(call).then(
      (value) => this.onResult(awaited, value),
      (error: unknown) => this.onFailure(awaited, error),
    );
  }

  private onResult(awaited: Awaited, value: unknown): void {
    const { request, codec, idHigh, idLow } = awaited;
    if (!this.settle(awaited)) return;
    try {
      this.send(codec, Status.Ok, idHigh, idLow, codec.encodeResult(request, value, this.limitOf(request)), request);
    } catch (error) {
      this.sendUnsendable(codec, idHigh, idLow, request, error);
    }
  }

  private onFailure(awaited: Awaited, error: unknown): void {
    const { request, codec, idHigh, idLow } = awaited;
    if (this.settle(awaited)) this.sendFailure(codec, idHigh, idLow, request, describeFailure(error, request.call));
  }

  private async runOneWay({ call, served }: Request): Promise<void> {
    try {
      await served.invoker(call);
    } catch (error) {
      // No caller will hear of it.
      this.host.warn(
        `The one-way call ${call.method.service}.${call.method.name} from ${call.remoteAddress} failed: ${messageOf(error)}`,
      );
    } finally {
      if (--this.running === 0) this.onIdle?.();
    }
  }

  /** Returns whether the connection can still take the reply. */
  private settle({ slot, idLow }: Awaited): boolean {
    if (--this.running === 0) this.onIdle?.();
    if (this.link.native && this.cancellable[idLow] === this.awaited.get(slot)) this.cancellable[idLow] = undefined;
    this.awaited.remove(slot);
    return !this.link.closed;
  }

  private sendFailure(
    codec: BodyCodec,
    idHigh: number,
    idLow: number,
    request: Request | undefined,
    failure: Refusal | Fault,
  ): void {
    try {
      const { status, body } = codec.encodeFailure(request, failure);
      this.send(codec, status, idHigh, idLow, body, request);
    } catch (error) {
      if (!request) throw error;
      const what = isRefusal(failure) ? failure.code : failure.className;
      this.sendUnsendable(codec, idHigh, idLow, request, new Error(`it is the error ${what}, and ${messageOf(error)}`));
    }
  }

  /** The last resort: a short refusal, without the attachments, which may be what could not be sent. */
  private sendUnsendable(codec: BodyCodec, idHigh: number, idLow: number, request: Request, error: unknown): void {
    const { call } = request;
    const own =
      error instanceof RpcError
        ? error
        : new RpcError('SERIALIZATION', `the reply cannot be sent: ${messageOf(error)}`);
    this.host.warn(`${call.method.service}.${call.method.name} ran, but ${own.reason}`);
    call.givenReplyAttachments = undefined;
    try {
      const { status, body } = codec.encodeFailure(request, {
        code: own.code,
        reason: own.reason,
        issues: own.issues,
        ran: true,
      });
      this.link.writer.write(codec.id, status, idHigh, idLow, body);
    } catch (failure) {
      this.link.destroy(`its serialization cannot write an error: ${messageOf(failure)}`, true);
    }
  }

  private send(
    codec: BodyCodec,
    status: number,
    idHigh: number,
    idLow: number,
    body: Uint8Array,
    request: Request | undefined,
  ): void {
    const limit = request ? this.limitOf(request) : Infinity;
    if (body.length > limit) throw new RpcError('TOO_LARGE', overLimit('reply', body.length, limit));
    this.link.writer.write(codec.id, status, idHigh, idLow, body);
  }

  private limitOf({ served }: Request): number {
    return served.service.options.payload ?? this.host.payload;
  }
}

function refuse(code: RpcErrorCode, reason: string): Refusal {
  return { code, reason, ran: false };
}
