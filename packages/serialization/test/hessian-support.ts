import fc from 'fast-check';
import { z } from 'zod';
import type { Schema } from '#core';
import { hessian2 } from '../src/hessian';
import { java } from '../src/java';

export function encode(value: unknown, schema?: Schema): Buffer {
  const writer = hessian2.writer();
  writer.write(value, schema);
  return writer.finish();
}

export const readerOf = (bytes: Buffer) => hessian2.reader(bytes, 0, bytes.length);
export const decode = (bytes: Buffer, schema?: Schema): any => readerOf(bytes).read(schema);
export const roundTrip = (value: unknown, schema?: Schema): any => decode(encode(value, schema), schema);

/** Numbers are bytes, and strings are short Hessian strings. */
export function bytesOf(...parts: (number | string | Buffer)[]): Buffer {
  return Buffer.concat(
    parts.map((part) => (typeof part === 'number' ? Buffer.of(part) : typeof part === 'string' ? encode(part) : part)),
  );
}

const utf16 = fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)) });
export const anyText = fc.oneof(fc.string({ maxLength: 200, size: 'max' }), utf16);
const anyDate = fc.date({ noInvalidDate: true });
const anyLong = fc.integer({ min: 1, max: 64 }).chain((bits) => {
  const half = 2n ** BigInt(bits - 1);
  return fc.bigInt(-half, half - 1n);
});
const anyInt = anyLong.map((long) => Number(BigInt.asIntN(32, long)));
// Java writes -0.0 as 0.0.
const anyDouble = fc
  .oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    anyInt,
    anyInt.map((int) => int / 1000),
  )
  .map((double) => double + 0);

export interface TypedValues {
  schema: Schema;
  values: fc.Arbitrary<unknown>;
}

const typed = (schema: Schema, values: fc.Arbitrary<unknown>): TypedValues => ({ schema, values });

const scalars = [
  typed(java.boolean(), fc.boolean()),
  typed(java.int(), anyInt),
  typed(java.long(), anyLong),
  typed(java.safeLong(), fc.maxSafeInteger()),
  typed(java.double(), anyDouble),
  typed(java.string(), anyText),
  typed(java.bigInteger(), fc.bigInt()),
  typed(java.uuid(), fc.uuid()),
];
const leaves = [
  ...scalars,
  typed(java.date(), anyDate),
  typed(java.sqlTimestamp(), anyDate),
  typed(
    java.instant(),
    anyDate.map((date) =>
      date
        .toISOString()
        .replace(/^([+-])0{1,2}/, '$1')
        .replace('.000', ''),
    ),
  ),
  typed(
    java.bytes(),
    fc.uint8Array({ maxLength: 1100, size: 'max' }).map((bytes) => Buffer.from(bytes)),
  ),
];

/** A random schema and a value of it. With `className`, objects are of that class; otherwise they travel as maps. */
export function schemaAndValue(className?: string): fc.Arbitrary<readonly [Schema, unknown]> {
  const few = { maxLength: 9 };
  const objectOf = (members: TypedValues[]) => {
    const fields = (pick: keyof TypedValues): any =>
      Object.fromEntries(members.map((each, at) => [`f${at}`, each[pick]]));
    const schema = z.object(fields('schema'));
    return typed(
      className ? java.object(className, schema) : schema,
      fc.record(fields('values'), { noNullPrototype: true }),
    );
  };
  const ofDepth = (depth: number): fc.Arbitrary<TypedValues> => {
    if (depth === 0) return fc.constantFrom(...leaves);
    const inner = ofDepth(depth - 1);
    const key = fc.constantFrom(...scalars);
    return fc.oneof(
      inner,
      inner.map(({ schema, values }) => typed(z.nullable(schema), fc.option(values))),
      inner.map(({ schema, values }) => typed(java.list(schema), fc.array(values, few))),
      key.map(({ schema, values }) => typed(java.array(schema), fc.array(values, few))),
      key.map(({ schema, values }) =>
        typed(
          java.set(schema),
          fc.array(values, few).map((all) => new Set(all)),
        ),
      ),
      fc.tuple(key, inner).map(([keys, { schema, values }]) =>
        typed(
          java.map(keys.schema, schema),
          fc.array(fc.tuple(keys.values, values), few).map((all) => new Map(all)),
        ),
      ),
      fc.array(inner, { maxLength: 4 }).map(objectOf),
    );
  };
  return ofDepth(3).chain(({ schema, values }) => values.map((value) => [schema, value] as const));
}
