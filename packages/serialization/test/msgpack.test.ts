import fc from 'fast-check';
import { pack, unpack } from 'msgpackr';
import { MAX_DEPTH } from '#core';
import { copyValue, msgpack } from '../src';
import { GeneralWriter, readGeneral } from '../src/msgpack/general';
import { readPlain } from '../src/msgpack/plain-reader';
import { Tag } from '../src/msgpack/tags';

function encode(values: unknown[], writer: Pick<GeneralWriter, 'write' | 'finish'> = msgpack.writer()): Buffer {
  for (const value of values) writer.write(value);
  return Buffer.from(writer.finish());
}

const decode = (bytes: Buffer): any => msgpack.reader(bytes, 0, bytes.length).read();
const roundTrip = (value: unknown) => decode(encode([value]));
const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);

const codeUnits = fc.string({
  unit: fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit)),
  size: 'medium',
});
const wellFormed = fc.oneof(fc.string({ size: 'medium' }), fc.string({ unit: 'binary', size: 'medium' }));
const bytes = fc.uint8Array();
const plainLeaf = fc.oneof(
  wellFormed,
  fc.double().filter((n) => !Object.is(n, -0)),
  fc.integer(),
  fc.integer({ min: -200, max: 70_000 }),
  fc.constantFrom(true, false, null, undefined),
  bytes,
  bytes.map((each) => Buffer.from(each)),
);
const plainKey = fc.oneof(
  fc.constantFrom('a', 'b', 'id', '0', 'é', 'k'.repeat(40)),
  fc.string().filter((key) => key !== '__proto__' && key !== 'constructor'),
);
const { plain } = fc.letrec((tie) => ({
  plain: fc.oneof(
    { maxDepth: 4 },
    plainLeaf,
    fc.array(tie('plain'), { maxLength: 20 }),
    fc.dictionary(plainKey, tie('plain'), { noNullPrototype: true }),
  ),
}));
const { any } = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(plainLeaf, codeUnits, fc.bigInt(), fc.date({ noInvalidDate: true }), fc.constant(-0)),
    fc.array(tie('any')),
    fc.dictionary(fc.oneof(plainKey, codeUnits, fc.constant('__proto__')), tie('any'), { noNullPrototype: true }),
    fc.array(fc.tuple(fc.oneof(codeUnits, fc.integer(), fc.bigInt()), tie('any'))).map((entries) => new Map(entries)),
    fc.array(fc.oneof(codeUnits, fc.integer())).map((items) => new Set(items)),
  ),
}));

describe('values', () => {
  test('any values arrive unchanged, wherever the message lies in its buffer', () => {
    fc.assert(
      fc.property(fc.array(any, { maxLength: 4 }), fc.nat(9), (values, offset) => {
        const message = encode(values);
        const reader = msgpack.reader(
          Buffer.concat([Buffer.alloc(offset, 0xa5), message, Buffer.alloc(9, 0xa5)]),
          offset,
          offset + message.length,
        );
        expect(values.map(() => reader.read())).toStrictEqual(values);
        expect(() => reader.read()).toThrow('too few values');
      }),
    );
  });

  test('an in-process copy equals what a peer would get', () => {
    fc.assert(fc.property(any, (value) => void expect(copyValue(value)).toStrictEqual(value)));
  });

  test('the one-pass codec and msgpackr read each other', () => {
    fc.assert(
      fc.property(fc.array(plain, { maxLength: 3 }), (values) => {
        const quick = encode(values);
        expect(readPlain(quick, 0, quick.length)).toStrictEqual(values);
        expect(readGeneral(quick, 0, quick.length)).toStrictEqual(values);
        expect(decode(encode([values], new GeneralWriter()))).toStrictEqual(values);
      }),
    );
  });

  test('the bytes are plain MessagePack, and name each set of keys once', () => {
    const rows = [{ id: 1 }, { id: 2 }];
    expect(unpack(encode([rows]))).toEqual([[0, [1, ['id'], 1], [16, 2]]]);
  });

  test('messages of any size keep their bytes while later ones are written', () => {
    const values = [10, 70_000, 3, 65_000, 300_000, 5].map((size) => ({
      text: 'é'.repeat(size),
      items: Array.from({ length: size }, (_, n) => n),
      bytes: new Uint8Array(size).fill(7),
    }));
    const messages = values.map((value) => {
      const writer = msgpack.writer();
      writer.write(value);
      return writer.finish();
    });
    messages.forEach((message, index) =>
      expect(encode([decode(Buffer.from(message))]).equals(encode([values[index]]))).toBe(true),
    );
    expect(decode(Buffer.from(messages[1])).items[69_999]).toBe(69_999);
  });

  test('a getter may send a message of its own', () => {
    const value = {
      get inner() {
        return roundTrip({ text: 'inside' });
      },
      after: 'outside',
    };
    expect(roundTrip(value)).toEqual({ inner: { text: 'inside' }, after: 'outside' });
  });

  test('hundreds of different shapes keep apart', () => {
    const rows = Array.from({ length: 600 }, (_, n) => ({ same: n, [`key${n % 300}`]: n }));
    expect(roundTrip(rows)).toEqual(rows);
    expect(roundTrip([1n, rows])).toEqual([1n, rows]);
  });

  test('an invalid date stays invalid, and an instance travels as its fields', () => {
    expect(roundTrip(new Date(NaN)).getTime()).toBeNaN();
    expect(
      roundTrip(
        new (class Point {
          x = 1;
        })(),
      ),
    ).toStrictEqual({ x: 1 });
  });

  test('cycles survive', () => {
    const parent: any = { children: new Set() };
    parent.children.add({ parent });
    const copy = roundTrip(parent);
    expect([...copy.children][0].parent).toBe(copy);
  });

  test('small bytes do not share memory with the frame', () => {
    expect(roundTrip(Uint8Array.of(1, 2, 3)).buffer.byteLength).toBe(3);
  });

  test.each([() => 1, Symbol('s'), /x/, Promise.resolve(), new Float64Array(1)])('%p is refused by name', (value) => {
    expect(() => encode([{ value }])).toThrow(/(function|symbol|RegExp|Promise|Float64Array) cannot be sent/);
  });
});

describe("a peer's bytes", () => {
  test('nesting is allowed up to the limit and refused past it, on both sides', () => {
    expect(roundTrip(nested(MAX_DEPTH))).toEqual(nested(MAX_DEPTH));
    expect(() => encode([nested(MAX_DEPTH + 1)])).toThrow('nest more than');
    expect(() =>
      decode(Buffer.concat([Buffer.of(0x91), Buffer.alloc(2_000_000, Buffer.of(0x92, 0)), Buffer.of(1)])),
    ).toThrow('nest more than');
  });

  test.each(['dd7fffffff', 'ddffffffff', 'c67fffffff', 'db7fffffff', 'dd00ffffff00dd00ffffff00'])(
    'a claim of %s is refused',
    (hex) => {
      expect(() => decode(Buffer.from(`91${hex}`, 'hex'))).toThrow('cut short');
    },
  );

  test('extension types and maps, through which msgpackr would construct things, are refused', () => {
    for (const value of [new Date(), { a: 1 }]) expect(() => decode(pack([value]))).toThrow('is not accepted');
  });

  test('__proto__ is only a key', () => {
    const value = decode(pack([[Tag.NewShape, ['__proto__'], [Tag.NewShape, ['admin'], true]]]));
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    expect(Object.keys(value)).toEqual(['__proto__']);
  });

  test('references that would expand without bound are refused', () => {
    const doublings = Array.from({ length: 40 }, (_, n) => [Tag.Array, [Tag.Reference, n + 1], [Tag.Reference, n + 1]]);
    expect(() => decode(pack([[Tag.Graph, [Tag.Array, [Tag.Array], ...doublings]]]))).toThrow('references expand');
  });

  test('whatever the one-pass reader accepts of damaged bytes, msgpackr reads the same', () => {
    fc.assert(
      fc.property(
        plain,
        fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 }),
        fc.nat(3),
        (value, edits, cut) => {
          const message = encode([value]);
          for (const [at, byte] of edits) message[at % message.length] = byte;
          const quick = readPlain(message, 0, message.length - cut);
          // The two differ only in how many U+FFFD stand for broken UTF-8.
          const normal = (values: unknown[]) =>
            encode(values).toString('latin1').includes('\xef\xbf\xbd') || encode(values);
          if (quick && normal(quick) !== true)
            expect(normal(readGeneral(message, 0, message.length - cut))).toEqual(normal(quick));
          expect(Object.keys(Object.prototype)).toEqual([]);
        },
      ),
      { numRuns: 1500 },
    );
  });
});
