import type { Invocation } from '#core';
import { msgpack } from '../msgpack';
import { survives } from '../round-trip';
import { fromJson } from './reading';
import { stringifyJson } from './writing';

/** Whether the call's arguments would arrive in JSON as they do in MessagePack. */
export function jsonKeepsArguments(call: Invocation): boolean {
  return survives(call, (value, schema) => fromJson(JSON.parse(stringifyJson(value)), schema));
}

/** A JSON string that holds the value with all its types: MessagePack in base64. Only beanwire callers ask for it. */
export function toExactJson(value: unknown): string {
  const writer = msgpack.writer();
  writer.write(value);
  return Buffer.from(writer.finish()).toString('base64');
}

export function fromExactJson(json: unknown): unknown {
  if (typeof json !== 'string') throw new TypeError('it is not MessagePack in base64');
  const bytes = Buffer.from(json, 'base64');
  return msgpack.reader(bytes, 0, bytes.length).read();
}
