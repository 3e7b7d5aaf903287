import { ownBuffer, ownUint8Array } from '../msgpack/own-bytes';
import { NOT_PLAIN, PlainReader } from '../msgpack/plain-reader';
import { BUFFER, FALSE, TRUE, UNUSED } from './marks';

/** Reads what `PackedWriter` wrote. The bytes are a peer's: each method returns a value of its kind, or throws. */
export class PackedReader extends PlainReader {
  /** The values end where the texts start. */
  private nextText = 0;
  private textsEnd = 0;
  private joined = '';
  private cut = 0;

  override open(bytes: Buffer, start: number, end: number): this {
    super.open(bytes, start + 1, end);
    this.joined = '';
    this.cut = 0;
    const textsStart = start + this.int32();
    if (textsStart < this.position || textsStart > end) this.refuse();
    this.end = this.nextText = textsStart;
    this.textsEnd = end;
    return this;
  }

  /** It may read past the end, which saves a check on every value: `finish` then refuses the message. */
  byte(): number {
    return this.bytes[this.position++];
  }

  /** Steps over the next byte if it is `mark`. */
  skips(mark: number): boolean {
    return this.bytes[this.position] === mark && this.take(1) >= 0;
  }

  /** The length of an array. */
  count(): number {
    return this.claim(this.integer32());
  }

  text(): string {
    const length = this.integer32();
    if (length < 0 || this.cut + length > this.joined.length) this.startText(length);
    return this.joined.slice(this.cut, (this.cut += length));
  }

  finite(): number {
    const first = this.byte();
    if (first !== 0xcb) return this.wholeNumber(first);
    const value = this.float64();
    return Number.isFinite(value) ? value : this.refuse();
  }

  integer(): number {
    const value = this.finite();
    return Number.isSafeInteger(value) ? value : this.refuse();
  }

  integer32(): number {
    const first = this.byte();
    return first < 0x80 ? first : this.wholeNumber(first);
  }

  boolean(): boolean {
    const first = this.byte();
    return first === TRUE || (first !== FALSE && this.refuse());
  }

  date(): Date {
    const date = this.dateAt(this.finite());
    return Number.isNaN(date.getTime()) ? this.refuse() : date;
  }

  blob(): Uint8Array {
    const own = this.byte() === BUFFER ? ownBuffer : ownUint8Array;
    return this.byte() === 0xc6 ? own(this.binary()) : this.refuse();
  }

  nothing(): undefined {
    return this.byte() === UNUSED ? undefined : this.refuse();
  }

  any(): unknown {
    return this.value(0);
  }

  /** Throws if any of the message is left. */
  finish(): void {
    if (this.position !== this.end || this.nextText !== this.textsEnd || this.cut !== this.joined.length) this.refuse();
  }

  override close(): void {
    super.close();
    this.joined = '';
  }

  refuse(): never {
    throw NOT_PLAIN;
  }

  private wholeNumber(first: number): number {
    if (first === 0xcd) return this.uint16();
    if (first === 0xd2) return this.int32();
    return first < 0x80 ? first : first >= 0xe0 ? first - 0x100 : this.refuse();
  }

  private startText(length: number): void {
    const { bytes, nextText } = this;
    const first = bytes[nextText];
    const isShort = first >= 0xa0 && first < 0xc0;
    const start = nextText + (isShort ? 1 : 5);
    if (length < 0 || this.cut < this.joined.length || start > this.textsEnd || !(isShort || first === 0xdb))
      this.refuse();
    this.nextText = start + (isShort ? first - 0xa0 : bytes.readUInt32BE(nextText + 1));
    if (this.nextText > this.textsEnd) this.refuse();
    this.joined = bytes.toString('utf8', start, this.nextText);
    this.cut = 0;
    if (this.joined.length < length) this.refuse();
  }
}
