import fc from 'fast-check';
import { z } from 'zod';
import { anyCase } from '../../../test-support/schema-cases';
import { compileArgumentParser, compileResultParser, compileValueParser, ValueBudget, type Schema } from '../src';

const MANY = 20_000;
const list = <T>(make: (index: number) => T, length = MANY) => Array.from({ length }, (_, index) => make(index));
const keyed = (make: (index: number) => unknown, length = MANY) =>
  Object.fromEntries(list((index) => [`k${index}`, make(index)], length));
const parse = async (schema: Schema, value: unknown, budget?: ValueBudget) =>
  (await compileArgumentParser([schema])([value], budget))[0];

type Collection = [name: string, schemaOf: (item: z.ZodType) => z.ZodType, valueOf: (items: string[]) => unknown];
const entries = (items: string[]) => items.map((item, index) => [`k${index}`, item] as const);
const COLLECTIONS: Collection[] = [
  ['an array', (item) => z.array(item), (items) => items],
  ['a tuple', (item) => z.tuple([z.number()], item), (items) => [1, ...items]],
  ['a set', (item) => z.set(item), (items) => new Set(items)],
  ["a map's values", (item) => z.map(z.string(), item), (items) => new Map(entries(items))],
  ["a map's keys", (item) => z.map(item, z.number()), (items) => new Map(items.map((item) => [item, 1]))],
  ['a record', (item) => z.record(z.string(), item), (items) => Object.fromEntries(entries(items))],
  ['a catchall', (item) => z.object({}).catchall(item), (items) => Object.fromEntries(entries(items))],
  ['rows', (item) => z.array(z.object({ item })), (items) => items.map((item) => ({ item }))],
  [
    'nested lists',
    (item) => z.array(z.array(item)),
    (items) => list((at) => items.slice(at * 50, at * 50 + 50), items.length / 50),
  ],
  ['a union', (item) => z.union([z.null(), z.array(item)]), (items) => items],
  ['an intersection', (item) => z.array(item).and(z.unknown()), (items) => items],
];

describe.each(COLLECTIONS)('in %s', (name, schemaOf, valueOf) => {
  test.each([
    ['a refinement', false, 150],
    ['an asynchronous refinement', true, 2500],
  ])('%s stops running once enough items have failed', async (_kind, isAsync, most) => {
    let runs = 0;
    const item = z.string().refine(() => (runs++, isAsync ? Promise.resolve(false) : false));
    const schema = schemaOf(item).refine(() => {
      throw new Error('A refinement saw items that were not checked.');
    });
    await expect(parse(schema, valueOf(list(String)))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(runs).toBeLessThan(most);
  });

  // Zod puts the asynchronous items of a tuple's rest in the wrong places.
  if (name === 'a tuple') return;

  test('asynchronous items that wait their turn are parsed as zod parses them, the last one too', async () => {
    const item = z
      .string()
      .refine(async (text) => text !== 'bad', 'is bad')
      .overwrite((text) => text.trim());
    const schema = schemaOf(item);
    const good = list((index) => (name === 'an intersection' ? `${index}` : ` ${index}`), 5000);
    expect(JSON.stringify(await parse(schema, valueOf(good)), spread)).toBe(
      JSON.stringify(await schema.parseAsync(valueOf(good)), spread),
    );
    const bad = valueOf([...good.slice(1), 'bad']);
    const { path, message } = (await schema.safeParseAsync(bad)).error!.issues[0];
    await expect(parse(schema, bad)).rejects.toMatchObject({ issues: [{ path: [0, ...path], message }] });
  });
});

function spread(_key: string, value: unknown) {
  return value instanceof Map || value instanceof Set ? [...value] : value;
}

test("a record's keys stop being checked too, unless their refusal is no fault", async () => {
  let runs = 0;
  const key = z.string().refine(() => (runs++, false));
  const value = keyed(() => 1, 1000);
  await expect(parse(z.record(key, z.number()), value)).rejects.toThrow('args[0].k0');
  expect(runs).toBeLessThan(150);
  expect(await parse(z.looseRecord(key, z.number()), value)).toEqual(value);
  expect(await parse(z.record(key, z.number()).and(z.record(z.string(), z.number())), value)).toEqual(value);
});

test('results and stream items stop as arguments do, and report their first issues', () => {
  let runs = 0;
  const schema = z.array(z.number().refine(() => (runs++, false)));
  const issues = list((index) => ({ path: [index], message: 'Invalid input' }), 10);
  for (const parser of [compileResultParser(schema), compileValueParser(schema, [])])
    expect(() => parser(list(Number))).toThrow(expect.objectContaining({ code: 'INVALID_RESULT', issues }));
  expect(runs).toBeLessThan(300);
});

test("a strict object's unknown keys give a short error", async () => {
  await expect(parse(z.strictObject({}), keyed(Number))).rejects.toThrow(/^.{20,1000}$/);
});

test('issues that a union or a catch absorbs do not count against the rest', async () => {
  const long = z.array(z.string().min(2));
  const value = list(() => list(() => 'a', 150), 150);
  expect(await parse(z.array(z.union([long, z.array(z.string())])), value)).toEqual(value);
  expect(await parse(z.array(long.catch([])), value)).toEqual(list(() => [], 150));
});

test("verdicts and values are zod's own, for short lists and long ones", async () => {
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(anyCase, fc.integer(), async ({ schema, values }, seed) => {
      const sample = fc.sample(values, { seed, numRuns: 120 });
      const verdicts = await Promise.all(sample.map((value) => schema.safeParseAsync(value)));
      const good = sample.filter((_, index) => verdicts[index].success);
      accepted += good.length;
      const whole = z.array(z.union([schema, z.never()]));
      for (const [each, value] of [
        [whole, sample],
        [whole, good],
        [z.array(schema), sample],
        [schema, sample[0]],
      ] as const) {
        const { success, data } = await each.safeParseAsync(value);
        if (success) expect(await parse(each, value)).toStrictEqual(data);
        else await expect(parse(each, value)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
      }
    }),
    { numRuns: 100 },
  );
  expect(accepted).toBeGreaterThan(500);
});

test("the user's schema is left as it was", async () => {
  const schema = z.array(z.object({ name: z.string().min(1) }));
  const bad = list(() => ({ name: '' }), 500);
  await expect(parse(schema, bad)).rejects.toThrow();
  expect(schema.safeParse(bad).error!.issues).toHaveLength(500);
});

describe("zod's copies are spent from the budget", () => {
  const defaults = z.object(keyed(() => z.array(z.string()).default(() => []), 30) as z.ZodRawShape);
  const loop: unknown[] = [];
  for (let index = 0; index < 2000; index++) loop.push(loop);

  test.each<[string, z.ZodType, unknown]>([
    ['defaults', z.array(defaults), list(() => ({}), 1000)],
    ['coerced values', z.array(z.coerce.date()), list(() => 0)],
    ['transformed values', z.array(z.number().transform((time) => new Date(time))), list(() => 0)],
    ['a list that holds itself', z.array(z.array(z.array(z.array(z.unknown())))), loop],
    ['a Buffer as an object', z.looseObject({}), Buffer.alloc(100_000)],
  ])('%s', async (_name, schema, value) => {
    await expect(parse(schema.catch(null), value, new ValueBudget('request', 1e6))).rejects.toMatchObject({
      code: 'TOO_LARGE',
      outcome: 'not-run',
      message: expect.stringContaining('application.maxDecodedSize'),
    });
  });

  test('the quick check gives up on a list that holds itself', async () => {
    const table = z.array(z.array(z.array(z.array(z.unknown()))));
    await expect(parse(table, loop, new ValueBudget('request', 1e6))).rejects.toMatchObject({ code: 'TOO_LARGE' });
  });
});
