import { PlainWriter } from '../msgpack/plain-writer';
import { SLAB_SIZE } from '../msgpack/slabs';
import { BUFFER, FALSE, TRUE, UINT8_ARRAY, UNUSED } from './marks';

/** The mark, and where the texts start. */
const HEAD = 5;
/** A string that the receiver keeps holds on to the text that it was cut from. */
const TEXT_LENGTH = 4096;
const LONGEST_NUMBER = 9;

/** One writer serves message after message, which leaves less to collect. A getter that makes a call gets another. */
let spare: PackedWriter | undefined;
const keep = (writer: PackedWriter): void => void (spare = writer);

/**
 * Writes a packed message: the values without names or tags, and then the characters of all their strings, joined
 * into a few texts. Encoding one long text costs far less than many short ones. A method returns false for a value that
 * is not of its kind, after which only `abandon` may be called.
 */
export class PackedWriter extends PlainWriter {
  private joined = '';
  private fullTexts: string[] | undefined = undefined;

  private constructor() {
    super(HEAD);
  }

  static open(): PackedWriter {
    const writer = spare;
    if (!writer) return new PackedWriter();
    spare = undefined;
    writer.begin(HEAD);
    return writer;
  }

  /** Lets go of the message, so that the next can use this writer. */
  override abandon(): void {
    super.abandon();
    this.joined = '';
    this.fullTexts = undefined;
    // A large message's slab is not worth keeping alive.
    if (this.bytes.length === SLAB_SIZE) keep(this);
  }

  byte(value: number): true {
    const at = this.room(1);
    this.bytes[at] = value;
    this.position = at + 1;
    return true;
  }

  count(value: number): true {
    this.position = this.number(value, this.room(LONGEST_NUMBER));
    return true;
  }

  text(value: unknown): boolean {
    if (typeof value !== 'string') return false;
    if (this.joined.length + value.length > TEXT_LENGTH && value.length > 0) this.startText();
    this.joined += value;
    return this.count(value.length);
  }

  finite(value: unknown): boolean {
    return Number.isFinite(value) && !Object.is(value, -0) && this.count(value as number);
  }

  integer(value: unknown): boolean {
    return Number.isSafeInteger(value) && this.finite(value);
  }

  integer32(value: unknown): boolean {
    return typeof value === 'number' && Object.is(value | 0, value) && this.count(value);
  }

  boolean(value: unknown): boolean {
    return typeof value === 'boolean' && this.byte(value ? TRUE : FALSE);
  }

  date(value: unknown): boolean {
    return value instanceof Date && this.finite(value.getTime());
  }

  blob(value: unknown): boolean {
    if (!(value instanceof Uint8Array)) return false;
    this.byte(Buffer.isBuffer(value) ? BUFFER : UINT8_ARRAY);
    this.position = this.sized(0xc6, value, this.position);
    return true;
  }

  nothing(value: unknown): boolean {
    return value === undefined && this.byte(UNUSED);
  }

  any(value: unknown): boolean {
    return (this.position = this.value(value, this.position, 0)) >= 0;
  }

  /** Abandons the message and returns undefined if a string has half a surrogate pair. */
  seal(): Uint8Array | undefined {
    const textsStart = this.position - this.start;
    const isWhole =
      (this.fullTexts?.every((text) => this.any(text)) ?? true) && (this.joined === '' || this.any(this.joined));
    if (!isWhole) return void this.abandon();
    this.bytes[this.start] = UNUSED;
    this.slab.view.setUint32(this.start + 1, textsStart);
    return this.cut();
  }

  private startText(): void {
    if (this.joined !== '') (this.fullTexts ??= []).push(this.joined);
    this.joined = '';
  }

  /** The position, after making room for `size` bytes there. */
  private room(size: number): number {
    return this.position + size > this.bytes.length ? this.grow(this.position, size) : this.position;
  }
}
