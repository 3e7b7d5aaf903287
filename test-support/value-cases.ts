import { java } from 'beanwire';
import fc from 'fast-check';
import { z } from 'zod';
import * as mini from 'zod/mini';

/** A schema, with values that it accepts. */
export interface ValueCase {
  readonly name: string;
  readonly schema: any;
  readonly values: fc.Arbitrary<unknown>;
  /** The schema doesn't tell Hessian or JSON the type of each input. */
  readonly isUntyped?: boolean;
}

/** How often the transforms of these schemas have run. */
export const transforms = { count: 0 };

const counted =
  <In, Out>(transform: (value: In) => Out) =>
  (value: In): Out => (transforms.count++, transform(value));

const text = fc.constantFrom('', 'a', ' Ab ', '12', 'true', '2030-01-01T00:00:00.000Z', '😀é');
const int = fc.constantFrom(0, 1, -7, 1250, 2 ** 31 - 1);
const number = fc.constantFrom(0, 3, -1.5, 1250, 2 ** 40, 1e300);
const long = fc.constantFrom(0n, 5n, -(2n ** 62n));
const date = fc.constantFrom(new Date(0), new Date(Date.UTC(2030, 0, 2, 3, 4, 5, 6)));
const iso = date.map((each) => each.toISOString());
const bytes = fc.constantFrom(Buffer.from([]), Buffer.from([0, 255, 7]));
const anything = fc.oneof(
  text,
  number,
  long,
  date,
  bytes,
  fc.constantFrom(null, undefined, NaN, new Map([['a', 1]]), new Set([1n]), [undefined, { at: new Date(1) }]),
);
const one = fc.constantFrom;
const leaf = (name: string, schema: any, values: fc.Arbitrary<unknown>, isUntyped = false): ValueCase => ({
  name,
  schema,
  values,
  isUntyped,
});

const tree = (item: z.ZodType): any =>
  z.object({
    item,
    get left() {
      return tree(item).optional();
    },
    get more() {
      return z.array(tree(item));
    },
  });
const nest = (item: z.ZodType): any => z.lazy(() => z.union([z.object({ item }), z.array(nest(item))]));

export const LEAVES: readonly ValueCase[] = [
  leaf('string', z.string(), text),
  leaf('email', z.email(), one('a@example.org')),
  leaf('regex with a flag', z.string().regex(/^a/i), one('a', 'Ab')),
  leaf('trim', z.string().min(3).trim().max(3), one(' a ', ' abc ')),
  leaf('overwrite', z.number().overwrite(counted((cents) => cents / 100)), number),
  leaf('template', z.templateLiteral(['id-', z.int()]), one('id-1')),
  leaf('number', z.number(), number),
  leaf('int', z.int(), one(1, 2 ** 40)),
  leaf('int32', z.int32(), int),
  leaf('float32', z.float32(), one(1.5, 1.1)),
  leaf('nan', z.nan(), one(NaN)),
  leaf('boolean', z.boolean(), fc.boolean()),
  leaf('bigint', z.bigint(), long),
  leaf('huge bigint', z.bigint(), one(2n ** 70n), true),
  leaf('date', z.date(), date),
  leaf('null', z.null(), one(null)),
  leaf('undefined', z.undefined(), one(undefined), true),
  leaf('void', z.void(), one(undefined), true),
  leaf('any', z.any(), anything, true),
  leaf('unknown', z.unknown(), anything, true),
  leaf('json', z.json(), one<unknown>({ a: [1, null, 2 ** 40] }, 'b'), true),
  leaf('custom', z.custom(), date, true),
  leaf('enum', z.enum(['a', 'b']), one('a', 'b')),
  leaf('numeric enum', z.enum({ A: 1, B: 2 }), one(1, 2)),
  leaf('literal bigint', z.literal(5n), one(5n)),
  leaf('mixed literals', z.literal(['1', 1, 1n, null]), one<unknown>('1', 1, 1n, null), true),
  leaf('bytes', z.instanceof(Uint8Array), bytes),
  leaf('instance of Date', z.instanceof(Date), date),
  leaf('java bytes', java.bytes(), bytes),
  leaf('java long', java.long(), long),
  leaf('java decimal', java.bigDecimal(), one('12.50')),
  leaf('java enum', java.enum('test.Colour', ['RED', 'BLUE']), one('RED', 'BLUE')),
  leaf('coerced number', z.coerce.number(), one<unknown>('12', 3, true)),
  leaf('coerced string', z.coerce.string(), one<unknown>(12, 'a')),
  leaf('coerced bigint', z.coerce.bigint(), one<unknown>('12', 3)),
  leaf('coerced date', z.coerce.date(), fc.oneof(iso, date, int)),
  leaf('stringbool', z.stringbool(), one('yes', 'off')),
  leaf('cents', z.int32().transform(counted((cents) => cents / 100)), int),
  leaf('text to date', z.string().transform(counted((each) => new Date(each))), iso),
  leaf('async transform', z.string().transform(counted(async (each) => `${each}!`)), text),
  leaf('bare transform', z.transform(counted((each) => [each])), text, true),
  leaf('codec', z.codec(z.iso.datetime(), z.date(), { decode: counted((s) => new Date(s)), encode: String }), iso),
  leaf('preprocess', z.preprocess(counted(Number), z.int()), one<unknown>('12', 3)),
  leaf('default', z.string().default('b'), one('a', undefined)),
  // Hessian sends the default itself, for Java's sake, and then it is checked.
  leaf('invalid default', z.string().min(1).default(''), one('a', undefined), true),
  leaf('default output', z.string().transform(counted(Number)).default(7), one('12', undefined)),
  leaf('catch', z.int32().min(1).catch(0), one<unknown>(5, -1, 1.5, 'a', null)),
  leaf('string or date', z.union([z.string(), z.date()]), fc.oneof(text, date), true),
  leaf('number or bigint', z.union([z.bigint(), z.number()]), fc.oneof(number, long), true),
  leaf('numeric keys', z.record(z.number(), z.string()), one({ 1: 'a', 2.5: 'b' }), true),
  leaf('mini', mini.pipe(mini.string(), mini.transform(counted((each: string) => each.length))), text),
  leaf('mini bytes', mini.instanceof(Uint8Array).check(mini.refine(() => true)), bytes),
];

type Wrapper = (inner: ValueCase) => Omit<ValueCase, 'name'>;

const list = (values: fc.Arbitrary<unknown>) => fc.array(values, { maxLength: 2 });
const orElse = (values: fc.Arbitrary<unknown>, ...others: unknown[]) => fc.oneof(values, one(...others));
const withSecret = (values: fc.Arbitrary<unknown>) => values.map((a) => ({ a, secret: 'outside the contract' }));
const sampleOf = (values: fc.Arbitrary<unknown>) => fc.sample(values, { seed: 1, numRuns: 1 })[0];

export const WRAPPERS: Readonly<Record<string, Wrapper>> = {
  // Hessian and JSON have one null for both null and undefined.
  optional: (c) => ({ schema: z.optional(c.schema), values: orElse(c.values, undefined), isUntyped: isNullish(c) }),
  nullable: (c) => ({ schema: z.nullable(c.schema), values: orElse(c.values, null), isUntyped: isNullish(c) }),
  nonoptional: (c) => ({ schema: z.nonoptional(z.optional(c.schema)), values: c.values, isUntyped: isNullish(c) }),
  prefault: (c) => ({
    schema: z.prefault(c.schema, sampleOf(c.values)),
    values: orElse(c.values, undefined),
    isUntyped: isNullish(c),
  }),
  catch: (c) => ({ schema: z.catch(c.schema, 'caught'), values: c.values, isUntyped: isNullish(c) }),
  readonly: (c) => ({ schema: z.readonly(z.array(c.schema)), values: list(c.values) }),
  brand: (c) => ({ schema: c.schema.brand('Mine'), values: c.values }),
  described: (c) => ({ schema: c.schema.clone().register(z.globalRegistry, { description: 'x' }), values: c.values }),
  refined: (c) => ({ schema: c.schema.check(z.refine(() => true)), values: c.values }),
  asyncRefined: (c) => ({ schema: c.schema.check(z.refine(async () => true)), values: c.values }),
  lazy: (c) => ({ schema: z.lazy(() => c.schema), values: c.values }),
  promise: (c) => ({ schema: z.promise(c.schema), values: c.values }),
  success: (c) => ({ schema: z.success(c.schema), values: c.values }),
  transform: (c) => ({ schema: z.pipe(c.schema, z.transform(counted((was) => ({ was })))), values: c.values }),
  pipe: (c) => ({ schema: z.pipe(c.schema, z.any()), values: c.values }),
  preprocess: (c) => ({
    schema: z.preprocess(
      counted((given: any) => given.held),
      c.schema,
    ),
    values: c.values.map((held) => ({ held })),
    isUntyped: true,
  }),
  array: (c) => ({ schema: z.array(c.schema).max(2), values: list(c.values) }),
  tuple: (c) => ({
    schema: z.tuple([z.date(), c.schema], c.schema),
    // The rest has one item, since zod 4.6 itself misplaces several if their schema is asynchronous.
    values: fc.tuple(date, c.values, c.values),
  }),
  set: (c) => ({ schema: z.set(c.schema), values: c.values.map((each) => new Set([each])) }),
  mapValue: (c) => ({
    schema: z.map(z.bigint(), c.schema),
    values: c.values.map((each) => new Map([[1n, each]])),
    isUntyped: isNullish(c),
  }),
  mapKey: (c) => ({
    schema: z.map(c.schema, z.date()),
    values: fc.tuple(c.values, date).map((entry) => new Map([entry])),
    isUntyped: true,
  }),
  record: (c) => ({
    schema: z.record(z.string(), c.schema),
    values: c.values.map((a) => ({ a })),
    isUntyped: isNullish(c),
  }),
  enumRecord: (c) => ({ schema: z.record(z.enum(['a']), c.schema), values: c.values.map((a) => ({ a })) }),
  object: (c) => ({ schema: z.object({ a: c.schema }), values: withSecret(c.values) }),
  miniObject: (c) => ({ schema: mini.object({ a: c.schema }), values: withSecret(c.values) }),
  strictObject: (c) => ({ schema: z.strictObject({ a: c.schema }), values: c.values.map((a) => ({ a })) }),
  catchall: (c) => ({
    schema: z.object({}).catchall(c.schema),
    values: c.values.map((a) => ({ a })),
    isUntyped: isNullish(c),
  }),
  javaObject: (c) => ({ schema: java.object('test.Holder', { a: c.schema }), values: withSecret(c.values) }),
  union: (c) => ({
    schema: z.union([z.object({ b: z.date() }), z.object({ a: c.schema, n: z.int() }), z.boolean()]),
    values: orElse(
      c.values.map((a) => ({ a, n: 1 })),
      true,
      { b: new Date(5) },
    ),
  }),
  discriminated: (c) => ({
    schema: z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('a'), a: c.schema }),
      z.object({ kind: z.literal(2) }),
    ]),
    values: orElse(
      c.values.map((a) => ({ kind: 'a', a })),
      { kind: 2 },
    ),
  }),
  intersection: (c) => ({
    schema: z.intersection(
      z.object({ a: c.schema, o: z.object({ x: z.date() }) }),
      z.object({ o: z.object({ y: z.int() }) }),
    ),
    values: c.values.map((a) => ({ a, o: { x: new Date(5), y: 1 } })),
  }),
  recursive: (c) => {
    const node: any = z.object({
      a: c.schema,
      get next() {
        return node.optional();
      },
    });
    return { schema: node, values: c.values.map((a) => ({ a, next: { a } })) };
  },
  factory: (c) => ({ schema: tree(c.schema), values: c.values.map((item) => ({ item, more: [{ item, more: [] }] })) }),
  lazyFactory: (c) => ({ schema: nest(c.schema), values: c.values.map((item) => [[{ item }], { item }]) }),
};

function isNullish({ values }: ValueCase): boolean {
  return fc.sample(values, { seed: 1, numRuns: 30 }).some((value) => value == null || Number.isNaN(value));
}

export function wrap(name: string, inner: ValueCase): ValueCase {
  const outer = WRAPPERS[name](inner);
  return { ...outer, name: `${name}(${inner.name})`, isUntyped: outer.isUntyped || inner.isUntyped };
}

/** A leaf inside one to three wrappers. */
export const wrappedCase: fc.Arbitrary<ValueCase> = fc
  .tuple(one(...LEAVES), fc.array(one(...Object.keys(WRAPPERS)), { minLength: 1, maxLength: 3 }))
  .map(([inner, names]) => names.reduce((each, name) => wrap(name, each), inner));
