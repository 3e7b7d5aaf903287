import type { Socket } from 'node:net';
import { describeSocketError, messageOf } from '#core';
import { MSGPACK_ID } from '#serialization';
import { Heartbeat } from '#transport';
import { readDirectly } from './direct-reads';
import { EVENT, HESSIAN_ID, REQUEST, SERIALIZATION_MASK, Status, TWO_WAY, type Frame } from './frame';
import { FrameReader } from './frame-reader';
import { FrameWriter } from './frame-writer';

/** One-letter, one-way events. The first two are Dubbo's; the others go only to beanwire peers. */
export const Notice = {
  ReadOnly: 'R',
  Writable: 'W',
  /** The low half of the frame's id is that of a call whose caller has gone. */
  Cancel: 'C',
  /** A goodbye follows, so further calls belong on a new connection. */
  Leaving: 'L',
  /** No call that is still unanswered has run, or will. */
  Goodbye: 'B',
} as const;

/**
 * A connection opens with a heartbeat whose id spells "bean" and then gives the caller's wire version. Dubbo answers it
 * like any heartbeat. We answer under the MessagePack id, with the highest version that both sides know.
 */
const HELLO = 0x6265616e;
const WIRE_VERSION = 1;

const HESSIAN_NULL = Buffer.from('N');
const MAX_EVENT_SIZE = 64;
/** An oversized body is skipped and the connection lives on, but a claim this far past the limit is taken as garbage. */
const MAX_SKIPPED = 64 * 1024 * 1024;
/**
 * After a turn of this much input, what it led to is sent, so that both peers work at once and memory stays bounded.
 * The first turn of a read is short, since the peer may be idle. Each next one is twice as long, to save system calls.
 */
const FIRST_TURN = 4 * 1024;
const LONGEST_TURN = 32 * 1024;
/** What each frame counts for, besides its bytes. */
const COST_PER_FRAME = 256;
/** How long a peer gets to close its half of the connection. */
const LINGER = 500;

export interface FrameHandler {
  readonly payloadLimit: number;
  /** Bytes have come, which may be handled only later. */
  onRead?(): void;
  onRequest(frame: Frame): void;
  onReply(frame: Frame): void;
  onNotice(notice: string, idLow: number): void;
  /** The peer has answered `sayHello`. */
  onWelcome?(): void;
  onDrain?(): void;
  /** `reason` is a clause. `faulty` if the peer broke the protocol. */
  onClose(reason: string, faulty: boolean): void;
}

/** One socket's frames, heartbeats and events, on either side. */
export class FramedSocket {
  readonly writer: FrameWriter;
  /** Whether the peer is known to be beanwire. */
  native = false;
  closed = false;
  bytesRead = 0;
  /** Whether the last `synchronise` was answered. */
  synchronised = false;
  private lastMarker = 0;
  private readonly reader = new FrameReader();
  private readonly heartbeat: Heartbeat;
  private yielding = false;
  private turn = FIRST_TURN;
  private ending = false;
  private lingerTimer: NodeJS.Timeout | undefined = undefined;

  /** `pausesReading`: a server stops reading from a caller who doesn't read. If callers did too, both could wait forever. */
  constructor(
    private readonly socket: Socket,
    private readonly handler: FrameHandler,
    heartbeatPeriod: number,
    private readonly pausesReading: boolean,
  ) {
    this.writer = new FrameWriter(socket);
    this.heartbeat = new Heartbeat(
      heartbeatPeriod,
      () => this.sendHeartbeat(),
      (reason) => this.destroy(reason),
    );
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => this.receive(chunk, chunk.length));
    readDirectly(socket, (length, buffer) => {
      this.receive(buffer, length);
      this.reader.giveBack();
    });
    socket.on('drain', () => this.drained());
    socket.on('error', (error) => this.destroy(describeSocketError(error)));
    socket.on('close', () => this.destroy('the peer closed the connection'));
  }

  sayHello(): void {
    this.writer.write(REQUEST | TWO_WAY | EVENT | HESSIAN_ID, 0, HELLO, WIRE_VERSION, HESSIAN_NULL);
  }

  sendHeartbeat(): void {
    this.writer.write(REQUEST | TWO_WAY | EVENT | HESSIAN_ID, 0, 0, 0, HESSIAN_NULL);
  }

  /** Sends a heartbeat whose answer shows that the peer has read all before it, and that we have read all it sent till then. */
  synchronise(): void {
    this.synchronised = false;
    this.writer.write(REQUEST | TWO_WAY | EVENT | HESSIAN_ID, 0, 0, ++this.lastMarker, HESSIAN_NULL);
  }

  notify(notice: string, idLow = 0): void {
    // A Hessian string of one letter.
    this.writer.write(REQUEST | EVENT | HESSIAN_ID, 0, 0, idLow, Buffer.of(1, notice.charCodeAt(0)));
  }

  /** Sends what is queued, then closes. Input is dropped meanwhile: unread, it would turn the close into a reset. */
  end(reason: string, faulty = false): void {
    if (this.ending || this.closed) return;
    this.ending = true;
    this.writer.flush();
    const finish = (): void => this.destroy(reason, faulty);
    const linger = (): void => void (this.closed || (this.lingerTimer = setTimeout(finish, LINGER)));
    if (faulty) linger();
    else this.socket.once('finish', linger);
    this.socket.prependOnceListener('close', finish);
    this.socket.end().resume();
  }

  destroy(reason: string, faulty = false): void {
    if (this.closed) return;
    this.closed = true;
    this.heartbeat.stop();
    clearTimeout(this.lingerTimer);
    this.socket.destroy();
    this.handler.onClose(reason, faulty);
  }

  private receive(chunk: Buffer, length: number): void {
    this.heartbeat.reset();
    this.bytesRead += length;
    if (this.ending) return;
    this.handler.onRead?.();
    this.reader.push(chunk, length);
    if (!this.yielding) this.readFrames();
  }

  private readonly readFrames = (): void => {
    this.turn = this.yielding ? Math.min(2 * this.turn, LONGEST_TURN) : FIRST_TURN;
    this.yielding = false;
    try {
      for (let cost = 0; cost < this.turn; cost += COST_PER_FRAME + this.reader.length) {
        if (this.closed || this.ending) return;
        if (this.pausesReading && this.writer.congested) return void this.socket.pause();
        if (!this.reader.next(this.handler.payloadLimit)) return;
        this.dispatch(this.reader);
      }
    } catch (error) {
      return this.destroy(messageOf(error), true);
    }
    this.yielding = true;
    // A tick queued from a microtask runs once all microtasks have, and so after the replies are queued.
    void Promise.resolve().then(this.continueNextTick);
  };

  private readonly continueNextTick = (): void => process.nextTick(this.flushAndRead);

  private readonly flushAndRead = (): void => {
    this.writer.flush();
    this.readFrames();
  };

  private dispatch(frame: Frame): void {
    if (frame.flags & EVENT) this.onEvent(frame);
    else if (frame.flags & REQUEST) this.handler.onRequest(frame);
    else this.handler.onReply(frame);
    if (frame.oversized && frame.length > this.handler.payloadLimit + MAX_SKIPPED) {
      this.end(`the peer announced a frame of ${frame.length} bytes, far over the payload limit`, true);
    }
  }

  private onEvent({ flags, idHigh, idLow, bytes, start, length, oversized }: Frame): void {
    if (oversized || length > MAX_EVENT_SIZE) throw new Error(`the peer sent an event of ${length} bytes`);
    const serialization = flags & SERIALIZATION_MASK;
    if (!(flags & REQUEST)) {
      if (idHigh === 0 && idLow === this.lastMarker) this.synchronised = true;
      if (idHigh !== HELLO) return;
      this.native = serialization === MSGPACK_ID;
      this.handler.onWelcome?.();
    } else if (!(flags & TWO_WAY)) {
      // Every serialization ends a one-letter string with that letter, so events need no codec.
      if (length > 0) this.handler.onNotice(String.fromCharCode(bytes[start + length - 1]), idLow);
    } else if (idHigh === HELLO && idLow > 0 && idLow < 256) {
      this.native = true;
      this.writer.write(EVENT | MSGPACK_ID, Status.Ok, HELLO, Math.min(idLow, WIRE_VERSION), Buffer.of(0x91, 0xc0));
    } else {
      // The heartbeat's body is null in the peer's own serialization, which is also the right answer.
      this.writer.write(EVENT | serialization, Status.Ok, idHigh, idLow, bytes.subarray(start, start + length));
    }
  }

  private drained(): void {
    if (this.socket.isPaused()) {
      // The peer reads, and could not be heard meanwhile.
      this.heartbeat.reset();
      this.socket.resume();
      if (!this.yielding) this.readFrames();
    }
    this.handler.onDrain?.();
  }
}
