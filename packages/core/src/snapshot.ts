import { isDeepStrictEqual, types } from 'node:util';
import { callbackContractOf } from './contract';
import type { Invocation } from './invocation';
import { MAX_DEPTH } from './limits';

type Copies = Map<object, unknown>;

/** Puts a call's arguments back as they were, if their owner has changed them since. */
export type RestoreArguments = (call: Invocation) => void;

export function hasMutableArguments({ args }: Invocation): boolean {
  return args.some(isObject);
}

/** A deep copy of the arguments, for a call that is sent later. Callbacks and streams stay as they are. */
export function snapshotArguments(call: Invocation): readonly unknown[] {
  const { args, method } = call;
  if (method.requestItem || !hasMutableArguments(call)) return args;
  const copies: Copies = new Map();
  try {
    return args.map((value, index) =>
      index < method.params.length && callbackContractOf(method.params[index]) ? value : copy(value, copies, 0),
    );
  } catch {
    // A getter threw. The serialization will say which.
    return args;
  }
}

/** For a call that may be sent later, or again. Arguments that have not changed stay the caller's own objects. */
export function holdArguments(call: Invocation): RestoreArguments | undefined {
  const given = call.args;
  const snapshot = snapshotArguments(call);
  if (snapshot === given) return undefined;
  return (later) => {
    if (!isDeepStrictEqual(given, snapshot)) later.args = snapshot;
  };
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** It refuses nothing: what cannot travel is left for the serialization to name. */
function copy(value: unknown, copies: Copies, depth: number): unknown {
  if (!isObject(value) || depth > MAX_DEPTH) return value;
  const known = copies.get(value);
  if (known) return known;
  if (Array.isArray(value)) {
    const items: unknown[] = value.slice();
    copies.set(value, items);
    for (let index = 0; index < items.length; index++)
      if (isObject(items[index])) items[index] = copy(items[index], copies, depth + 1);
    return items;
  }
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype !== Object.prototype) {
    const builtIn = copyBuiltIn(value, copies, depth + 1);
    if (builtIn) return builtIn;
    // Its state is hidden, so a copy of its fields would be another value.
    if (prototype && Object.getPrototypeOf(prototype) && hidesState(value)) return value;
  }
  const fields: Record<string, unknown> = { ...value };
  copies.set(value, fields);
  for (const key in fields) if (isObject(fields[key])) fields[key] = copy(fields[key], copies, depth + 1);
  return prototype === Object.prototype ? fields : Object.setPrototypeOf(fields, prototype);
}

function hidesState(instance: object): boolean {
  return 'toJSON' in instance || types.isNativeError(instance) || Object.keys(instance).length === 0;
}

function copyBuiltIn(value: object, copies: Copies, depth: number): object | undefined {
  const remember = <T extends object>(made: T): T => (copies.set(value, made), made);
  // Buffer's own slice shares memory.
  if (types.isTypedArray(value)) return remember(Uint8Array.prototype.slice.call(value));
  if (types.isDate(value)) return remember(new Date(value));
  if (types.isMap(value)) {
    const map = remember(new Map());
    for (const [key, item] of value) map.set(copy(key, copies, depth), copy(item, copies, depth));
    return map;
  }
  if (!types.isSet(value)) return undefined;
  const set = remember(new Set());
  for (const item of value) set.add(copy(item, copies, depth));
  return set;
}
