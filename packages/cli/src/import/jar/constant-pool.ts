import { MalformedClass, type Bytes } from './bytes';

const Tag = { Text: 1, Integer: 3, Float: 4, Long: 5, Double: 6, Class: 7 } as const;
/** The length of each kind of constant but text, by its tag. */
const LENGTHS = [0, 0, 0, 4, 4, 8, 8, 2, 2, 4, 4, 4, 4, 0, 0, 3, 2, 4, 4, 2, 2];

/** The constants of a class file, each decoded when it is first asked for. */
export class ConstantPool {
  /** Where each constant's tag is. */
  private readonly offsets: number[] = [-1];
  private readonly texts = new Map<number, string>();

  /** Reads from `input`, which is a reader of `buffer`. */
  constructor(
    private readonly buffer: Buffer,
    input: Bytes,
  ) {
    for (const count = input.u2(); this.offsets.length < count;) {
      this.offsets.push(input.at);
      const tag = input.u1();
      if (tag !== Tag.Text && !LENGTHS[tag]) throw new MalformedClass(`it has a constant of the unknown kind ${tag}`);
      input.skip(tag === Tag.Text ? input.u2() : LENGTHS[tag]);
      if (tag === Tag.Long || tag === Tag.Double) this.offsets.push(-1);
    }
  }

  text(index: number): string {
    let text = this.texts.get(index);
    if (text === undefined) {
      const start = this.offsetOf(index, Tag.Text) + 2;
      text = decodeText(this.buffer.toString('latin1', start, start + this.buffer.readUInt16BE(start - 2)));
      this.texts.set(index, text);
    }
    return text;
  }

  /** As `Class.getName()` gives it. */
  className(index: number): string {
    return this.text(this.buffer.readUInt16BE(this.offsetOf(index, Tag.Class))).replaceAll('/', '.');
  }

  integer(index: number): number {
    return this.buffer.readInt32BE(this.offsetOf(index, Tag.Integer));
  }

  long(index: number): bigint {
    return this.buffer.readBigInt64BE(this.offsetOf(index, Tag.Long));
  }

  private offsetOf(index: number, tag: number): number {
    const offset = this.offsets[index] ?? -1;
    if (offset < 0 || this.buffer[offset] !== tag)
      throw new MalformedClass(`its constant ${index} is missing or of the wrong kind`);
    return offset + 1;
  }
}

/** Java's own UTF-8, in which each half of a surrogate pair has three bytes, and U+0000 two. */
function decodeText(bytes: string): string {
  return bytes.replace(/[\xc0-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x80-\xff]/g, (unit) => {
    if (unit.length === 1) throw new MalformedClass('it has malformed text');
    const [first, second, third] = [0, 1, 2].map((index) => unit.charCodeAt(index) & 0x3f);
    return String.fromCharCode(unit.length === 2 ? (first << 6) | second : (first << 12) | (second << 6) | third);
  });
}
