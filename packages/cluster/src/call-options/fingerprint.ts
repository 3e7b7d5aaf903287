import { types } from 'node:util';
import { MAX_DEPTH } from '#core';

/** In characters. It also ends the walk through a value that repeats its parts without end. */
const MAX_LENGTH = 4 * 1024 * 1024;

const classNumbers = new WeakMap<object, number>();
let classCount = 0;

/**
 * Text that is equal for two values only if they hold the same data, of the same types. It throws, with a clause, for a
 * value that is too large or may hide something.
 */
export function fingerprintOf(root: unknown): string {
  let text = '';
  const writeAll = (kind: string, parts: Iterable<unknown>, depth: number): void => {
    text += `${kind}(`;
    for (const part of parts) write(part, depth + 1);
    text += ')';
  };
  const write = (value: unknown, depth: number): void => {
    if (depth > MAX_DEPTH) throw new Error('it has a cycle, or is nested too deeply');
    if (typeof value === 'function' || typeof value === 'symbol') throw new Error(`it holds a ${typeof value}`);
    if (typeof value === 'string') text += `${value.length}"${value}`;
    else if (typeof value === 'bigint') text += `${value}n,`;
    else if (typeof value !== 'object' || value === null) text += Object.is(value, -0) ? '-0,' : `${String(value)},`;
    else if (Array.isArray(value)) writeAll('list', value, depth);
    else if (types.isDate(value)) text += `date(${value.getTime()})`;
    else if (types.isSet(value)) writeAll('set', value, depth);
    else if (types.isMap(value)) writeAll('map', value, depth);
    else if (types.isUint8Array(value)) writeAll('bytes', [asText(value)], depth);
    else writeAll(`object${classNumberOf(value)}`, Object.entries(value).flat(), depth);
    if (text.length > MAX_LENGTH) throw new Error('it is larger than 4 MiB');
  };
  write(root, 0);
  return text;
}

function asText({ buffer, byteOffset, length }: Uint8Array): string {
  return Buffer.from(buffer, byteOffset, length).toString('latin1');
}

/** It is 0 for a plain object. An instance without methods or getters has no way to show more than its own fields. */
function classNumberOf(object: object): number {
  const prototype = Object.getPrototypeOf(object) as object | null;
  const keyCount = Object.keys(object).length;
  const showsAll = Reflect.ownKeys(object).length === keyCount;
  if (showsAll && isRoot(prototype)) return 0;
  if (!showsAll || keyCount === 0 || hasMembers(prototype))
    throw new Error(`it holds an instance of ${object.constructor?.name || 'a class'}, which is not plain data`);
  if (!classNumbers.has(prototype!)) classNumbers.set(prototype!, ++classCount);
  return classNumbers.get(prototype!)!;
}

/** Each realm has its own Object.prototype. */
function isRoot(prototype: object | null): boolean {
  return prototype === null || (Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf'));
}

function hasMembers(prototype: object | null): boolean {
  if (isRoot(prototype)) return false;
  const isMember = (key: string | symbol): boolean => key !== 'constructor';
  return Reflect.ownKeys(prototype!).some(isMember) || hasMembers(Object.getPrototypeOf(prototype) as object | null);
}
