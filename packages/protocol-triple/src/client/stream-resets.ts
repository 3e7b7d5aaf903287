import type { ClientHttp2Stream } from 'node:http2';
import { addAbortSignal } from 'node:stream';
import { afterReads } from '#core';

/** To fend off an attack, Node closes a connection after 1000 quick resets, and Java after 200. */
const LIMITS = { native: { renew: 400, most: 900 }, foreign: { renew: 100, most: 190 } };
/** Milliseconds between the PINGs that follow a reset. */
const NUDGES = [10, 50, 250];

/** Cancels the streams of one connection, as far as its provider tolerates that. */
export class StreamResets {
  /** Streams that nobody waits for, and that could not be reset. */
  readonly abandoned = new Set<ClientHttp2Stream>();
  private count = 0;
  private nudges = 0;
  private nudgeTimer: NodeJS.Timeout | undefined = undefined;

  /** `ping` returns false if there is no more need or way to send one. */
  constructor(private readonly ping: () => boolean) {}

  /** Returns whether it is time to move to a new connection. */
  cancel(stream: ClientHttp2Stream, providerIsNative: boolean): boolean {
    const { renew, most } = providerIsNative ? LIMITS.native : LIMITS.foreign;
    // A closed stream needs no frame, but Node keeps it until what it holds is read and written, which may be never.
    if (stream.closed || stream.destroyed) resetSoon(stream);
    else if (++this.count > most) this.abandoned.add(stream.pause());
    else {
      resetSoon(stream);
      if (!providerIsNative) this.nudge();
    }
    return this.count >= renew;
  }

  /**
   * Dubbo 3.3 flushes a batch of writes through its last stream, so if that one was just reset, the replies before it stay
   * in its buffer. Answering a PING flushes them.
   */
  private nudge(): void {
    this.nudges = 0;
    this.nudgeTimer ??= this.nudgeLater();
  }

  private nudgeLater(): NodeJS.Timeout {
    return setTimeout(() => {
      this.nudgeTimer = this.ping() && ++this.nudges < NUDGES.length ? this.nudgeLater() : undefined;
    }, NUDGES[this.nudges]).unref();
  }
}

/**
 * If a stream is destroyed while Node handles input, Node 22 and 24 go on taking data from it, and then crash or spin. So
 * the reset waits for a turn of its own. Unlike `close`, an abort does not end the request first, which would make it look
 * complete.
 */
function resetSoon(stream: ClientHttp2Stream): void {
  afterReads(() => addAbortSignal(AbortSignal.abort(), stream));
}
