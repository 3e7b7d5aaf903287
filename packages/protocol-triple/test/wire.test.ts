import fc from 'fast-check';
import { EventReader, formatEvent } from '../src/rest/events';
import { MessageReader, PREFIX_SIZE } from '../src/wire/framing';
import { formatTimeout, percentDecode, percentEncode, readTimeout } from '../src/wire/headers';
import { frameFields, readFields } from '../src/wire/protobuf';

const bytes = fc
  .oneof(
    fc.uint8Array({ maxLength: 20 }),
    fc.nat(40_000).map((size) => new Uint8Array(size).fill(size)),
  )
  .map((each) => Buffer.from(each));
const values = fc.array(bytes, { maxLength: 3 });

function cutUp<T extends { length: number; slice(from: number, to?: number): T }>(whole: T, cuts: number[]): T[] {
  const places = [...new Set([0, ...cuts.map((cut) => cut % (whole.length + 1))])].sort((a, b) => a - b);
  return places.map((from, index) => whole.slice(from, places[index + 1]));
}

test('messages survive any cutting of their stream', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(values, values, values), { maxLength: 4 }), fc.array(fc.nat()), (messages, cuts) => {
      const read: string[] = [];
      const show = (fields: readonly (readonly Buffer[])[]) =>
        fields.map((each) => each.map((value) => value.toString('hex'))).join('|');
      const reader = new MessageReader('request', 1e6, (message) => read.push(show(readFields(message.bytes))));
      for (const chunk of cutUp<Buffer>(Buffer.concat(messages.map(frameFields)), [...cuts, 1, 3, PREFIX_SIZE]))
        reader.push(chunk);
      expect([read, reader.partial]).toEqual([messages.map(show), false]);
    }),
  );
});

test('garbage is read as protobuf within its bounds, or refused', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (junk) => {
      let size: number;
      try {
        size = Buffer.concat(readFields(Buffer.from(junk)).flat()).length;
      } catch (error) {
        return expect((error as Error).message).toContain('not a protobuf message');
      }
      expect(size).toBeLessThanOrEqual(junk.length);
    }),
  );
});

test('events survive any cutting, with any line ending', () => {
  fc.assert(
    fc.property(fc.array(fc.json()), fc.constantFrom('\n', '\r\n', '\r'), fc.array(fc.nat()), (items, ending, cuts) => {
      const read: string[] = [];
      const reader = new EventReader(1e6, (name, data) => read.push(`${name} ${data}`));
      const whole = `:\n\n${items.map((item) => formatEvent(undefined, item)).join('')}${formatEvent('end', 'null')}`;
      for (const chunk of cutUp(whole.replaceAll('\n', ending), cuts)) reader.push(chunk);
      expect(read).toEqual([...items.map((item) => `message ${item}`), 'end null']);
    }),
  );
});

test.each([
  ['one byte order mark', '\uFEFFdata: 1\n\n\uFEFFdata: 2\n\ndata: \uFEFF\n\n', ['message 1', 'message \uFEFF']],
  ['comments and other fields', ': hi\nid: 7\nretry: 5\ndata : 0\nData: 0\ndata: 1\n\n', ['message 1']],
  ['one space after the colon', 'data:1\n\ndata:  2:3\n\n', ['message 1', 'message  2:3']],
  ['fields without a colon', 'event: end\nevent\ndata: 1\ndata\ndata: 2\n\n', ['message 1\n\n2']],
  ['an event without data', 'event: end\n\ndata: 1\n\n', ['message 1']],
  ['an unfinished event', 'data: 1\n\ndata: 2\n', ['message 1']],
])('events are read as the standard says: %s', (_what, text, expected) => {
  for (const chunks of [[text], ['', ...text]]) {
    const read: string[] = [];
    const reader = new EventReader(1e6, (name, data) => read.push(`${name} ${data}`));
    for (const chunk of chunks) reader.push(chunk);
    expect(read).toEqual(expected);
  }
});

test('any text becomes a safe header value, and comes back', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), fc.string()), (text) => {
      expect(percentEncode(text)).toMatch(/^(?! )[ -~]*(?<! )$/);
      expect(percentDecode(percentEncode(text))).toBe(text);
    }),
  );
});

test('a deadline fits eight digits, and is never shortened', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 2 ** 31 - 1 }), (milliseconds) => {
      expect(formatTimeout(milliseconds)).toMatch(/^\d{1,8}[mS]$/);
      const extra = readTimeout({ 'grpc-timeout': formatTimeout(milliseconds) })! - milliseconds;
      expect(extra >= 0 && extra < 1000).toBe(true);
    }),
  );
});
