import type { Socket } from 'node:net';
import { afterReads } from '#core';
import { recycle } from '#serialization';
import { HEADER_SIZE, MAGIC } from './frame';

const SLAB_SIZE = 64 * 1024;
/** A larger body goes to the socket as it is: copying it would cost more than a second write. */
const COPY_LIMIT = 16 * 1024;
/** With this much unsent, the peer is not keeping up. */
const HIGH_WATER = 2 * 1024 * 1024;

/** Gathers the frames of one tick into one write, since a system call costs more than a whole small call. */
export class FrameWriter {
  private slab = Buffer.alloc(0);
  /** `slab[flushed, filled)` is waiting. */
  private flushed = 0;
  private filled = 0;
  private isDueAfterTick = false;
  private isDueAfterReads = false;

  constructor(private readonly socket: Socket) {}

  get congested(): boolean {
    return this.socket.writableLength > HIGH_WATER;
  }

  /** A socket that the peer has ended has none, so a call made before its `close` is known not to have run. */
  get hasRoom(): boolean {
    return !this.congested && this.socket.writable;
  }

  /** With `canWait`, the frame is sent once all the sockets that are ready have been read, with what they lead to. */
  write(flags: number, status: number, idHigh: number, idLow: number, body: Uint8Array, canWait = false): void {
    const copies = body.length <= COPY_LIMIT;
    const needed = HEADER_SIZE + (copies ? body.length : 0);
    if (this.filled + needed > this.slab.length) {
      this.flush();
      // It starts small, so that a quiet connection holds little.
      this.slab = Buffer.allocUnsafeSlow(Math.max(needed, Math.min(SLAB_SIZE, 4 * this.slab.length + 256)));
      this.flushed = this.filled = 0;
    }
    const { slab, filled } = this;
    putInt32(slab, filled, (MAGIC << 16) | (flags << 8) | status);
    putInt32(slab, filled + 4, idHigh);
    putInt32(slab, filled + 8, idLow);
    putInt32(slab, filled + 12, body.length);
    this.filled += needed;
    if (copies) {
      slab.set(body, filled + HEADER_SIZE);
      recycle(body);
      this.schedule(canWait);
    } else if (this.socket.writable) this.writeAlone(body);
  }

  flush(): void {
    const { socket } = this;
    if (this.filled > this.flushed && socket.writable) socket.write(this.slab.subarray(this.flushed, this.filled));
    // Once the kernel has it all, the same bytes are used again: they are in the cache, and need no collecting.
    if (socket.writableLength === 0) this.filled = 0;
    this.flushed = this.filled;
  }

  private writeAlone(body: Uint8Array): void {
    this.socket.cork();
    this.flush();
    this.socket.write(body, () => recycle(body));
    this.socket.uncork();
  }

  private schedule(canWait: boolean): void {
    if (this.isDueAfterTick || (canWait && this.isDueAfterReads)) return;
    if (canWait) {
      this.isDueAfterReads = true;
      afterReads(this.flushAfterReads);
    } else {
      this.isDueAfterTick = true;
      process.nextTick(this.flushAfterTick);
    }
  }

  private readonly flushAfterTick = (): void => {
    this.isDueAfterTick = false;
    this.flush();
  };

  private readonly flushAfterReads = (): void => {
    this.isDueAfterReads = false;
    this.flush();
  };
}

function putInt32(bytes: Buffer, at: number, value: number): void {
  bytes[at] = value >> 24;
  bytes[at + 1] = value >> 16;
  bytes[at + 2] = value >> 8;
  bytes[at + 3] = value;
}
