import {
  callbackContractOf,
  errorAt,
  messageOf,
  PendingCalls,
  reviveFailure,
  RpcError,
  PendingCall,
  type CallSite,
  type Invocation,
  type RpcErrorCode,
} from '#core';
import { copyValue } from '#serialization';
import { MSGPACK_ID } from '#serialization/msgpack';
import { FailedReply, type BodyCodec, type Route } from './body-codec';
import { unknownSerialization, type Codecs } from './codecs';
import { HESSIAN_ID, REQUEST, SERIALIZATION_MASK, Status, TWO_WAY, type Frame } from './frame';
import { Notice, type Link } from './link';
import { Slots } from './slots';
import { errorOfStatus } from './statuses';

/** How many calls may wait for a connection, or for room on it. */
const MAX_WAITING = 65_536;
/** Serial numbers stay small integers, which need no allocation. */
const SERIAL_MASK = 2 ** 30 - 1;

class Outbound extends PendingCall {
  /** The halves of its id. The slot finds the call; the serial number tells it from an earlier one in that slot. */
  serial = 0;
  slot = -1;

  constructor(
    readonly route: Route,
    call: Invocation,
    resolve: (value: unknown) => void,
    reject: (error: unknown) => void,
  ) {
    super(call, route.site, call.timeout ?? route.timeout, resolve, reject);
  }
}

/** The calls that one side of a connection has made, from queueing to reply. */
export class OutboundCalls {
  private link: Link | undefined = undefined;
  private readonly pending = new PendingCalls<Outbound>((outbound) => this.forget(outbound));
  private readonly sent = new Slots<Outbound>();
  /** Not yet encoded, since the serialization may not be agreed yet. A call that times out here never runs. */
  private readonly waiting = new Set<Outbound>();
  private lastSerial = 0;
  private socketNumber = 0;

  /** `onIdle` is called whenever the last pending call has settled. */
  constructor(
    private readonly codecs: Codecs,
    private readonly onIdle: () => void,
  ) {}

  get size(): number {
    return this.pending.size;
  }

  start(route: Route, call: Invocation): Promise<unknown> {
    return new Promise((resolve, reject) => this.add(new Outbound(route, call, resolve, reject)));
  }

  private add(outbound: Outbound): void {
    if (!this.pending.add(outbound)) return;
    if (this.link && this.waiting.size === 0 && !this.link.writer.congested) this.send(outbound, this.link);
    else if (this.waiting.size < MAX_WAITING) this.waiting.add(snapshot(outbound));
    else
      this.pending.fail(
        outbound,
        'OVERLOADED',
        `${MAX_WAITING} calls are already waiting to be sent on this connection`,
      );
  }

  attach(link: Link): void {
    this.link = link;
    this.socketNumber++;
    this.sendWaiting();
  }

  sendWaiting(): void {
    for (const outbound of this.waiting) {
      if (!this.link || this.link.writer.congested) return;
      this.waiting.delete(outbound);
      this.send(outbound, this.link);
    }
  }

  /** Rejects every call. `noneRan` if the peer has vouched for that. */
  detach(code: RpcErrorCode, reason: string, noneRan = false): void {
    this.link = undefined;
    if (noneRan) for (const outbound of this.sent.all()) outbound.sent = false;
    this.pending.failAll(code, reason);
  }

  onReply(frame: Frame): void {
    const outbound = this.sent.get(frame.idLow);
    // It timed out or was cancelled.
    if (outbound === undefined || outbound.serial !== frame.idHigh) return;
    this.sent.remove(outbound.slot);
    this.pending.remove(outbound);
    const { call, site } = outbound;
    try {
      const reply = this.decode(frame, outbound);
      if (reply instanceof FailedReply) outbound.reject(reviveFailure(reply.failure, call.method, site));
      else outbound.resolve(reply);
    } catch (error) {
      const reason = `the reply cannot be read: ${messageOf(error)}`;
      outbound.reject(
        error instanceof RpcError
          ? errorAt(site, error)
          : new RpcError('SERIALIZATION', reason, { ...site, outcome: 'ran', cause: error }),
      );
    }
    if (this.pending.size === 0) this.onIdle();
  }

  private decode(frame: Frame, { call, site, route }: Outbound): unknown {
    if (frame.oversized)
      throw new RpcError('TOO_LARGE', overLimit('reply', frame.length, route.payload), { ...site, outcome: 'ran' });
    if (frame.status !== Status.Ok) throw errorOfStatus(frame.status, this.codecs.textOf(frame), site);
    const codec = this.codecs.get(frame.flags & SERIALIZATION_MASK);
    if (!codec) throw new Error(unknownSerialization(frame.flags & SERIALIZATION_MASK));
    const reply = codec.decodeReply(frame, call, route);
    if (this.link?.native || !route.parseResult || reply instanceof FailedReply) return reply;
    const parsed = route.parseResult(reply);
    return parsed instanceof Promise ? failingAt(site, parsed) : parsed;
  }

  private send(outbound: Outbound, link: Link): void {
    const { route, call } = outbound;
    let codec: BodyCodec;
    let body: Uint8Array;
    try {
      const wanted = route.serialization ?? MSGPACK_ID;
      codec = this.codecs.get(wanted === MSGPACK_ID && !link.native ? HESSIAN_ID : wanted)!;
      if (codec.id === MSGPACK_ID) route.offer?.renew(this.socketNumber);
      body = codec.encodeRequest(route, route.prepare ? route.prepare(call) : call, outbound.timeout);
      if (body.length > route.payload)
        throw new RpcError('TOO_LARGE', overLimit('request', body.length, route.payload), { outcome: 'not-run' });
    } catch (error) {
      return this.finish(outbound, errorAt(route.site, error, { code: 'SERIALIZATION', outcome: 'not-run' }));
    }
    // A getter in its arguments may have cancelled it.
    if (outbound.next === outbound) return;
    outbound.serial = this.lastSerial = (this.lastSerial + 1) & SERIAL_MASK;
    outbound.sent = true;
    if (route.twoWay) outbound.slot = this.sent.add(outbound);
    // On a busy connection more calls are likely to follow, from other callbacks. A one-way call counts as sent already.
    const canWait = route.twoWay && this.pending.size > 1;
    const flags = REQUEST | (route.twoWay ? TWO_WAY : 0) | codec.id;
    link.writer.write(flags, 0, outbound.serial, outbound.slot, body, canWait);
    if (!route.twoWay) this.finish(outbound, undefined);
  }

  /** Settles a call that will get no reply. */
  private finish(outbound: Outbound, error: RpcError | undefined): void {
    this.pending.remove(outbound);
    if (error) outbound.reject(error);
    else outbound.resolve(undefined);
    if (this.pending.size === 0) this.onIdle();
  }

  private forget(outbound: Outbound): void {
    this.waiting.delete(outbound);
    if (outbound.slot >= 0) {
      this.sent.remove(outbound.slot);
      if (this.link?.native) this.link.notify(Notice.Cancel, outbound.slot);
    }
    if (this.pending.size === 0) this.onIdle();
  }
}

/** A call that is sent at once is encoded at once, so one that waits must not see later changes to its arguments either. */
function snapshot(outbound: Outbound): Outbound {
  const { call } = outbound;
  // A generic call's arguments were made for it, and carry Java types that a copy would lose.
  if (call.method.name.startsWith('$')) return outbound;
  try {
    call.args = call.args.map((value, index) =>
      callbackContractOf(call.method.params[index]) ? value : copyValue(value),
    );
  } catch {
    // Encoding will say what cannot be sent.
  }
  return outbound;
}

function failingAt(site: CallSite, result: Promise<unknown>): Promise<unknown> {
  return result.catch((error: unknown) => Promise.reject(errorAt(site, error)));
}

export function overLimit(what: string, size: number, limit: number): string {
  return `the ${what} has ${size} bytes, over the payload limit of ${limit}. Send less, or raise "payload" on both sides.`;
}
