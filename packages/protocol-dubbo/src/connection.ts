import type { Socket } from 'node:net';
import { backoff, describeSocketError, formatAddress, RpcError, type Invocation, type Logger } from '#core';
import type { Route } from './body-codec';
import type { Codecs } from './codecs';
import type { Frame } from './frame';
import { InboundCalls } from './inbound-calls';
import { Link, Notice, type LinkOwner } from './link';
import { OfferedCallbacks } from './offered-callbacks';
import { OutboundCalls } from './outbound-calls';

const FIRST_RETRY = 50;
const LONGEST_RETRY = 2000;
/** A call to a connection that is down dials at once, but no more often than this. */
const EAGER_DIAL_GAP = 50;
/** A connection that lasted this long starts its backoff anew; one that keeps dropping does not. */
const STABLE_AFTER = 1000;

export interface ConnectionOptions {
  readonly host: string;
  readonly port: number;
  readonly connectTimeout: number;
  readonly heartbeat: number;
  readonly payload: number;
  /** The longest pause between attempts, or false to dial only when a call needs it. */
  readonly reconnect: number | false | undefined;
}

export interface ConnectionHost {
  readonly codecs: Codecs;
  readonly logger: Logger;
  readonly warn: (message: string) => void;
  /** Starts connecting, and calls `onConnected` once frames can be written. */
  readonly dial: (onConnected: () => void) => Socket;
  /** Called once, when a closed connection has let go of its socket. */
  readonly onGone: (connection: Connection) => void;
}

/** A consumer's connection to one address. It outlives its sockets: when one dies it dials again, without end. */
export class Connection implements LinkOwner {
  /** Each is called when `available` changes. */
  readonly watchers = new Set<() => void>();
  readonly callbacks = new OfferedCallbacks();
  readonly payloadLimit: number;
  problem: string | undefined = undefined;
  private state: 'unused' | 'dialling' | 'open' | 'down' | 'closed' = 'unused';
  private readonly address: string;
  private readonly outbound: OutboundCalls;
  private inbound: InboundCalls | undefined = undefined;
  private socket: Socket | undefined = undefined;
  private link: Link | undefined = undefined;
  /** The connect timeout while dialling; the backoff while down. */
  private timer: NodeJS.Timeout | undefined = undefined;
  private failures = 0;
  private lastDial = 0;
  private readOnly = false;
  private released = false;
  private reportedDown = false;
  private readonly firstAttempt: Promise<void>;
  private endFirstAttempt!: () => void;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly host: ConnectionHost,
  ) {
    this.address = formatAddress(options.host, options.port);
    this.payloadLimit = options.payload;
    this.outbound = new OutboundCalls(host.codecs, () => this.onIdle());
    this.firstAttempt = new Promise((resolve) => (this.endFirstAttempt = resolve));
  }

  get available(): boolean {
    return this.state === 'unused' || (this.state === 'open' && !this.readOnly);
  }

  open(): void {
    if (this.state === 'unused') this.dial();
  }

  settled(): Promise<void> {
    return this.state === 'unused' ? Promise.resolve() : this.firstAttempt;
  }

  invoke(route: Route, call: Invocation): Promise<unknown> {
    if (this.state === 'open' || this.state === 'dialling') return this.outbound.start(route, call);
    if (this.state === 'unused' || (this.state === 'down' && performance.now() - this.lastDial > EAGER_DIAL_GAP)) {
      this.dial();
      return this.invoke(route, call);
    }
    const code = this.state === 'closed' && !this.released ? 'CLOSED' : 'UNAVAILABLE';
    const error = new RpcError(code, `${this.problem}. It did not run.`, { ...route.site, outcome: 'not-run' });
    return Promise.reject(error);
  }

  /** Closes once its pending calls have settled. */
  release(): void {
    this.released = true;
    if (this.outbound.size === 0) this.close('the provider is no longer listed');
  }

  close(reason: string): void {
    if (this.state === 'closed') return;
    const wasOpen = this.state === 'open';
    this.change('closed', reason);
    this.outbound.detach('CLOSED', reason);
    // Ending it properly lets one-way calls that are still in the buffer get out.
    if (wasOpen) this.link?.end(reason);
    else this.dropSocket(reason);
    if (!wasOpen) this.host.onGone(this);
  }

  onRequest(frame: Frame): void {
    const { codecs, warn } = this.host;
    this.inbound ??= new InboundCalls(this.link!, {
      codecs,
      warn,
      services: this.callbacks,
      payload: this.payloadLimit,
    });
    this.inbound.onRequest(frame);
  }

  onReply(frame: Frame): void {
    this.outbound.onReply(frame);
  }

  onNotice(notice: string, idLow: number): void {
    // A provider that is read-only already says so before it answers the hello.
    if (this.state === 'dialling' && notice === Notice.ReadOnly) this.readOnly = true;
    if (this.state !== 'open') return;
    if (notice === Notice.Cancel) this.inbound?.cancel(idLow);
    else if (notice === Notice.Goodbye && this.link?.native) this.fail('the provider has shut down', true);
    else if (notice === Notice.ReadOnly || notice === Notice.Writable) {
      this.readOnly = notice === Notice.ReadOnly;
      this.markOpen();
    }
  }

  onWelcome(): void {
    if (this.state !== 'dialling') return;
    if (this.reportedDown) this.host.logger.info(`Connected to ${this.address} again.`);
    this.reportedDown = false;
    this.markOpen();
    this.outbound.attach(this.link!);
  }

  onDrain(): void {
    this.outbound.sendWaiting();
  }

  onClose(reason: string): void {
    // Without a link, we dropped it ourselves.
    if (!this.link) return;
    if (this.state !== 'closed') return this.fail(reason);
    this.dropSocket(reason);
    this.host.onGone(this);
  }

  private markOpen(): void {
    this.change('open', this.readOnly ? 'it has asked for no more calls' : undefined);
  }

  private onIdle(): void {
    if (this.released) this.close('the provider is no longer listed');
  }

  private dial(): void {
    const { connectTimeout, heartbeat } = this.options;
    this.lastDial = performance.now();
    this.readOnly = false;
    this.change('dialling', this.problem ?? 'it is still connecting');
    this.timer = setTimeout(() => {
      this.fail(
        `${this.link ? 'it accepted the connection but gave no answer' : 'it did not accept a connection'} within ${connectTimeout} ms`,
      );
    }, connectTimeout);
    try {
      const socket = (this.socket = this.host.dial(() => {
        this.link = new Link(socket, this, heartbeat, false);
        this.link.sayHello();
      }));
      socket.on('error', (error) => {
        if (this.socket === socket) this.fail(describeSocketError(error));
      });
    } catch (error) {
      this.fail(describeSocketError(error));
    }
  }

  private fail(reason: string, noneRan = false): void {
    if (this.state === 'closed') return this.link?.destroy(reason);
    const { reconnect } = this.options;
    if (this.state === 'open' && performance.now() - this.lastDial > STABLE_AFTER) this.failures = 0;
    // Without reconnects only a call dials, and that call's error says it all.
    const isNews = this.failures === 0 && !this.readOnly && (reconnect !== false || this.state === 'open');
    if (isNews && !this.reportedDown) {
      this.host.logger.warn(
        `No connection to ${this.address}: ${reason}.${reconnect === false ? '' : ' Trying again.'}`,
      );
      this.reportedDown = true;
    }
    this.dropSocket(reason);
    this.change('down', reason);
    const pause = backoff(this.failures++, FIRST_RETRY, reconnect || LONGEST_RETRY);
    if (reconnect !== false) this.timer = setTimeout(() => this.dial(), pause);
    this.outbound.detach('UNAVAILABLE', reason, noneRan);
  }

  private dropSocket(reason: string): void {
    const { link, socket, inbound } = this;
    this.link = this.socket = this.inbound = undefined;
    link?.destroy(reason);
    socket?.destroy();
    inbound?.cancelAll(reason);
    this.callbacks.clear();
  }

  private change(state: Connection['state'], problem: string | undefined): void {
    clearTimeout(this.timer);
    this.state = state;
    this.problem = problem;
    if (state !== 'dialling') this.endFirstAttempt();
    for (const watcher of this.watchers) watcher();
  }
}
