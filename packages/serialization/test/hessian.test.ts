import fc from 'fast-check';
import { z } from 'zod';
import { MAX_DEPTH, type Schema } from '#core';
import { hessian2, ValueMismatch } from '../src/hessian';
import { java } from '../src/java';
import { anyText, bytesOf, decode, encode, readerOf, roundTrip, schemaAndValue } from './hessian-support';
import { Admin, AnyPerson, Color, Node, Person, samples } from './java-samples';

const hessianJs = require('hessian.js');

describe('round trips', () => {
  test.each(Object.entries(samples))('%s', (_, [schema, value]) => {
    expect(z.parse(schema, roundTrip(value, schema))).toEqual(value);
  });

  test.each(['a.Bean', undefined])('any value of any schema, with objects of class %s', (className) => {
    fc.assert(
      fc.property(schemaAndValue(className), ([schema, value]) => {
        expect(roundTrip(value, schema)).toEqual(value);
      }),
    );
  });

  test('values with no schema', () => {
    const value = [
      -0,
      NaN,
      -Infinity,
      2 ** 60,
      5n,
      2n ** 70n,
      new Date(5),
      Buffer.of(1),
      new Map<unknown, unknown>([
        ['a', 1],
        [2, 3],
      ]),
      {},
    ];
    expect(roundTrip(value)).toEqual(value);
    expect(roundTrip([2 ** 40, undefined, { gone: undefined }])).toStrictEqual([2n ** 40n, null, {}]);
    expect(roundTrip(Object.assign(Object.create(null), { path: 'a.B' }))).toEqual({ path: 'a.B' });
  });

  test.each([15, 16, 31, 32, 1023, 1024, 32768, 32769, 65536, 200_000])(
    'strings and binaries of length %i',
    (length) => {
      const value = ['a'.repeat(length), '中'.repeat(length), Buffer.alloc(length, 'xyz')];
      expect(roundTrip(value)).toEqual(value);
    },
  );

  test('more classes than one byte can number', () => {
    const schemas = Array.from({ length: 20 }, (_, at) => java.object(`a.C${at}`, { at: java.int() }));
    const value = schemas.map((_, at) => ({ at }));
    expect(roundTrip(value, z.tuple(schemas as never))).toEqual(value);
  });
});

describe('against hessian.js', () => {
  const values = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        anyText,
        fc.integer(),
        fc.boolean(),
        fc.constant(null),
        fc.nat().map((int) => int + 0.1234),
      ),
      fc.array(tie('value')),
      fc.dictionary(fc.stringMatching(/^k[a-z]{1,5}$/), tie('value'), { noNullPrototype: true }),
    ),
  })).value;

  test('each reads what the other writes', () => {
    fc.assert(
      fc.property(values, (value) => {
        expect(hessianJs.decode(encode(value), '2.0')).toEqual(value);
        expect(decode(hessianJs.encode(value, '2.0'))).toEqual(value);
      }),
    );
  });

  test('objects and longs have the same bytes', () => {
    const schema = java.object('a.B', { id: java.long() });
    fc.assert(
      fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.nat(63), (long, shift) => {
        const id = long >> BigInt(shift);
        const theirs = hessianJs.encode({ $class: 'a.B', $: { id: { $class: 'long', $: String(id) } } }, '2.0');
        expect(encode({ id }, schema).toString('hex')).toBe(theirs.toString('hex'));
      }),
    );
  });
});

describe('reading by schema', () => {
  test('null becomes what the schema allows', () => {
    const sent = java.object('a.B', { a: z.null(), b: z.null(), c: z.null(), extra: z.string() });
    const text = z.string();
    const read = java.object('a.B', { a: text.optional(), b: text.nullable(), c: text, missing: text.nullable() });
    const bytes = encode({ a: null, b: null, c: null, extra: 'x' }, sent);
    expect(decode(bytes, read)).toStrictEqual({ b: null, c: null, missing: null });
    expect(roundTrip('ignored', z.void())).toBeUndefined();
  });

  test('a long is never rounded', () => {
    for (const schema of [java.safeLong(), z.number()]) {
      expect(decode(encode(2n ** 53n - 1n), schema)).toBe(2 ** 53 - 1);
      expect(decode(encode(2n ** 53n + 1n), schema)).toBe(2n ** 53n + 1n);
    }
    expect(decode(encode(5), java.long())).toBe(5n);
  });

  test('a map fills an object, and an object fills a map', () => {
    expect(decode(encode({ id: 1, name: 'Ada', other: 1 }), Person)).toStrictEqual({ id: 1n, name: 'Ada', age: null });
    const bytes = encode({ id: 1n }, java.object('a.B', { id: java.long() }));
    expect(decode(bytes, z.record(z.string(), z.int()))).toEqual({ id: 1 });
    expect(decode(bytes, z.looseObject({}))).toEqual({ id: 1n });
  });

  test('a shadowed field keeps the value that is set, in either order', () => {
    const definition = bytesOf(0x43, 'a.B', 0x92, 'name', 'name', 0x60);
    for (const schema of [undefined, z.object({ name: z.string().nullable() })]) {
      expect(decode(bytesOf(definition, 'set', 0x4e), schema)).toEqual({ name: 'set' });
      expect(decode(bytesOf(definition, 0x4e, 'set'), schema)).toEqual({ name: 'set' });
    }
  });

  test('lists of unknown length', () => {
    expect(decode(bytesOf(0x57, 0x91, 0x55, '[int', 0x92, 0x5a, 0x5a))).toEqual([1, [2]]);
  });

  test('defaults and coercions are applied before Java gets the value', () => {
    const schema = z.object({ size: java.int().default(20), page: z.coerce.number() });
    expect(decode(encode({ page: '2' }, schema))).toEqual({ size: 20, page: 2 });
  });

  test('a record keeps the type of its keys', () => {
    const schema = z.record(z.int32(), z.string());
    expect(decode(encode({ 7: 'a' }, schema))).toEqual(new Map([[7, 'a']]));
    expect(roundTrip({ 7: 'a' }, schema)).toEqual({ 7: 'a' });
  });

  test('a field named like a method of every object may be absent', () => {
    expect(roundTrip({}, java.object('a.B', { toString: z.string().optional() }))).toEqual({});
  });
});

describe('unions', () => {
  const classOf = (value: unknown, schema: Schema) => hessianJs.decode(encode(value, schema), '2.0', true).$class;

  test('a value travels as the class that fits it best', () => {
    const Base = java.object('a.Base', { id: java.int() });
    const Sub = java.object('a.Sub', Base.extend({ more: z.string().optional() }));
    for (const schema of [java.union('a.Base', [Base, Sub]), java.union('a.Base', [Sub, Base])]) {
      expect(classOf({ id: 1 }, schema)).toBe('a.Base');
      expect(classOf({ id: 1, more: 'x' }, schema)).toBe('a.Sub');
    }
  });

  test('a literal field that the Java class lacks tells the classes apart', () => {
    const Cat = java.object('a.Cat', { kind: z.literal('cat'), name: z.string() });
    const Dog = java.object('a.Dog', { kind: z.literal('dog'), name: z.string() });
    const Pet = java.declared('a.Pet', z.discriminatedUnion('kind', [Cat, Dog]));
    expect(classOf({ kind: 'dog', name: 'Rex' }, Pet)).toBe('a.Dog');
    const fromJava = encode({ name: 'Rex' }, java.object('a.Dog', { name: z.string() }));
    expect(decode(fromJava, Pet)).toEqual({ kind: 'dog', name: 'Rex' });
  });

  test('options with no class are told apart by their values', () => {
    const tagged = (tag: string, id: Schema) => z.object({ tag: z.literal(tag), id });
    const schema = z.array(z.union([tagged('a', z.int()), tagged('b', z.bigint()), z.int(), z.string(), z.null()]));
    const value = [{ tag: 'b', id: 1n }, { tag: 'a', id: 1 }, 5, '5', null];
    expect(roundTrip(value, schema)).toEqual(value);
  });

  test('JSON', () => {
    fc.assert(
      fc.property(fc.jsonValue(), (value) => {
        expect(JSON.stringify(roundTrip(value, z.json()))).toBe(JSON.stringify(value));
      }),
    );
  });
});

describe('references', () => {
  test.each([1, 300])('shared values stay shared, among %i others', (count) => {
    const nodes = Array.from({ length: count }, (_, at) => ({ name: `n${at}` }));
    for (const schema of [z.array(Node), undefined]) {
      const read = roundTrip([...nodes, ...nodes], schema);
      nodes.forEach((_, at) => expect(read[at + count]).toBe(read[at]));
    }
  });

  test('a cycle may pass through a union', () => {
    const Link: Schema = java.union('a.Link', [Admin, java.object('a.Ring', { next: z.lazy(() => Link) })]);
    const ring: any = {};
    ring.next = ring;
    const read = roundTrip(ring, Link);
    expect(read.next).toBe(read);
  });

  test('the values of one message share its tables', () => {
    const admin = samples.admin[1] as object;
    const writer = hessian2.writer();
    for (const value of [admin, { ...admin, colors: new Set(['RED']) }, admin]) writer.write(value, AnyPerson);
    const bytes = writer.finish();
    for (const name of ['$Admin', '$Color', 'HashSet']) expect(bytes.toString('latin1').split(name)).toHaveLength(2);
    const reader = readerOf(bytes);
    const [first, second, third] = [reader.read(Admin), reader.read(Admin), reader.read(AnyPerson)];
    expect(second).toEqual({ ...admin, colors: new Set(['RED']) });
    expect(third).toBe(first);
  });

  test('a value first met in an unknown field is read again by its schema', () => {
    const admin = samples.admin[1];
    const Later = java.object('a.Later', { tags: java.set(Color, 'java.util.TreeSet') });
    const later = { tags: new Set(['RED']) };
    const sent = java.object('a.B', { unknown: Admin, known: Admin, later: Later, again: Later });
    const read = decode(
      encode({ unknown: admin, known: admin, later, again: later }, sent),
      sent.omit({ unknown: true }),
    );
    expect(read).toEqual({ known: admin, later, again: later });
    expect(read.again).toBe(read.later);
  });

  test('references to a parent cost nothing in a field that the contract lacks', () => {
    const Line = java.object('a.Line', { id: z.int(), audit: z.object({ order: z.lazy((): Schema => Order) }) });
    const Order = java.object('a.Order', { lines: z.array(Line) });
    const order: any = {};
    order.lines = Array.from({ length: 5000 }, (_, id) => ({ id, audit: { order } }));
    const bytes = encode(order, Order);
    expect(decode(bytes, z.object({ lines: z.array(Line.pick({ id: true })) })).lines[4999]).toEqual({ id: 4999 });
    const read = decode(bytes, Order);
    expect(read.lines[4999].audit.order).toBe(read);
  });

  test('one value is written as each type that it is given', () => {
    const shared = [1];
    expect(decode(encode([shared, shared], z.tuple([z.array(z.int32()), z.array(z.int())])))).toEqual([[1], [1n]]);
  });
});

describe('a value that does not fit', () => {
  let deep: unknown = [];
  for (let depth = 0; depth < MAX_DEPTH; depth++) deep = [deep];

  test.each<[Schema | undefined, unknown, unknown[], string]>([
    [java.int(), 2 ** 31, [], 'int takes a whole number from'],
    [java.byte(), 128, [], '-128 to 127'],
    [java.int(), null, [], 'no null'],
    [java.long(), 2 ** 53, [], 'long takes'],
    [z.bigint(), 2n ** 63n, [], 'long takes'],
    [java.float(), 1e39, [], 'float takes'],
    [java.char(), '😀', [], 'one UTF-16 unit'],
    [java.date(), new Date(NaN), [], 'valid Date'],
    [java.bigDecimal(), 0.1, [], 'a string like'],
    [java.localDate(), '2023-02-29', [], 'LocalDate'],
    [java.instant(), '2023-04-31T00:00:00Z', [], 'Instant'],
    [java.duration(), 'PT9999999999999999999H', [], 'Duration'],
    [java.array(java.byte()), [1, 200], [1], 'byte takes'],
    [z.array(Admin), [{ id: 1n, name: '', age: 1, colors: new Set(['RED', 'PINK']) }], [0, 'colors', 1], 'RED | GREEN'],
    [z.object({ a: z.map(z.string(), z.boolean()) }), { a: new Map([['k', 1]]) }, ['a', 'k'], 'a boolean'],
    [AnyPerson, { name: 'no id' }, [], 'Admin | '],
    [undefined, { a: [() => 1] }, ['a', 0], 'function'],
    [undefined, deep, Array(MAX_DEPTH).fill(0), 'nest more than'],
  ])('%#: is refused with its path', (schema, value, path, message) => {
    expect(() => encode(value, schema)).toThrow(ValueMismatch);
    expect(() => encode(value, schema)).toThrow(
      expect.objectContaining({ path, message: expect.stringContaining(message) }),
    );
  });
});

describe('memory', () => {
  test('writers never overwrite each other, open or finished', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(2), fc.nat(40_000), fc.boolean())), (steps) => {
        const open: ({ writer: any; texts: string[] } | undefined)[] = [];
        const finished: [Buffer, string[]][] = [];
        steps.forEach(([slot, length, finish], step) => {
          const { writer, texts } = (open[slot] ??= { writer: hessian2.writer(), texts: [] });
          texts.push(String.fromCharCode(65 + step).repeat(length));
          writer.write(texts.at(-1));
          if (!finish) return;
          finished.push([writer.finish(), texts]);
          open[slot] = undefined;
        });
        return finished.every(([bytes, texts]) => {
          const reader = readerOf(bytes);
          return texts.every((text) => reader.read() === text);
        });
      }),
    );
  });

  test('what is read does not change with the input', () => {
    const value = [Buffer.from('bytes'), 'a string of some length'];
    const bytes = encode(value);
    const read = decode(bytes);
    bytes.fill(0);
    expect(read).toEqual(value);
  });
});
