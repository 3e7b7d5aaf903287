import { MAX_DEPTH, Weight } from '#core';
import { Tag } from './tags';

/** Three arrays may nest beyond the values' own depth: the message, a graph, and a leaf's tag or a shape's keys. */
const MAX_NESTING = MAX_DEPTH + 4;

/** Bytes that follow the first, for the scalars from 0xc0 to 0xd3; -1 where the type is not a plain scalar. */
// prettier-ignore
const SCALAR_SIZES = [0, -1, 0, 0, -1, -1, -1, -1, -1, -1, 4, 8, 1, 2, 4, -1, 1, 2, 4, -1];

/** What a message will weigh. */
interface Foresight {
  /** The arrays and views of the tree that msgpackr makes. */
  readonly nodes: number;
  /** That tree's strings and numbers. */
  readonly leaves: number;
  /** The least that the containers of the final values weigh. */
  readonly containers: number;
}

const outerRemaining = new Uint32Array(MAX_NESTING);

/**
 * Checks that `bytes[start, end)` is one whole array of the few types that we write, before msgpackr sees it. Left
 * alone, msgpackr would recurse without limit, and construct whatever an extension type names.
 */
export function inspectMessage(bytes: Buffer, start: number, end: number): Foresight {
  const weight = Weight;
  let nodes = 0;
  let leaves = 0;
  let containers = 0;
  let position = start;
  let depth = 0;
  let remaining = 1;
  for (;;) {
    while (remaining === 0 && depth > 0) remaining = outerRemaining[--depth];
    if (remaining === 0) break;
    if (position >= end) throw new RangeError('the message is cut short');
    remaining--;
    const first = bytes[position++];
    if (first < 0x80 || first >= 0xe0) continue;
    if (first >= 0xa0 && first < 0xc0) {
      position += first - 0xa0;
      if (first > 0xa1) leaves += weight.String;
      continue;
    }
    let items = first >= 0x90 && first < 0xa0 ? first - 0x90 : -1;
    if (items < 0) {
      const scalarSize = SCALAR_SIZES[first - 0xc0];
      if (scalarSize >= 0) {
        position += scalarSize;
        if (scalarSize >= 4) leaves += weight.Number;
        continue;
      }
      const width = lengthWidth(first);
      if (position + width > end) throw new RangeError('the message is cut short');
      const length = bytes.readUIntBE(position, width);
      position += width;
      if (first < 0xdc) {
        position += length;
        if (first > 0xc6) leaves += weight.String;
        else nodes += weight.Bytes / 2;
        continue;
      }
      items = length;
    }
    if (depth === MAX_NESTING) throw new RangeError(`values nest more than ${MAX_DEPTH} deep`);
    outerRemaining[depth++] = remaining;
    remaining = items;
    nodes += weight.Array + items * weight.Slot;
    const tag = items > 0 ? bytes[position] : Tag.Undefined;
    if (tag === Tag.Map || tag === Tag.Set) containers += weight.Collection;
    else if (tag === Tag.Array || (tag >= Tag.FirstShape && tag < 0x80)) containers += weight.Array;
  }
  if (position !== end) throw new RangeError(position > end ? 'the message is cut short' : 'bytes follow the message');
  return { nodes, leaves, containers };
}

/** How many bytes give the length of a binary, a string or an array. */
function lengthWidth(first: number): number {
  if (first === 0xc4 || first === 0xd9) return 1;
  if (first === 0xc5 || first === 0xda || first === 0xdc) return 2;
  if (first === 0xc6 || first === 0xdb || first === 0xdd) return 4;
  throw new TypeError(`the MessagePack type 0x${first.toString(16)} is not accepted`);
}
