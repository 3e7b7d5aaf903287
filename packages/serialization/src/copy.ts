import { Lowering } from './msgpack/lowering';
import { Raising } from './msgpack/raising';

/** The value as a beanwire peer would receive it, without the bytes in between. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol') return value;
  return new Raising(undefined).raise(new Lowering().lowerRoot(value));
}
