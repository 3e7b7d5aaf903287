import { java } from 'beanwire';
import fc from 'fast-check';
import { z } from 'zod';
import { fromJson, parseJson, stringifyJson } from '../src/json';

const roundTrip = (value: unknown, schema: z.ZodType) => fromJson(parseJson(Buffer.from(stringifyJson(value))), schema);

type Case = readonly [z.ZodType, fc.Arbitrary<unknown>];

const scalars: Case[] = [
  [z.string(), fc.string({ unit: 'binary' })],
  [z.int32(), fc.integer()],
  [z.boolean(), fc.boolean()],
  [z.bigint(), fc.bigInt()],
  [z.date(), fc.date({ noInvalidDate: true })],
  [java.bytes(), fc.uint8Array().map((bytes) => Buffer.from(bytes))],
];

const { anyCase } = fc.letrec<{ anyCase: Case }>((tie) => ({
  anyCase: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...scalars),
    tie('anyCase').map(([schema, values]): Case => [z.array(schema), fc.array(values, { maxLength: 3 })]),
    tie('anyCase').map(([schema, values]): Case => [
      z.set(schema),
      fc.array(values, { maxLength: 3 }).map((items) => new Set(items)),
    ]),
    fc
      .tuple(tie('anyCase'), tie('anyCase'))
      .map(([[a, as], [b, bs]]): Case => [
        z.object({ a, b: b.optional() }),
        fc.record({ a: as, b: bs }, { requiredKeys: ['a'], noNullPrototype: true }),
      ]),
    fc
      .tuple(tie('anyCase'), tie('anyCase'))
      .map(([[a, as], [b, bs]]): Case => [
        z.map(a, b),
        fc.array(fc.tuple(as, bs), { maxLength: 3 }).map((pairs) => new Map(pairs)),
      ]),
  ),
}));

test('a value of any schema comes back from its JSON form', () => {
  fc.assert(
    fc.property(
      anyCase.chain(([schema, values]) => fc.tuple(fc.constant(schema), values)),
      ([schema, value]) => {
        expect(roundTrip(value, schema)).toEqual(value);
      },
    ),
  );
});

test('any JSON is read, left for validation, or refused with a path', () => {
  fc.assert(
    fc.property(anyCase, fc.json(), ([schema], text) => {
      try {
        fromJson(parseJson(text), schema);
      } catch (error) {
        expect(error).toHaveProperty('path');
      }
    }),
  );
});

test('the form is the documented one', () => {
  const value = [
    2n ** 64n,
    new Date(0),
    Uint8Array.of(255),
    new Set([1]),
    new Map([[1, 2]]),
    new Map([[[1], 2]]),
    undefined,
  ];
  expect(stringifyJson(value)).toBe(
    '["18446744073709551616","1970-01-01T00:00:00.000Z","/w==",[1],{"1":2},[[[1],2]],null]',
  );
});

test('a union takes the option that fits, also in a recursive schema', () => {
  const Tree: z.ZodType = z.lazy(() =>
    z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('text'), value: z.string(), next: Tree.optional() }),
      z.object({ kind: z.literal('big'), value: z.bigint(), next: Tree.optional() }),
    ]),
  );
  let tree: unknown = { kind: 'text', value: '1' };
  for (let depth = 0; depth < 60; depth++) tree = { kind: 'big', value: 1n, next: tree };
  expect(roundTrip(tree, Tree)).toEqual(tree);
});

test('__proto__ stays a key', () => {
  const read = fromJson(parseJson('{"__proto__": "1"}'), z.record(z.string(), z.bigint()));
  expect(Object.entries(read as object)).toEqual([['__proto__', 1n]]);
  expect(stringifyJson(read)).toBe('{"__proto__":"1"}');
});

test('what has no JSON form is refused, and brackets in strings are no nesting', () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);
  for (const value of [cycle, () => 1, /x/]) expect(() => stringifyJson(value)).toThrow(/contains itself|no JSON form/);
  expect(parseJson(JSON.stringify(`"${'['.repeat(1000)}`))).toHaveLength(1001);
});
