import { HEADER_SIZE, MAGIC, type Frame } from './frame';
import { freeChunks } from './free-chunks';

const NO_BYTES = Buffer.alloc(0);
/** Chunks under this size are joined, so that a peer who sends byte by byte costs no more memory than its bytes. */
const SMALL_CHUNK = 1024;

/** Cuts frames from a socket's chunks. It holds only what has arrived, and copies only a frame that spans chunks. */
export class FrameReader implements Frame {
  flags = 0;
  status = 0;
  idHigh = 0;
  idLow = 0;
  length = 0;
  oversized = false;
  bytes: Buffer = NO_BYTES;
  start = 0;

  private readonly chunks: Buffer[] = [];
  /** Into the first chunk. */
  private offset = 0;
  private buffered = 0;
  private hasHeader = false;
  /** What is still to be dropped of an oversized body. */
  private skipping = 0;

  push(chunk: Buffer): void {
    const last = this.chunks.length - 1;
    if (last >= 0 && this.chunks[last].length + chunk.length < SMALL_CHUNK)
      this.chunks[last] = Buffer.concat([this.chunks[last], chunk]);
    else this.chunks.push(chunk);
    this.buffered += chunk.length;
  }

  /** Moves to the next frame, if all of it is here. Throws if the bytes are no frame. */
  next(payloadLimit: number): boolean {
    if (this.skipping > 0) this.skip();
    if (!this.hasHeader) {
      if (this.buffered < HEADER_SIZE) return this.awaitHeader();
      this.readHeader();
      this.oversized = this.length > payloadLimit;
      if (this.oversized) {
        this.skipping = this.length;
        return true;
      }
      this.hasHeader = true;
    }
    if (this.buffered < this.length) return false;
    this.take(this.length);
    this.hasHeader = false;
    return true;
  }

  private awaitHeader(): false {
    // Don't keep the last frame's memory alive on an idle connection.
    this.bytes = NO_BYTES;
    if (this.buffered > 0 && this.chunks[0][this.offset] !== MAGIC >> 8) throw notDubbo();
    return false;
  }

  private readHeader(): void {
    this.take(HEADER_SIZE);
    const { bytes, start } = this;
    if (((bytes[start] << 8) | bytes[start + 1]) !== MAGIC) throw notDubbo();
    this.flags = bytes[start + 2];
    this.status = bytes[start + 3];
    this.idHigh = int32At(bytes, start + 4);
    this.idLow = int32At(bytes, start + 8);
    this.length = int32At(bytes, start + 12) >>> 0;
  }

  /** Points `bytes` and `start` at the next `count` bytes. */
  private take(count: number): void {
    const first = this.chunks[0] ?? NO_BYTES;
    if (this.offset + count <= first.length) {
      this.bytes = first;
      this.start = this.offset;
      this.advance(count);
      return;
    }
    this.bytes = Buffer.allocUnsafe(count);
    this.start = 0;
    const spent: Buffer[] = [];
    for (let filled = 0; filled < count;) {
      const [chunk] = this.chunks;
      const copied = chunk.copy(this.bytes, filled, this.offset);
      // A chunk that also held another frame may still be seen through that frame's values.
      if (copied === chunk.length) spent.push(chunk);
      filled += copied;
      this.advance(copied);
    }
    freeChunks(spent);
  }

  private skip(): void {
    while (this.skipping > 0 && this.buffered > 0) {
      const dropped = Math.min(this.skipping, this.chunks[0].length - this.offset);
      this.skipping -= dropped;
      this.advance(dropped);
    }
  }

  private advance(count: number): void {
    this.offset += count;
    this.buffered -= count;
    if (this.offset === this.chunks[0]?.length) {
      this.chunks.shift();
      this.offset = 0;
    }
  }
}

function int32At(bytes: Buffer, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

function notDubbo(): Error {
  return new Error('the peer sent bytes that are not a Dubbo frame');
}
