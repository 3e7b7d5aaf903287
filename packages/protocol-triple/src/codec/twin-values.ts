import { fitsShape, type MethodDescriptor, type RpcError, type Schema } from '#core';
import { survives } from '#serialization';
import type { Format } from './formats';

// Behind a proxy, any request may reach beanwire or Java. So a value that Hessian would change travels twice in its
// field: in Hessian, then in MessagePack, then the size of the latter, which is 0 for a value that needs no twin. Other
// providers stop reading after the first. A wrapper says that its values are like this by naming its serialization twice.

const SIZE_BYTES = 4;
const NO_TWIN = Buffer.alloc(0);

/** Hessian cannot write a value that its loose schema takes, such as a bigint beyond a `long`. */
export class NeedsMessagePack extends Error {
  constructor(readonly refusal: RpcError) {
    super(refusal.message);
  }
}

/** Frames a Hessian request, with twins if any value needs one and they fit `limit`. */
export function frameWithTwins(
  hessian: Format,
  msgpack: Format,
  method: MethodDescriptor,
  args: readonly unknown[],
  limit: number,
): Buffer {
  const { params, looseParams, requestItem } = method;
  const values = params.map((param, at) => {
    const schema = requestItem ?? param;
    try {
      return Buffer.from(hessian.write(args[at], schema, at));
    } catch (error) {
      throw looseParams.includes(at) && fitsShape(schema, args[at]) ? new NeedsMessagePack(error as RpcError) : error;
    }
  });
  const twins = values.map((bytes, at) => {
    const schema = requestItem ?? params[at];
    const isKept = !looseParams.includes(at) || survives(args[at], () => hessian.read(bytes, schema));
    return isKept ? NO_TWIN : twinOf(msgpack, args[at], schema, at);
  });
  if (twins.some((twin) => twin !== NO_TWIN)) {
    const pairs = values.map((bytes, at) => join(bytes, twins[at]));
    const frame = hessian.frameValues(method, pairs, true);
    if (frame.length <= limit) return frame;
  }
  return hessian.frameValues(method, values, false);
}

/** Reads the twin if there is one, and leaves the Hessian before it alone. */
export function readTwin(hessian: Format, msgpack: Format, bytes: Buffer, schema: Schema | undefined): unknown {
  const end = bytes.length - SIZE_BYTES;
  const start = end < 0 ? -1 : end - bytes.readUInt32BE(end);
  if (start < 0) throw new TypeError('a value is shorter than the MessagePack that it claims to hold');
  return start === end
    ? hessian.read(bytes.subarray(0, end), schema)
    : msgpack.read(bytes.subarray(start, end), schema);
}

function twinOf(msgpack: Format, value: unknown, schema: Schema, at: number): Uint8Array {
  try {
    return msgpack.write(value, schema, at);
  } catch {
    // Hessian could write it, and a Java provider may well take that.
    return NO_TWIN;
  }
}

function join(bytes: Uint8Array, twin: Uint8Array): Buffer {
  const pair = Buffer.concat([bytes, twin], bytes.length + twin.length + SIZE_BYTES);
  pair.writeUInt32BE(twin.length, pair.length - SIZE_BYTES);
  return pair;
}
