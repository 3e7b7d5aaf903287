import { backoff, errorAt, formatAddress, PendingCalls, RpcError, type Invocation, type Logger } from '#core';
import type { Dialler } from '#tls';
import { Link, type LinkOptions, type LinkOwner } from './link';
import { Outbound, type CallPlan, type OutboundOwner } from './outbound';

const FIRST_RETRY = 50;
const LONGEST_RETRY = 2000;
/** A call to a channel that is down dials at once, but no more often than this. */
const EAGER_DIAL_GAP = 50;
/** A link that lasted this long starts the backoff anew. */
const STABLE_AFTER = 1000;
/** How many calls may wait for a link, or for a free stream on it. */
const MAX_WAITING = 65_536;
const UNLISTED = 'the provider is no longer listed';

export interface ChannelOptions extends LinkOptions {
  /** The longest pause between attempts, or false to dial only when a call needs it. */
  readonly reconnect: number | false | undefined;
}

export interface ChannelHost {
  readonly dialler: Dialler;
  readonly logger: Logger;
  /** Called when a closed channel has let go of its sockets. */
  readonly onGone: (channel: Channel) => void;
}

/** A consumer's way to one address. It outlives its links: when one ends or retires it dials another, without end. */
export class Channel implements LinkOwner, OutboundOwner {
  /** Each is called when `available` may have changed. */
  readonly watchers = new Set<() => void>();
  readonly pending = new PendingCalls<Outbound>((outbound, error) => {
    this.waiting.delete(outbound);
    outbound.onGivenUp(error);
    this.onSettled();
  });
  /** Undefined while it is available. */
  problem: string | undefined = undefined;
  private state: 'unused' | 'dialling' | 'open' | 'down' | 'closed' = 'unused';
  /** Not yet encoded: a call that times out here never runs. */
  private readonly waiting = new Set<Outbound>();
  private current: Link | undefined = undefined;
  /** Also those that have retired and still finish their calls. */
  private readonly links = new Set<Link>();
  /** The connect timeout while dialling; the backoff while down. */
  private timer: NodeJS.Timeout | undefined = undefined;
  private failures = 0;
  private lastDial = 0;
  private released = false;
  private reportedDown = false;
  private readonly firstAttempt: Promise<void>;
  private endFirstAttempt!: () => void;

  constructor(
    private readonly options: ChannelOptions,
    private readonly host: ChannelHost,
  ) {
    this.firstAttempt = new Promise((resolve) => (this.endFirstAttempt = resolve));
  }

  open(): void {
    if (this.state === 'unused') this.dial('it is still connecting');
  }

  settled(): Promise<void> {
    return this.state === 'unused' ? Promise.resolve() : this.firstAttempt;
  }

  invoke(plan: CallPlan, call: Invocation): Promise<unknown> {
    if (this.state === 'unused' || (this.state === 'down' && performance.now() - this.lastDial > EAGER_DIAL_GAP)) {
      this.dial(this.problem ?? 'it is still connecting');
    }
    if (this.state === 'down' || this.state === 'closed') {
      const code = this.state === 'closed' && !this.released ? 'CLOSED' : 'UNAVAILABLE';
      return Promise.reject(
        new RpcError(code, `${this.problem}. It did not run.`, { ...plan.site, outcome: 'not-run' }),
      );
    }
    return new Promise((resolve, reject) => {
      const outbound = new Outbound(plan, this, call, resolve, reject);
      if (!this.pending.add(outbound)) return;
      if (this.waiting.size === 0 && this.hasRoom()) this.send(outbound);
      else if (this.waiting.size < MAX_WAITING) this.waiting.add(outbound);
      else outbound.lose('OVERLOADED', `${MAX_WAITING} calls are already waiting to be sent on this connection`);
    });
  }

  /** Closes once its pending calls have settled. */
  release(): void {
    this.released = true;
    this.onSettled();
  }

  close(reason: string): void {
    if (this.state === 'closed') return;
    this.current = undefined;
    this.change('closed', reason);
    this.pending.failAll('CLOSED', reason);
    if (this.links.size === 0) this.host.onGone(this);
    for (const link of this.links) link.close(reason);
  }

  onSettled(): void {
    if (this.released && this.pending.size === 0) this.close(UNLISTED);
  }

  onOpen(link: Link): void {
    if (link !== this.current) return;
    if (this.reportedDown) this.host.logger.info(`Connected to ${this.address} again.`);
    this.reportedDown = false;
    this.change('open', undefined);
    this.onRoom();
  }

  onRoom(): void {
    if (this.waiting.size === 0) return;
    for (const outbound of this.waiting) {
      if (!this.hasRoom()) return;
      this.waiting.delete(outbound);
      this.send(outbound);
    }
  }

  onRetire(link: Link, problem: string | undefined): void {
    if (link !== this.current) return;
    // A proxy that recycles its connections also says GOAWAY, so what waits gets a chance on the next link.
    if (problem === undefined || performance.now() - this.lastDial > EAGER_DIAL_GAP) {
      if (problem !== undefined) this.failures = Math.max(1, this.failures);
      this.dial(problem);
    } else this.fail(problem, true);
  }

  onClose(link: Link, reason: string): void {
    this.links.delete(link);
    if (link === this.current) this.fail(reason, false);
    else if (this.state === 'closed' && this.links.size === 0) this.host.onGone(this);
  }

  private get address(): string {
    return formatAddress(this.options.host, this.options.port);
  }

  private hasRoom(): boolean {
    return this.state === 'open' && this.current!.hasRoom;
  }

  private send(outbound: Outbound): void {
    try {
      outbound.plan.send(outbound, this.current!);
    } catch (error) {
      const isClosed = /^ERR_HTTP2_(INVALID|GOAWAY)_SESSION$/.test((error as NodeJS.ErrnoException).code ?? '');
      if (isClosed) outbound.lose('UNAVAILABLE', 'the peer closed the connection');
      else outbound.fail(errorAt(outbound.site, error, { code: 'SERIALIZATION', outcome: 'not-run' }));
    }
  }

  /** With no `problem`, the channel stays available meanwhile. */
  private dial(problem: string | undefined): void {
    const { connectTimeout } = this.options;
    const link = (this.current = new Link(this.options, this.host.dialler, this));
    this.links.add(link);
    this.lastDial = performance.now();
    this.change('dialling', problem);
    this.timer = setTimeout(() => {
      const what = link.connected ? 'it accepted the connection but gave no answer' : 'it did not accept a connection';
      link.destroy(`${what} within ${connectTimeout} ms`);
    }, connectTimeout);
    link.dial();
  }

  private fail(reason: string, expected: boolean): void {
    const { reconnect } = this.options;
    if (this.state === 'open' && performance.now() - this.lastDial > STABLE_AFTER) this.failures = 0;
    if (!expected && !this.reportedDown && this.failures === 0) {
      this.host.logger.warn(
        `No connection to ${this.address}: ${reason}.${reconnect === false ? '' : ' Trying again.'}`,
      );
      this.reportedDown = true;
    }
    this.current = undefined;
    this.change('down', reason);
    const pause = backoff(this.failures++, FIRST_RETRY, reconnect || LONGEST_RETRY);
    if (reconnect !== false && this.state === 'down') this.timer = setTimeout(() => this.dial(this.problem), pause);
    // Those that were sent hear of it from their streams.
    for (const outbound of [...this.waiting]) outbound.lose('UNAVAILABLE', reason);
  }

  private change(state: Channel['state'], problem: string | undefined): void {
    clearTimeout(this.timer);
    this.state = state;
    this.problem = problem;
    if (state !== 'dialling') this.endFirstAttempt();
    for (const watcher of this.watchers) watcher();
  }
}
