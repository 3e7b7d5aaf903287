import { allocateFrame, PREFIX_SIZE } from './framing';

// Dubbo's wrappers and the health service's request have only strings and bytes, in fields 1 to 3.

const VARINT = 0;
const FIXED_64 = 1;
const DELIMITED = 2;
const FIXED_32 = 5;
/** Java allows a method 255 parameters, and each takes two fields. */
const MAX_FIELDS = 1024;

/** The values of fields 1, 2 and 3. */
type Fields = readonly [readonly Buffer[], readonly Buffer[], readonly Buffer[]];

/** Writes a message in its gRPC frame, from the values of fields 1 to at most 15. */
export function frameFields(fields: readonly (readonly Uint8Array[])[]): Buffer {
  let size = 0;
  for (const values of fields) for (const { length } of values) size += 1 + varintSize(length) + length;
  const frame = allocateFrame(size);
  let at = PREFIX_SIZE;
  for (let index = 0; index < fields.length; index++) {
    for (const value of fields[index]) {
      frame[at++] = ((index + 1) << 3) | DELIMITED;
      let rest = value.length;
      for (; rest > 0x7f; rest >>>= 7) frame[at++] = (rest & 0x7f) | 0x80;
      frame[at++] = rest;
      frame.set(value, at);
      at += value.length;
    }
  }
  return frame;
}

/** Skips the fields that it doesn't know. */
export function readFields(bytes: Buffer): Fields {
  const fields: [Buffer[], Buffer[], Buffer[]] = [[], [], []];
  let at = 0;
  const varint = (): number => {
    for (let value = 0, shift = 0; at < bytes.length && shift < 70; shift += 7) {
      value += (bytes[at] & 0x7f) * 2 ** shift;
      if (bytes[at++] < 0x80) return value;
    }
    throw malformed();
  };
  for (let count = 0; at < bytes.length; count++) {
    const tag = varint();
    const kind = tag % 8;
    if (count === MAX_FIELDS || ![VARINT, FIXED_64, DELIMITED, FIXED_32].includes(kind)) throw malformed();
    const size = kind === FIXED_64 ? 8 : kind === FIXED_32 ? 4 : varint();
    if (kind === VARINT) continue;
    if (size > bytes.length - at) throw malformed();
    if (kind === DELIMITED) fields[(tag - kind) / 8 - 1]?.push(bytes.subarray(at, at + size));
    at += size;
  }
  return fields;
}

function varintSize(value: number): number {
  return value < 0x80 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7);
}

function malformed(): TypeError {
  return new TypeError('it is not a protobuf message of the expected kind');
}
