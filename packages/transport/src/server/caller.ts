import type { Socket } from 'node:net';
import { formatAddress, RpcError } from '#core';

/** How many calls one connection may have running. */
const MAX_RUNNING = 65_536;

/** What the callers of one port share. */
export interface Admission {
  /** Implementations that have not returned, whether or not their callers still wait. */
  running: number;
  /** Logs at a bounded rate. */
  readonly warn: (message: string) => void;
}

/** The peer on one connection, as a source of calls. Every call that it makes is admitted here. */
export class Caller {
  /** Its `host:port`. */
  readonly address: string;
  /** Includes one-way calls, and those that it no longer waits for. */
  running = 0;

  constructor(
    socket: Socket,
    readonly admission: Admission,
  ) {
    this.address = formatAddress(socket.remoteAddress ?? 'unknown', socket.remotePort ?? 0);
  }

  /**
   * Counts a call as running, or returns why it may not run.
   * @internal
   */
  admit(): RpcError | undefined {
    if (this.running >= MAX_RUNNING)
      return new RpcError('OVERLOADED', `${MAX_RUNNING} calls from this connection are running.`);
    this.running++;
    this.admission.running++;
    return undefined;
  }

  /** @internal */
  release(): void {
    this.running--;
    this.admission.running--;
  }
}
