import { isDeepStrictEqual, types } from 'node:util';
import type { Invocation, Schema } from '#core';
import type { Serialization } from '#extensions';
import { copyValue } from './copy';

/** Whether the call's arguments would arrive in this serialization as they do in MessagePack. */
export function keepsArguments(serialization: Serialization, { method, args }: Invocation): boolean {
  const { looseParams, params, requestItem } = method;
  if (looseParams.length === 0) return true;
  // A stream's items don't exist yet.
  if (requestItem) return false;
  return looseParams.every((at) => keepsValue(serialization, args[at], params[at]));
}

function keepsValue(serialization: Serialization, value: unknown, schema: Schema): boolean {
  return survives(value, () => {
    const writer = serialization.writer();
    writer.write(value, schema);
    const bytes = Buffer.from(writer.finish());
    return serialization.reader(bytes, 0, bytes.length).read(schema);
  });
}

/** Whether `carry`, which returns the value as some format delivers it, gives what MessagePack would. */
export function survives(value: unknown, carry: () => unknown): boolean {
  try {
    // Both are copied, so that a class or a realm makes no difference.
    const [given, carried] = [copyValue(value), copyValue(carry())];
    return isDeepStrictEqual(given, carried) && isInSameOrder(given, carried, new Set());
  } catch {
    return false;
  }
}

/** Two Maps or Sets count as equal in any order, but their reader sees the difference. */
function isInSameOrder(one: unknown, other: unknown, seen: Set<unknown>): boolean {
  if (typeof one !== 'object' || one === null) return Object.is(one, other);
  if (seen.has(one) || ArrayBuffer.isView(one)) return true;
  seen.add(one);
  if (types.isMap(one) || types.isSet(one)) return isInSameOrder([...one], [...(other as Set<unknown>)], seen);
  return Object.entries(one).every(([key, held]) => isInSameOrder(held, (other as Record<string, unknown>)[key], seen));
}
