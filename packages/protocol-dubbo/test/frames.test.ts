import fc from 'fast-check';
import { MemoryAccount, MemoryBudget } from '#transport';
import { FrameReader } from '../src/wire/frame-reader';
import { FrameWriter } from '../src/wire/frame-writer';

const frames = fc.array(
  fc.record(
    {
      flags: fc.nat(255),
      status: fc.nat(255),
      idHigh: fc.integer(),
      idLow: fc.integer(),
      body: fc.oneof(
        { weight: 9, arbitrary: fc.uint8Array() },
        { weight: 1, arbitrary: fc.nat(80_000).map((size) => new Uint8Array(size).fill(size)) },
      ),
    },
    { noNullPrototype: true },
  ),
);

test('frames come out as they went in, however the bytes are cut, and one over the limit is stepped over', () => {
  fc.assert(
    fc.property(
      frames,
      fc.array(fc.integer({ min: 1, max: 3000 }), { minLength: 1 }),
      fc.constantFrom(5, 1e6),
      fc.boolean(),
      (sent, cuts, limit, isBacklogged) => {
        const written: Uint8Array[] = [];
        const writer = new FrameWriter(
          {
            writable: true,
            writableLength: isBacklogged ? 1 : 0,
            // Bytes that the kernel has taken may be overwritten; those that still wait may not.
            write: (chunk: Uint8Array) => written.push(isBacklogged ? chunk : Buffer.from(chunk)),
            cork() {},
            uncork() {},
          } as any,
          new MemoryAccount(new MemoryBudget(Infinity), Infinity),
        );
        for (const { flags, status, idHigh, idLow, body } of sent) {
          writer.write(flags, status, idHigh, idLow, body);
          if (flags % 2) writer.flush();
        }
        writer.flush();

        const all = Buffer.concat(written);
        const reader = new FrameReader();
        const received = [];
        const shared = Buffer.alloc(3000);
        for (let at = 0, turn = 0; at < all.length; turn++) {
          const count = all.copy(shared, 0, at, at + cuts[turn % cuts.length]);
          reader.push(shared, count);
          at += count;
          // Every third turn leaves its frames unread, as when reading has paused.
          while ((turn % 3 > 0 || at === all.length) && reader.next(limit)) {
            const { flags, status, idHigh, idLow, bytes, start, length, oversized } = reader;
            received.push({
              flags,
              status,
              idHigh,
              idLow,
              body: oversized ? 'skipped' : bytes.toString('hex', start, start + length),
            });
          }
          reader.giveBack();
          shared.fill(0);
        }
        expect(received).toEqual(
          sent.map((frame) => ({
            ...frame,
            body: frame.body.length > limit ? 'skipped' : Buffer.from(frame.body).toString('hex'),
          })),
        );
      },
    ),
  );
});

test('a claimed length allocates nothing', () => {
  const before = process.memoryUsage().arrayBuffers;
  const readers = Array.from({ length: 200 }, () => new FrameReader());
  for (const reader of readers) {
    reader.push(Buffer.from('dabbde000000000000000001007fffff00', 'hex'));
    expect(reader.next(8 * 1024 * 1024)).toBe(false);
  }
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(4 * 1024 * 1024);
});
