import fc from 'fast-check';
import { z } from 'zod';
import { RpcError, ValueBudget } from '#core';
import { java, msgpack, readFault, readLeading, writeFault } from '../src';
import { realize } from '../src/generic';
import { hessian2 } from '../src/hessian';
import { fromJson, fromText, parseJson, stringifyJson } from '../src/json';
import { GeneralWriter, readGeneral } from '../src/msgpack/general';
import { compilePacking, PackedReader, PackedWriter } from '../src/packed';
import { decode, encode } from './hessian-support';

const list = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));

/** The least that a 64-bit heap needs for a value, worked out apart from the readers. */
function leastWeight(value: unknown): number {
  if (typeof value === 'string') return value.length > 1 ? 24 : 0;
  if (typeof value === 'bigint') return 24;
  if (typeof value !== 'object' || value === null) return 0;
  if (value instanceof Date || ArrayBuffer.isView(value)) return 96;
  const isCollection = value instanceof Map || value instanceof Set;
  const held = isCollection ? [...value.values()] : Object.values(value);
  return held.reduce((sum: number, each) => sum + 8 + leastWeight(each), isCollection ? 128 : 24);
}

function weightOf(read: () => unknown): { weight: number; value: unknown } {
  const budget = new ValueBudget('request', Infinity);
  const value = budget.during(read);
  return { value, weight: budget.weight };
}

const refusal = (outcome: string) =>
  expect.objectContaining({ code: 'TOO_LARGE', outcome, message: expect.stringContaining('maxDecodedSize') });

function written(writer: { write(value: unknown): void; finish(): Uint8Array }, value: unknown): Buffer {
  writer.write(value);
  return Buffer.from(writer.finish());
}

const Row = z.object({
  id: z.int32(),
  name: z.string(),
  due: z.date(),
  note: z.string().optional(),
  tags: z.array(z.string()),
  extra: z.unknown(),
});
const Rows = z.array(Row);
const JavaRows = z.array(java.object('org.example.Row', Row));
const [packedRows] = compilePacking([Rows])!.codecs;

/** Each takes rows, and returns what reads them. */
const FORMATS: Record<string, (rows: unknown[]) => () => unknown> = {
  'MessagePack by the one-pass reader'(rows) {
    const bytes = written(msgpack.writer(), rows);
    return () => msgpack.reader(bytes, 0, bytes.length).read();
  },
  'MessagePack by msgpackr'(rows) {
    const bytes = written(new GeneralWriter(), rows);
    return () => readGeneral(bytes, 0, bytes.length)[0];
  },
  'a packed message'(rows) {
    const writer = PackedWriter.open();
    expect(packedRows.write(writer, rows)).toBe(true);
    const bytes = Buffer.from(writer.seal()!);
    return () => packedRows.read(new PackedReader().open(bytes, 0, bytes.length));
  },
  'Hessian maps'(rows) {
    const bytes = encode(rows);
    return () => decode(bytes);
  },
  'Hessian objects'(rows) {
    const bytes = encode(rows, JavaRows);
    return () => decode(bytes, JavaRows);
  },
  'a Hessian exception'(rows) {
    const writer = hessian2.writer();
    writeFault(writer, { className: 'java.lang.RuntimeException', message: 'failed', fields: { rows } }, []);
    const bytes = writer.finish();
    return () => readFault(hessian2.reader(bytes, 0, bytes.length), []).fields!.rows;
  },
  JSON(rows) {
    const text = stringifyJson(rows).padEnd(300);
    return () => fromJson(parseJson(text), Rows);
  },
  'a generic argument'(rows) {
    const bytes = encode(JSON.parse(stringifyJson(rows)));
    return () => realize(decode(bytes), JavaRows);
  },
};

const extra = fc.jsonValue({ maxDepth: 3 }).filter((value) => !JSON.stringify(value).includes('__proto__'));
const row = fc.record(
  {
    id: fc.nat(),
    name: fc.string(),
    due: fc.nat().map((time) => new Date(time)),
    note: fc.string(),
    tags: fc.array(fc.string()),
    extra,
  },
  { requiredKeys: ['id', 'name', 'due', 'tags', 'extra'], noNullPrototype: true },
);

describe.each(Object.entries(FORMATS))('%s', (_name, prepare) => {
  test('is read whole within its weight, which covers its values, and refused well below that', () => {
    fc.assert(
      fc.property(fc.array(row, { minLength: 1 }), fc.double({ min: 0, max: 0.6, noNaN: true }), (rows, share) => {
        const read = prepare(rows);
        const { weight, value } = weightOf(read);
        expect(weight).toBeGreaterThanOrEqual(leastWeight(value));
        expect(new ValueBudget('request', 2 * weight).during(read)).toEqual(value);
        expect(() => new ValueBudget('request', Math.floor(weight * share)).during(read)).toThrow(refusal('not-run'));
        expect(() => new ValueBudget('reply', Math.floor(weight * share)).during(read)).toThrow(refusal('ran'));
      }),
      { numRuns: 40 },
    );
  });

  const ordinary = () =>
    list(5000, (id) => ({
      id,
      name: `Name ${id}`,
      due: new Date(id),
      note: 'A note',
      tags: ['one', 'two'],
      extra: 1.5,
    }));

  test('has room for 100,000 ordinary rows in a third of 256 MiB', () => {
    const limit = 2 ** 28 / 3 / 20;
    expect(new ValueBudget('request', limit).during(prepare(ordinary()))).toHaveLength(5000);
  });

  test('reserves its weight as it grows, and ends with the error that refuses more', () => {
    const read = prepare(ordinary());
    let granted = 0;
    const budget = new ValueBudget('request', undefined, (bytes) => void (granted += bytes));
    budget.during(read);
    expect(granted).toBe(budget.reserved);
    expect(granted).toBeGreaterThan(budget.weight - 64 * 1024);
    const full = new RpcError('OVERLOADED', 'there is no room.');
    const refused = new ValueBudget('request', undefined, () => {
      throw full;
    });
    expect(() => refused.during(read)).toThrow(full);
  });
});

describe.each([
  ['MessagePack', msgpack],
  ['Hessian', hessian2],
])('in %s', (_name, serialization) => {
  const weigh = (value: unknown) => {
    const bytes = written(serialization.writer(), value);
    return weightOf(() => serialization.reader(bytes, 0, bytes.length).read()).weight;
  };

  test.each<[string, number, (index: number) => unknown]>([
    ['a Set', 150, () => new Set()],
    ['a Map', 180, () => new Map([[1, 1]])],
    ['a Buffer', 100, () => Buffer.alloc(0)],
    ['a key that is a number', 12_000, () => ({ 1000: 0 })],
    ['a key that no other object has', 150, (index) => ({ [`k${index}`]: 0 })],
  ])('%s weighs over %d bytes', (_kind, least, make) => {
    expect(weigh(list(5000, make)) / 5000).toBeGreaterThan(least);
  });

  test('a small integer weighs little', () => expect(weigh(list(5000, () => 0)) / 5000).toBeLessThan(20));

  test('a shared value counts at each use, with its characters', () => {
    const shared = ['x'.repeat(10_000)];
    const root: unknown[] = list(100, () => shared);
    root.push(root);
    expect(weigh(root)).toBeGreaterThan(990_000);
  });
});

test("a query's values are spent as they are converted", () => {
  const read = () =>
    fromText(
      list(1000, () => '2030-01-31'),
      z.array(z.date()),
    );
  expect(() => new ValueBudget('request', 50_000).during(read)).toThrow(refusal('not-run'));
});

test('JSON is refused before it is parsed, and for any text the scan ends', () => {
  const parse = jest.spyOn(JSON, 'parse');
  expect(() => new ValueBudget('request', 10_000).during(() => parseJson(`[${'{},'.repeat(1000)}{}]`))).toThrow(
    refusal('not-run'),
  );
  expect(parse).not.toHaveBeenCalled();
  parse.mockRestore();
  const junk = fc.string({ unit: fc.constantFrom(...'{}[]":,\\-1.e '), minLength: 300, maxLength: 400 });
  fc.assert(fc.property(junk, (text) => void expect(() => parseJson(`${text}?`)).toThrow(/not valid JSON/)));
});

test('a BigInteger is limited as a bigint is', () => {
  const schema = java.bigInteger();
  expect(decode(encode(2n ** 1_000_000n, schema), schema)).toBe(2n ** 1_000_000n);
  expect(() => decode(encode(2n ** 1_100_000n, schema), schema)).toThrow('more than 1048576 bits');
});

test("a message's first values are read without the rest", () => {
  const writer = msgpack.writer();
  for (const value of ['route', { token: 'sesame' }, list(1000, () => [])]) writer.write(value);
  const bytes = Buffer.from(writer.finish());
  const leading = new ValueBudget('request', 1000).during(() => readLeading(bytes, 0, bytes.length, 2));
  expect(leading).toEqual(['route', { token: 'sesame' }]);
  expect(readLeading(bytes, 0, bytes.length, 4)).toBeUndefined();
});
