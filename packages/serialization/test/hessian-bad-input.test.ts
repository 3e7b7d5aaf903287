import fc from 'fast-check';
import { z } from 'zod';
import { MAX_DEPTH, type Schema } from '#core';
import { hessian2 } from '../src/hessian';
import { MalformedHessian } from '../src/hessian/input';
import { java } from '../src/java';
import { realize } from '../src/generic';
import { bytesOf, decode, encode, readerOf } from './hessian-support';
import { AnyPerson, Node, samples } from './java-samples';

const messages = Object.values(samples)
  .map(([schema, value]) => [schema, encode(value, schema)] as const)
  .filter(([, bytes]) => bytes.length < 2000);
const repeat = (count: number, ...parts: Parameters<typeof bytesOf>) => {
  const unit = bytesOf(...parts);
  return Buffer.alloc(count * unit.length, unit);
};
const reference = (index: number) => bytesOf(0x51, encode(index));

function expectValueOrRefusal(bytes: Buffer, schema: Schema): void {
  for (const read of [() => decode(bytes), () => decode(bytes, schema), () => readerOf(bytes).readFault([])]) {
    try {
      read();
    } catch (error) {
      if (!(error instanceof MalformedHessian) && !/an object as a key/.test(String(error))) throw error;
    }
  }
}

test('arbitrary bytes give a value or a refusal', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 60, size: 'max' }), fc.constantFrom(...messages), (bytes, [schema]) =>
      expectValueOrRefusal(Buffer.from(bytes), schema),
    ),
  );
});

test('mutated messages give a value or a refusal, under any schema', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(edits, fc.constantFrom(...messages), (changes, [otherSchema]) => {
      for (const [schema, original] of messages) {
        const bytes = Buffer.from(original);
        // Counting from the end reaches the values more often than the class names.
        for (const [at, byte] of changes) bytes[bytes.length - 1 - (at % bytes.length)] = byte;
        expectValueOrRefusal(bytes, changes.length % 2 ? schema : otherSchema);
      }
    }),
  );
});

test('a truncated message is refused, though the buffer goes on', () => {
  for (const [schema, bytes] of messages) {
    for (let end = 0; end < bytes.length; end++) {
      expect(() => hessian2.reader(bytes, 0, end).read(schema)).toThrow(/the message ends/);
    }
  }
});

const HUGE = encode(2 ** 31 - 1);
const doubling = Array.from({ length: 40 }, (_, at) => bytesOf(0x7a, reference(at + 1), reference(at + 1)));

test.each<[string, Buffer, RegExp]>([
  ['a list that claims 2^31 items', bytesOf(0x58, HUGE), /ends before/],
  ['a class that claims 2^31 fields', bytesOf(0x43, 'a', HUGE), /ends before/],
  ['a negative length', bytesOf(0x58, 0x8f), /a length/],
  ['deep lists', repeat(100_000, 0x79), /nest more than/],
  ['deep maps', repeat(100_000, 0x48), /nest more than/],
  ['deep objects', bytesOf(0x43, 'a', 0x91, 'next', repeat(100_000, 0x60)), /nest more than/],
  ['endless class definitions', repeat(100_000, 0x43, '', 0x90), /ends/],
  ['a reference to nothing', reference(0), /no earlier value/],
  ['an undefined class', bytesOf(0x60), /not been defined/],
  ['an undefined type', bytesOf(0x70, 0x90), /not been named/],
  ['four-byte UTF-8', bytesOf(2, Buffer.from('😀')), /four-byte/],
  ['references that double 40 times', bytesOf(0x57, 0x78, ...doubling, 0x5a), /stands for more/],
  [
    'many references to a long string',
    bytesOf(0x57, encode(['x'.repeat(1e6)]), repeat(1000, reference(1)), 0x5a),
    /stands for more/,
  ],
])('%s is refused', (_, bytes, message) => {
  for (const schema of [undefined, Node, AnyPerson]) expect(() => decode(bytes, schema)).toThrow(message);
});

test('a BigDecimal that is its own value is refused', () => {
  const bytes = bytesOf(0x43, 'java.math.BigDecimal', 0x91, 'value', 0x60, reference(0));
  for (const schema of [undefined, java.bigDecimal()]) expect(() => decode(bytes, schema)).toThrow(/no such value/);
});

test.each([
  ['lists', 0x78],
  ['binaries', 0x20],
])('millions of empty %s are refused', (_, tag) => {
  expect(() => decode(bytesOf(0x57, repeat(8_000_000, tag), 0x5a))).toThrow(/holds more than 1048576 objects/);
});

test('the deepest value that is allowed is read', () => {
  expect(decode(bytesOf(repeat(MAX_DEPTH, 0x79), 0x91)).flat(Infinity)).toEqual([1]);
  expect(() => decode(bytesOf(repeat(MAX_DEPTH + 1, 0x79), 0x91))).toThrow(/nest more than/);
});

test('references cannot make a message be read without bound', () => {
  const nest = bytesOf(repeat(200, 0x79), encode('x'.repeat(100_000)));
  const references = Array.from({ length: 200 }, (_, at) => reference(200 - at));
  const Nest: Schema = z.lazy(() => z.array(Nest));
  expect(() => decode(bytesOf(0x57, nest, ...references, 0x5a), z.tuple([z.unknown()], Nest))).toThrow(/too many/);
});

test('a cycle cannot hide how much a flat schema would make of it', () => {
  const root: any = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [`key${at}`, at]));
  root.items = Array(5000).fill(root);
  const schema = z.object({ items: z.array(z.record(z.string(), z.unknown())) });
  expect(() => decode(encode(root), schema)).toThrow(/stands for more/);
  expect(() => realize(decode(encode(root)), schema)).toThrow(/stands for more/);
});

test('no key or field reaches a prototype', () => {
  const payload = encode({ polluted: true });
  const asMap = bytesOf(0x48, '__proto__', payload, 0x5a);
  const asObject = bytesOf(0x43, 'a.B', 0x91, '__proto__', 0x60, payload);
  const loose = z.looseObject({});
  for (const bytes of [asMap, asObject]) {
    for (const schema of [undefined, loose, java.record(java.any()), z.union([loose, z.object({ a: z.int() })])]) {
      const read = decode(bytes, schema);
      expect(Object.getPrototypeOf(read)).toBe(Object.prototype);
      expect(Object.keys(read)).toEqual(['__proto__']);
      expect(read.polluted).toBeUndefined();
    }
  }
});
