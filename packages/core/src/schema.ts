import { z } from 'zod';
import type { Contract } from './contract';

/** Any zod schema. Read it through `_zod.def`, never `instanceof`: the user's zod may be another copy than ours. */
export type Schema = z.core.$ZodType;

const STREAM_ITEM = Symbol.for('beanwire.streamItem');
const CALLBACK_CONTRACT = Symbol.for('beanwire.callbackContract');

type Marked = { readonly [STREAM_ITEM]?: Schema; readonly [CALLBACK_CONTRACT]?: Contract };

export type StreamSchema<Item extends Schema = Schema> = z.ZodType<
  AsyncIterable<z.output<Item>>,
  AsyncIterable<z.input<Item>>
> & { readonly [STREAM_ITEM]: Item };

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function';
}

/** A stream of values, as a method's only parameter or as its result. */
export function stream<Item extends Schema>(item: Item): StreamSchema<Item> {
  const schema = z.custom(isAsyncIterable, 'expected an async iterable');
  return Object.assign(schema, { [STREAM_ITEM]: item }) as unknown as StreamSchema<Item>;
}

/** A parameter through which the provider calls back an object of the caller's. */
export function callback<Listener extends object>(listener: Contract<Listener>): z.ZodType<Listener, Listener> {
  const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;
  return Object.assign(z.custom<Listener>(isObject, 'expected a callback object'), { [CALLBACK_CONTRACT]: listener });
}

export function streamItemOf(schema: Schema): Schema | undefined {
  return (schema as Marked)[STREAM_ITEM];
}

export function callbackContractOf(schema: Schema): Contract | undefined {
  return (schema as Marked)[CALLBACK_CONTRACT];
}

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?._zod?.def?.type === 'string';
}

/** The schema's definition, as a union that a `switch` on `type` narrows. */
export function definitionOf(schema: Schema): z.core.$ZodTypes['_zod']['def'] {
  return (schema as z.core.$ZodTypes)._zod.def;
}

export function constraintsOf(schema: Schema): z.core.$ZodCheck[] {
  const definition = definitionOf(schema);
  // A format such as z.int32() is its own first check.
  const isOwnCheck = 'check' in definition && definition.type !== 'custom';
  return [...(isOwnCheck ? [schema as unknown as z.core.$ZodCheck] : []), ...(definition.checks ?? [])];
}

/** For an optional schema: an inner default replaces undefined, and z.exactOptional() refuses it. */
export function keepsUndefined(schema: Schema): boolean {
  const { def, traits } = (schema as z.core.$ZodOptional)._zod;
  return !def.innerType._zod.optin && !traits.has('$ZodExactOptional');
}

/** Whether an object's shape has a symbol, or a key such as __proto__ or toString, which only zod treats safely. */
export function hasOddKeys(shape: object): boolean {
  return Object.keys(shape).some((key) => key in Object.prototype) || Object.getOwnPropertySymbols(shape).length > 0;
}
