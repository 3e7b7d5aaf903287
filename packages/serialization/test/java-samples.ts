import { z } from 'zod';
import type { Schema } from '#core';
import { java } from '../src/java';

const nested = (name: string) => `codec.CodecCheck$${name}`;

export const Color = java.enum(nested('Color'), ['RED', 'GREEN', 'BLUE']);
export const Person = java.object(nested('Person'), { id: java.long(), name: z.string(), age: java.int().nullable() });
export const Admin = java.object(nested('Admin'), Person.extend({ colors: java.set(Color) }));
export const AnyPerson = java.union(nested('Person'), [Admin, Person]);
export const Order = java.object(nested('Order'), {
  tiny: java.byte(),
  small: java.short(),
  ratio: java.boxed(java.float()),
  whole: java.double(),
  grade: java.char(),
  initial: java.boxed(java.char()),
  total: java.bigDecimal(),
  stamp: java.sqlTimestamp(),
  day: java.localDate(),
  color: Color,
  counts: java.array(java.int()),
  people: java.list(AnyPerson),
  notes: java.map(java.long(), java.string()),
});
export const Node = java.object(nested('Node'), {
  name: z.string(),
  get next() {
    return Node.optional();
  },
});

const person = { id: 2n ** 53n + 1n, name: 'Ada', age: null };
const admin = { ...person, colors: new Set(['GREEN']) };
const ring: z.infer<typeof Node> = { name: 'a' };
ring.next = { name: 'b', next: ring };
const mapOf = (...flat: unknown[]) =>
  new Map(flat.flatMap((key, at) => (at % 2 ? [] : [[key, flat[at + 1]] as const])));

/** A value of every Java type. interop/java/codec/CodecCheck.java has the same ones, under the same names. */
export const samples: Record<string, [Schema, unknown]> = {
  flag: [java.boolean(), true],
  tiny: [java.byte(), -128],
  small: [java.short(), 32767],
  count: [java.int(), -(2 ** 31)],
  absent: [java.int().nullable(), null],
  unsafeLong: [java.long(), 2n ** 53n + 1n],
  safeLong: [java.boxed(java.safeLong()), -5],
  ratio: [java.float(), 1.1],
  price: [java.double(), 0.009],
  letter: [java.char(), '中'],
  text: [java.string(), 'a\0é中😀'],
  longText: [java.string(), 'x'.repeat(32767) + '😀'.repeat(20000)],
  bytes: [java.bytes(), Buffer.from('ab'.repeat(40000))],
  byteNumbers: [java.array(java.byte()), [-1, 2]],
  letters: [java.array(java.char()), ['a', 'b']],
  decimal: [java.bigDecimal(), '12345678901234567890.010'],
  huge: [java.bigInteger(), -123456789012345678901234567890n],
  zero: [java.bigInteger(), 0n],
  uuid: [java.uuid(), '123e4567-e89b-12d3-a456-426614174000'],
  date: [java.date(), new Date(-1234567)],
  minute: [java.date(), new Date(60000)],
  sqlDate: [java.sqlDate(), new Date(86400000)],
  sqlTime: [java.sqlTime(), new Date(5000)],
  sqlTimestamp: [java.sqlTimestamp(), new Date(1700000000123)],
  instant: [java.instant(), '1969-12-31T23:59:59.000000001Z'],
  farInstant: [java.instant(), '-999999999-03-01T00:00:00Z'],
  localDate: [java.localDate(), '2024-02-29'],
  localTime: [java.localTime(), '13:45:00.120'],
  localDateTime: [java.localDateTime(), '+12024-02-29T13:45:30'],
  offsetTime: [java.offsetTime(), '13:45:30-03:30'],
  offsetDateTime: [java.offsetDateTime(), '2024-02-29T13:45:30Z'],
  zonedDateTime: [java.zonedDateTime(), '2024-02-29T13:45:30+01:00[Europe/Paris]'],
  zonedByOffset: [java.zonedDateTime(), '2024-02-29T13:45:30+08:00'],
  zoneOffset: [java.zoneOffset(), '+05:45'],
  zoneId: [java.zoneId(), 'Asia/Tokyo'],
  zoneIdByOffset: [java.zoneId(), '+08:00'],
  year: [java.year(), '0987'],
  yearMonth: [java.yearMonth(), '2024-02'],
  monthDay: [java.monthDay(), '--02-29'],
  duration: [java.duration(), 'PT-1H-30M-0.5S'],
  period: [java.period(), 'P1Y-2M3D'],
  color: [Color, 'GREEN'],
  strings: [java.array(java.string().nullable()), ['a', null]],
  grid: [java.array(java.array(java.long())), [[1n], [2n, 3n]]],
  boxes: [java.array(java.boxed(java.int())), [1]],
  personArray: [java.array(Person), [person]],
  objects: [java.array(java.any()), [1, 2n, 1.5, 'a', true, null, [1], new Set([2]), { k: 3 }, mapOf(4, 5)]],
  longs: [java.list(java.safeLong()), [1, 2, 3, 4, 5, 6, 7, 8]],
  linked: [java.list(java.string(), 'java.util.LinkedList'), ['a']],
  set: [java.set(java.string()), new Set(['a'])],
  sortedSet: [java.set(java.int(), 'java.util.SortedSet'), new Set([1, 2])],
  enumSet: [java.set(Color), new Set(['RED', 'BLUE'])],
  byInt: [java.map(java.int(), java.string()), mapOf(1, 'a', 2, 'b')],
  byLong: [java.map(java.long(), java.string()), mapOf(1n, 'a', 2n ** 53n + 1n, 'b')],
  byEnum: [java.map(Color, Color), mapOf('RED', 'RED', 'BLUE', 'GREEN')],
  typedMaps: [java.list(java.record(java.double(), 'java.util.TreeMap')), [{ a: 1 }, { b: 2.5, c: 0 }]],
  admin: [Admin, admin],
  polymorphic: [AnyPerson, admin],
  order: [
    Order,
    {
      tiny: -3,
      small: 300,
      ratio: 1.1,
      whole: 2,
      grade: 'é',
      initial: 'x',
      total: '12345678901234567890.010',
      stamp: new Date(1700000000123),
      day: '2024-02-29',
      color: 'BLUE',
      counts: [1, 2],
      people: [person, admin],
      notes: mapOf(7n, 'seven'),
    },
  ],
  ring: [Node, ring],
};
