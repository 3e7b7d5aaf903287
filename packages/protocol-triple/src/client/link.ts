import { Agent, request, type ClientRequest, type RequestOptions } from 'node:http';
import { connect, type ClientHttp2Session, type ClientHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { describeSocketError, formatAddress, MAX_DELAY, messageOf } from '#core';
import type { Destination, Dialler } from '#tls';
import {
  CONNECTION_WINDOW,
  DEFAULT_HEADER_SIZE,
  MAX_HEADER_COUNT,
  SESSION_MEGABYTES,
  STREAM_WINDOW,
} from '../wire/limits';
import { HELLO, type Headers } from '../wire/headers';
import { SessionSocket } from '../wire/session-socket';
import { SpareStreams, type Spare } from './spare-streams';

const MISSED_HEARTBEATS = 3;
/** To fend off an attack, Node closes a connection after 1000 quick resets, and Java after 200. So we move to a new one first. */
const RESET_LIMITS = { native: { renew: 400, most: 900 }, foreign: { renew: 100, most: 190 } };
/** Milliseconds between the PINGs that follow a reset. */
const NUDGES = [10, 50, 250];
/** Stream ids run out at 2^31. */
const RENEW_AFTER_STREAMS = 2 ** 29;
/** Node refuses to send more than 64 KiB of headers, and closes the connection. */
const MAX_SENT_HEADERS = 60 * 1024;
const MAX_HTTP1_REQUESTS = 256;
/** Shorter than servers keep an idle connection, so that none is closed under a request. */
const HTTP1_IDLE_TIMEOUT = 4000;
const LINGER = 500;

export interface LinkOptions extends Destination {
  readonly heartbeat: number;
  readonly connectTimeout: number;
  /** Whether a provider that speaks only HTTP/1.1 will do. */
  readonly http1: boolean;
}

export interface LinkOwner {
  onOpen(link: Link): void;
  /** It takes no new calls, but finishes those it has. `problem` is undefined if the provider is not the cause. */
  onRetire(link: Link, problem: string | undefined): void;
  /** It has ended, and let go of its sockets. */
  onClose(link: Link, reason: string): void;
  onRoom(): void;
}

/** One HTTP/2 connection to a provider, and the HTTP/1.1 connections that rest opens beside it or in its place. */
export class Link {
  /** Whether the provider is known to be beanwire. */
  native = false;
  /** Whether the provider has accepted the connection. */
  connected = false;
  /** Why it ended. */
  reason: string | undefined = undefined;
  maxHeaderSize = DEFAULT_HEADER_SIZE;
  readonly spares = new SpareStreams();
  private session: ClientHttp2Session | undefined = undefined;
  private socket: Socket | undefined = undefined;
  private agent: Agent | undefined = undefined;
  private opened = false;
  private retired = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private unanswered = 0;
  private lastReceived = 0;
  private maxStreams = 0;
  private streams = 0;
  private requests = 0;
  private started = 0;
  private resets = 0;
  private nudgesMade = 0;
  private nudgeTimer: NodeJS.Timeout | undefined = undefined;
  /** Streams that nobody waits for, and that could not be reset. */
  private readonly abandoned = new Set<ClientHttp2Stream>();

  constructor(
    private readonly options: LinkOptions,
    private readonly dialler: Dialler,
    private readonly owner: LinkOwner,
  ) {}

  get hasRoom(): boolean {
    return this.streams < this.maxStreams && this.requests < MAX_HTTP1_REQUESTS;
  }

  dial(): void {
    try {
      const socket = this.dialler.dial(
        this.options,
        () => this.startSession(socket),
        this.options.http1 ? ['h2', 'http/1.1'] : ['h2'],
      );
      this.socket = socket.on(
        'error',
        (error) => this.socket === socket && this.onSessionEnd(describeSocketError(error), true),
      );
    } catch (error) {
      this.destroy(messageOf(error).replace(/\.$/, ''));
    }
  }

  openStream(headers: Headers): ClientHttp2Stream {
    const stream = this.session!.request(headers);
    if (++this.streams >= this.maxStreams) this.spares.dismissAll();
    if (++this.started === RENEW_AFTER_STREAMS) this.retire(undefined);
    return stream;
  }

  /** Keeps a stream for the next call under that key, unless its place is needed. */
  keep(key: object, spare: Spare): void {
    if (this.retired || !this.hasRoom) spare.dismiss();
    else this.spares.put(key, spare);
  }

  /** To be called when a stream emits `close`. */
  onStreamClosed(stream: ClientHttp2Stream): void {
    this.streams--;
    if (this.abandoned.size > 0) this.abandoned.delete(stream);
    this.onCallEnded();
  }

  cancel(stream: ClientHttp2Stream): void {
    // Node keeps a closed stream until what it holds is read and written, and that may be never.
    if (stream.closed || stream.destroyed) return void setImmediate(reset, stream);
    const { renew, most } = this.native ? RESET_LIMITS.native : RESET_LIMITS.foreign;
    if (++this.resets <= most) {
      setImmediate(reset, stream);
      if (!this.native) this.nudge();
    } else this.abandoned.add(stream.pause());
    if (this.resets === renew) this.retire(undefined);
    else if (this.retired) this.closeIfDone();
  }

  request(options: RequestOptions): ClientRequest {
    const { host, port } = this.options;
    this.agent ??= Object.assign(new Agent({ keepAlive: true, timeout: HTTP1_IDLE_TIMEOUT }), {
      createConnection: () => this.dialler.dial(this.options, undefined, ['http/1.1']).setNoDelay(true),
    });
    const sent = request({ ...options, host, port, agent: this.agent, maxHeaderSize: 2 * DEFAULT_HEADER_SIZE });
    this.requests++;
    return sent.once('close', () => {
      this.requests--;
      this.onCallEnded();
    });
  }

  /** An HTTP/1.1 connection could not be made. */
  onUnreachable(reason: string): void {
    this.retire(reason);
  }

  /** Gives what is written a moment to get out. */
  close(reason: string): void {
    if (this.reason !== undefined) return;
    this.retired = true;
    this.spares.dismissAll();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.destroy(reason), LINGER);
    if (this.opened) this.closeIfDone();
    else this.destroy(reason);
  }

  destroy(reason: string): void {
    if (this.reason !== undefined) return;
    this.reason = reason;
    clearTimeout(this.timer);
    this.spares.dismissAll();
    this.dropSession();
    this.agent?.destroy();
    this.owner.onClose(this, reason);
  }

  private startSession(socket: Socket): void {
    const { host, port, secure, heartbeat, connectTimeout } = this.options;
    this.connected = true;
    // Node's socket timeout counts any progress of a write as activity. Calls that were sent may yet be answered.
    socket.setTimeout(connectTimeout).on('timeout', () => socket.writableLength > 0 && this.retire(undefined));
    const session = (this.session = connect(`${secure ? 'https' : 'http'}://${formatAddress(host, port)}`, {
      createConnection: () => new SessionSocket(socket),
      maxSessionMemory: SESSION_MEGABYTES,
      maxHeaderListPairs: MAX_HEADER_COUNT,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW },
    }));
    const end = (reason: string): void => void (this.session === session && this.onSessionEnd(reason, false));
    session.on('error', (error) => end(describeSocketError(error)));
    session.on('close', () => end('the peer closed the connection'));
    session.on('goaway', () => this.opened && this.retire('it is shutting down'));
    session.on('ping', (payload: Buffer) => (this.native ||= payload.equals(HELLO)));
    session.on('remoteSettings', ({ maxConcurrentStreams = Infinity, maxHeaderListSize = Infinity }) => {
      this.maxStreams = maxConcurrentStreams;
      this.maxHeaderSize = Math.min(maxHeaderListSize, MAX_SENT_HEADERS);
      if (this.opened) this.owner.onRoom();
    });
    session.on('connect', () => {
      if (session.destroyed) return;
      session.setLocalWindowSize(CONNECTION_WINDOW);
      session.ping(HELLO, (error) => {
        if (error || session.closed || this.session !== session) return;
        this.timer = setInterval(() => this.checkSilence(session), Math.min(heartbeat, MAX_DELAY));
        this.open();
      });
    });
  }

  private open(): void {
    this.opened = true;
    this.owner.onOpen(this);
  }

  private onSessionEnd(reason: string, fromSocket: boolean): void {
    if (this.opened) {
      this.dropSession();
      return this.requests > 0 ? this.retire(reason) : this.destroy(reason);
    }
    if (!this.connected || reason.includes('TLS:')) return this.destroy(reason);
    if (this.options.http1) return this.probeHttp1();
    this.destroy(this.describeRejection(fromSocket ? reason : 'it closed the connection'));
  }

  private describeRejection(reason: string): string {
    const hint = this.options.secure
      ? 'with mutual TLS it may have refused our certificate, and its log says why'
      : 'it may speak another protocol, or need TLS (ssl-enabled)';
    return `${reason} before it answered; ${hint}`;
  }

  private probeHttp1(): void {
    this.dropSession();
    this.maxStreams = Infinity;
    this.request({ method: 'OPTIONS', path: '/' })
      .on('error', (error) => this.opened || this.destroy(this.describeRejection(describeSocketError(error))))
      .on('response', (response) => {
        response.destroy();
        if (this.reason === undefined) this.open();
      })
      .end();
  }

  private dropSession(): void {
    const { session, socket } = this;
    this.session = this.socket = undefined;
    session?.destroy();
    socket?.destroy();
  }

  /**
   * Dubbo 3.3 flushes a batch of writes through its last stream, so if that one was just reset, the replies before it stay
   * in its buffer. Answering a PING flushes them.
   */
  private nudge(): void {
    this.nudgesMade = 0;
    this.nudgeTimer ??= this.nudgeLater();
  }

  private nudgeLater(): NodeJS.Timeout {
    return setTimeout(() => {
      const { session } = this;
      const isOpen = session !== undefined && !session.closed && !session.destroyed;
      if (isOpen && this.streams > 0) session.ping(() => undefined);
      this.nudgeTimer = isOpen && ++this.nudgesMade < NUDGES.length ? this.nudgeLater() : undefined;
    }, NUDGES[this.nudgesMade]).unref();
  }

  private checkSilence(session: ClientHttp2Session): void {
    if (++this.unanswered > MISSED_HEARTBEATS) {
      this.destroy(`the peer was silent for ${MISSED_HEARTBEATS} heartbeats of ${this.options.heartbeat} ms`);
    } else if (session.closed || session.destroyed) {
      // After a GOAWAY Node sends no PING, so only the socket can show that the peer is there.
      const received = this.socket?.bytesRead ?? 0;
      if (received > this.lastReceived) [this.lastReceived, this.unanswered] = [received, 0];
    } else session.ping((error) => error || (this.unanswered = 0));
  }

  private retire(problem: string | undefined): void {
    if (this.retired) return;
    this.retired = true;
    this.spares.dismissAll();
    this.owner.onRetire(this, problem);
    this.closeIfDone();
  }

  private onCallEnded(): void {
    if (this.retired) this.closeIfDone();
    else if (this.opened) this.owner.onRoom();
  }

  private closeIfDone(): void {
    if (this.requests > 0 || this.streams > this.abandoned.size) return;
    // Not within the event of a stream: its last frames are not written yet.
    setImmediate(() => this.destroy('the connection was closed'));
  }
}

/**
 * Only for a turn of its own: if a stream ends while Node handles input, Node may go on taking data from it, and then
 * aborts or spins. Unlike `close`, an abort sends CANCEL without ending the request first, so it cannot look complete.
 */
function reset(stream: ClientHttp2Stream): void {
  addAbortSignal(AbortSignal.abort(), stream);
}
