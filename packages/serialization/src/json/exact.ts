import { msgpack } from '../msgpack';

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
