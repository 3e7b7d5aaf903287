import fc from 'fast-check';
import { z } from 'zod';

type Case = { schema: z.ZodType; values: fc.Arbitrary<unknown> };

const stray = fc.constantFrom<unknown>(
  undefined,
  null,
  0,
  -1,
  1.5,
  NaN,
  2 ** 31,
  '',
  'a',
  '😀',
  ' ab ',
  true,
  1n,
  new Date(0),
  new Date(NaN),
  [],
  {},
);
const leaves: z.ZodType[] = [
  z.string(),
  z.string().min(2),
  z.string().max(1),
  z.string().trim(),
  z.string().regex(/^a/),
  z.email(),
  z.number(),
  z.number().positive(),
  z.number().max(0),
  z.int(),
  z.int32(),
  z.uint32(),
  z.coerce.number(),
  z.boolean(),
  z.bigint().min(1n),
  z.date(),
  z.date().min(new Date(1)),
  z.null(),
  z.undefined(),
  z.unknown(),
  z.literal('a'),
  z.enum(['', 'a']),
  z.string().refine((text) => text !== 'a'),
  z.string().transform((text) => text.length),
  z.string().catch('caught'),
];
const wrappers: ((schema: z.ZodType) => z.ZodType)[] = [
  (s) => s.optional(),
  (s) => s.nullable(),
  (s) => s.default('given' as never),
  (s) => s.exactOptional(),
  (s) => s.readonly(),
];

/** Schemas, each with values that mostly have its shape. */
export const { anyCase } = fc.letrec<{ anyCase: Case }>((tie) => ({
  anyCase: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...leaves).map((schema) => ({ schema, values: stray })),
    fc
      .tuple(tie('anyCase'), fc.constantFrom(...wrappers))
      .map(([inner, wrap]) => ({ ...inner, schema: wrap(inner.schema) })),
    fc.tuple(tie('anyCase'), fc.nat(2)).map(([inner, min]) => ({
      schema: min ? z.array(inner.schema).min(min) : z.array(inner.schema),
      values: fc.oneof(stray, fc.array(inner.values, { maxLength: 2 })),
    })),
    fc
      .tuple(tie('anyCase'), tie('anyCase'), fc.constantFrom<any>(z.object, z.strictObject, z.looseObject))
      .map(([a, b, object]) => ({
        schema: object({ a: a.schema, b: b.schema }),
        values: fc.oneof(
          stray,
          fc.record({ a: a.values, b: b.values }, { noNullPrototype: true }),
          fc.record({ b: b.values, a: a.values, c: stray }, { requiredKeys: [], noNullPrototype: true }),
        ),
      })),
  ),
}));
