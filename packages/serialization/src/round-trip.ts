import { isDeepStrictEqual } from 'node:util';
import type { Invocation, Schema } from '#core';
import type { Serialization } from '#extensions';
import { copyValue } from './copy';

/** Whether the call's arguments would arrive in this serialization as they do in MessagePack. */
export function keepsArguments(serialization: Serialization, call: Invocation): boolean {
  return survives(call, (value, schema) => {
    const writer = serialization.writer();
    writer.write(value, schema);
    const bytes = Buffer.from(writer.finish());
    return serialization.reader(bytes, 0, bytes.length).read(schema);
  });
}

/** `carry` writes a value and reads it back. Only the values of loose schemas need trying. */
export function survives({ method, args }: Invocation, carry: (value: unknown, schema: Schema) => unknown): boolean {
  const { looseParams, params, requestItem } = method;
  if (looseParams.length === 0) return true;
  // A stream's items don't exist yet.
  if (requestItem) return false;
  try {
    // Both are copied, so that a class or a realm makes no difference.
    return looseParams.every((at) => isDeepStrictEqual(copyValue(carry(args[at], params[at])), copyValue(args[at])));
  } catch {
    return false;
  }
}
