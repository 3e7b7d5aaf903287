/** The bytes are no class file. The message is a clause that says why. */
export class MalformedClass extends Error {}

/** Reads big-endian numbers, and never past its end. */
export class Bytes {
  constructor(
    private readonly buffer: Buffer,
    public at = 0,
    private readonly end = buffer.length,
  ) {}

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    if (length > this.end - this.at) throw new MalformedClass('it ends too early');
    return (this.at += length) - length;
  }

  u1(): number {
    return this.buffer[this.skip(1)];
  }

  u2(): number {
    return this.buffer.readUInt16BE(this.skip(2));
  }

  u4(): number {
    return this.buffer.readUInt32BE(this.skip(4));
  }

  /** A reader of the next bytes alone. */
  take(length: number): Bytes {
    return new Bytes(this.buffer, this.skip(length), this.at);
  }

  /** The items that follow their count. */
  list<Item>(read: (index: number) => Item, count = this.u2()): Item[] {
    const items: Item[] = [];
    while (items.length < count) items.push(read(items.length));
    return items;
  }
}
