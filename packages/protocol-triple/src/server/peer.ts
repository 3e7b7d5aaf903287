import type { ServerResponse } from 'node:http';
import { constants, type ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { formatAddress } from '#core';
import { HELLO } from '../wire/headers';
import { CONNECTION_WINDOW } from '../wire/limits';

/** HTTP/1.1 has no GOAWAY, so at a stop a request may be under way on a connection that looks idle. */
const QUIET_PERIOD = 200;

/** One caller's connection to a port. */
export class Peer {
  readonly address: string;
  /** Whether it is known to be beanwire. */
  native = false;
  /** Requests that are not yet answered in full. */
  open = 0;
  /** Set by every sign of life, and cleared by `checkIdle`. */
  heard = true;
  session: ServerHttp2Session | undefined = undefined;
  private lastHeard = performance.now();
  private leaving = false;
  private queued: Set<ServerResponse> | undefined = undefined;

  constructor(private readonly socket: Socket) {
    this.address = formatAddress(socket.remoteAddress ?? 'unknown', socket.remotePort ?? 0);
  }

  adopt(session: ServerHttp2Session): void {
    this.session = session;
    session.on('error', () => undefined);
    session.on('ping', (payload: Buffer) => {
      this.heard = true;
      this.native ||= payload.equals(HELLO);
    });
    session.setLocalWindowSize(CONNECTION_WINDOW);
    // It goes out before our answer to the caller's own PING, so that answer tells the caller all.
    session.ping(HELLO, () => undefined);
  }

  /** A pipelined response waits for the socket, and Node never closes it if the socket closes first. */
  holdQueued(response: ServerResponse): void {
    if (!this.queued) this.socket.once('close', () => this.queued!.forEach((each) => each.emit('close')));
    (this.queued ??= new Set()).add(response.once('socket', () => this.queued!.delete(response)));
  }

  /** Drops a connection that has done nothing for `limit` milliseconds, or that no longer answers. */
  checkIdle(limit: number): void {
    const { session } = this;
    const silence = this.silence();
    // A quiet stream and an idle beanwire consumer may stay, as long as they answer PINGs.
    const mayStay = this.open > 0 || this.native;
    if (!session) {
      if (silence >= limit && this.open === 0) this.destroy();
    } else if (silence >= 2 * limit || session.destroyed) this.destroy();
    else if (silence >= limit && !mayStay) session.close();
    else if (silence >= limit / 2 && mayStay) session.ping((error) => (this.heard ||= !error));
  }

  /** At a stop: tells the caller to go elsewhere, and closes once its calls are answered. */
  leave(lingers: boolean): void {
    const { session } = this;
    if (!session) {
      if (this.open === 0 && this.silence() >= QUIET_PERIOD) this.socket.destroySoon();
      return;
    }
    // Java fails the calls that a GOAWAY refuses, so a busy caller first gets time to hear from its registry.
    if (lingers && !this.native && !this.leaving && this.silence() < QUIET_PERIOD) return;
    if (!this.leaving) session.close();
    this.leaving = true;
    // All is sent, and the caller keeps its half open.
    if (session.destroyed && this.socket.writableFinished && this.silence() >= QUIET_PERIOD) this.destroy();
  }

  destroy(): void {
    this.session?.destroy(undefined, constants.NGHTTP2_CANCEL);
    this.socket.destroy();
  }

  private silence(): number {
    const now = performance.now();
    if (this.heard) [this.heard, this.lastHeard] = [false, now];
    return now - this.lastHeard;
  }
}
