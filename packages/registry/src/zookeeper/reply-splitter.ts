/** Room for the names of some 100,000 providers of one interface. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const LENGTH_BYTES = 4;

/** Cuts a byte stream into ZooKeeper's replies, each with the length that precedes it. */
export class ReplySplitter {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed = LENGTH_BYTES;

  push(chunk: Buffer): Buffer[] {
    this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.needed) return [];
    const replies: Buffer[] = [];
    let rest = Buffer.concat(this.chunks);
    for (;;) {
      this.needed = LENGTH_BYTES + (rest.length < LENGTH_BYTES ? 0 : rest.readUInt32BE());
      if (this.needed > MAX_REPLY_BYTES) throw new Error(`a reply is over the limit of ${MAX_REPLY_BYTES} bytes`);
      if (rest.length < this.needed) break;
      replies.push(rest.subarray(0, this.needed));
      rest = rest.subarray(this.needed);
    }
    this.chunks = [rest];
    this.held = rest.length;
    return replies;
  }
}
