import type { Schema } from '#core';
import { NOT_PLAIN } from '../msgpack/plain-reader';
import { compile, type ValueCodec } from './compile';
import { Layout } from './layout';

export { NULL } from './marks';
export { PackedReader } from './reader';
export { PackedWriter } from './writer';

/** How the values of some schemas are packed. Both peers must have the same `description`. */
export interface Packing {
  readonly description: string;
  /** There is one codec for each schema. */
  readonly codecs: readonly ValueCodec[];
}

/** Returns undefined if packing would not pay, or the process forbids code generation. */
export function compilePacking(schemas: readonly Schema[]): Packing | undefined {
  const layout = new Layout(schemas);
  if (!layout.worthPacking) return undefined;
  try {
    return { description: String(layout), codecs: compile(layout) };
  } catch {
    return undefined;
  }
}

/** The error to report for what a reader threw. */
export function unpackingError(error: unknown): unknown {
  return error === NOT_PLAIN ? new TypeError('its packed values do not fit the contract') : error;
}
