import type { Socket } from 'node:net';
import type { Frame } from './frame';
import { InboundCalls, type InboundHost } from './inbound-calls';
import { Link, Notice, type LinkOwner } from './link';
import { OutboundCalls } from './outbound-calls';
import { ReceivedCallbacks } from './received-callbacks';

export interface SessionHost extends InboundHost {
  readonly payloadLimit: number;
  readonly heartbeat: number;
  readonly sessions: Set<Session>;
}

/** A beanwire caller that takes longer to answer at a stop is frozen. */
const ANSWER_WAIT = 2000;
const STOPPED = 'the provider has stopped';

/** One caller's connection to a server. */
export class Session implements LinkOwner {
  private readonly link: Link;
  private readonly inbound: InboundCalls;
  /** Both are made at the first callback. */
  private outbound: OutboundCalls | undefined = undefined;
  private callbacks: ReceivedCallbacks | undefined = undefined;
  private lastReceived = 0;
  private quietSince = 0;
  private leaving = false;

  constructor(
    socket: Socket,
    private readonly host: SessionHost,
  ) {
    this.link = new Link(socket, this, host.heartbeat, true);
    this.inbound = new InboundCalls(this.link, host, (request) =>
      (this.callbacks ??= this.openCallbacks()).bind(request),
    );
  }

  get payloadLimit(): number {
    return this.host.payloadLimit;
  }

  /** Undefined once the connection has closed. */
  get peer(): string | undefined {
    return this.link.closed ? undefined : this.link.remoteAddress;
  }

  onRequest(frame: Frame): void {
    this.inbound.onRequest(frame);
  }

  onReply(frame: Frame): void {
    this.outbound?.onReply(frame);
  }

  onNotice(notice: string, idLow: number): void {
    if (notice === Notice.Cancel) this.inbound.cancel(idLow);
  }

  onDrain(): void {
    this.outbound?.sendWaiting();
  }

  onClose(reason: string, faulty: boolean): void {
    if (faulty) this.host.warn(`Closed the connection from ${this.link.remoteAddress}: ${reason}.`);
    this.inbound.cancelAll(reason);
    this.outbound?.detach('UNAVAILABLE', reason);
    // The session stays while its calls run, so that a stop still waits for them.
    this.inbound.whenIdle(() => this.host.sessions.delete(this));
  }

  announce(readOnly: boolean): void {
    this.link.notify(readOnly ? Notice.ReadOnly : Notice.Writable);
    if (this.link.native) this.link.synchronise();
    this.quietSince = performance.now();
    this.lastReceived = this.inbound.received;
  }

  /**
   * A beanwire caller can be told that its unanswered calls did not run, but its one-way calls count as done. So it must
   * have read the notice first. Of other callers, only a quiet period shows that.
   */
  leaveIfIdle(quietPeriod: number, deadline: number): void {
    const now = performance.now();
    if (this.inbound.received !== this.lastReceived)
      [this.lastReceived, this.quietSince] = [this.inbound.received, now];
    const { native, synchronised } = this.link;
    const hasTurnedAway = (native && synchronised) || now - this.quietSince >= (native ? ANSWER_WAIT : quietPeriod);
    if (this.leaving || this.inbound.running > 0 || !hasTurnedAway) return;
    this.leaving = true;
    if (this.link.native) this.link.notify(Notice.Goodbye);
    this.link.end(STOPPED, false, deadline - now);
  }

  abandon(): void {
    this.link.writer.flush();
    this.link.destroy(STOPPED);
  }

  private openCallbacks(): ReceivedCallbacks {
    this.outbound = new OutboundCalls(this.host.codecs, () => undefined);
    this.outbound.attach(this.link);
    return new ReceivedCallbacks(this.link, this.outbound, this.host.payload);
  }
}
