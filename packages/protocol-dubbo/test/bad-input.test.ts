import { contract, method } from 'beanwire';
import fc from 'fast-check';
import { z } from 'zod';
import { startApp } from '../../../test-support/apps';
import { Shop, startPair } from '../../../test-support/protocol-suite';
import { startServer } from '../../../test-support/relay';
import { failureOf } from '../../../test-support/waiting';
import { frame, framesOf, message, rawClient, REQUEST } from './raw-peer';

const greeting = (name: unknown) => message('test.Shop#greet', 1000, null, 1, name);

describe('a provider', () => {
  let pair: Awaited<ReturnType<typeof startPair>>;
  beforeAll(async () => void (pair = await startPair('dubbo')));
  afterEach(async () => expect(await pair.shop.greet('still here')).toBe('Hello, still here'));

  test('echoes all 64 bits of an id, and answers a heartbeat', async () => {
    const { socket, replyTo } = await rawClient(pair.provider.port);
    const id = -(2n ** 62n) - 12345n;
    socket.write(Buffer.concat([frame(REQUEST, id, greeting('Ada')), frame(0xe2, id + 1n, Buffer.from('N'))]));
    expect((await replyTo(id)).body.toString()).toContain('Hello, Ada');
    expect(await replyTo(id + 1n)).toMatchObject({ flags: 0x22, status: 20, body: Buffer.from('N') });
  });

  test.each(['GET / HTTP/1.1\r\nHost: x\r\n\r\n', 'ls\r\n', '\xda\x00 and sixteen more bytes'])(
    'closes the connection on %j',
    async (text) => {
      const { socket, closed } = await rawClient(pair.provider.port);
      socket.write(text, 'latin1');
      await closed();
      expect(pair.provider.logs.at(-1)).toMatch(/warn: Closed the connection from 127.0.0.1:\d+: .*not a Dubbo frame/);
    },
  );

  test('survives a frame that is cut off', async () => {
    const { socket, closed, frames } = await rawClient(pair.provider.port);
    socket.end(frame(REQUEST, 1n, greeting('Ada')).subarray(0, 20));
    await closed();
    expect(frames).toEqual([]);
  });

  test.each<[string, Buffer, string]>([
    ['garbled', frame(REQUEST, 1n, Buffer.from('c1c1c1', 'hex')), 'cannot be read'],
    ['empty', frame(REQUEST, 1n, Buffer.alloc(0)), 'cannot be read'],
    ['too deep', frame(REQUEST, 1n, Buffer.alloc(1_000_000, Buffer.of(0x92, 0))), 'nest more than 256'],
    ['oversized', frame(REQUEST, 1n, Buffer.alloc(8 * 1024 * 1024 + 1)), 'over the payload limit of 8388608'],
    [
      'for another version',
      frame(REQUEST, 1n, message('test.Shop:2#greet', 1, null, 0)),
      'does not export test.Shop:2. It exports test.Shop.',
    ],
    ['in an unknown serialization', frame(0xc0 | 23, 1n, Buffer.of(1)), 'prefer-serialization="hessian2"'],
  ])('refuses a request that is %s, and reads the next one on that connection', async (_name, bad, text) => {
    const { socket, replyTo } = await rawClient(pair.provider.port);
    socket.write(Buffer.concat([bad, frame(REQUEST, 2n, greeting('next'))]));
    expect((await replyTo(1n)).body.toString()).toContain(text);
    expect((await replyTo(2n)).body.toString()).toContain('Hello, next');
  });

  test('closes the connection on a claim of 4 GiB', async () => {
    const { socket, replyTo, closed } = await rawClient(pair.provider.port);
    socket.write(frame(REQUEST, 1n, Buffer.alloc(0), { length: 0xffffffff }));
    expect((await replyTo(1n)).body.toString()).toContain('payload limit');
    await closed();
  });

  test('answers every damaged request, and logs only a few', async () => {
    const { socket, replyTo } = await rawClient(pair.provider.port);
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const bodies = fc.sample(damage, 500).map((edits) => {
      const body = Buffer.from(message('test.Shop#order', 1000, { a: 'b' }, 1, { item: 'tea', lines: [{ count: 1 }] }));
      for (const [at, byte] of edits) body[at % body.length] = byte;
      return body;
    });
    bodies.forEach((body, index) => socket.write(frame(REQUEST, BigInt(index), body)));
    await Promise.all(bodies.map((_, index) => replyTo(BigInt(index))));
    expect(pair.provider.logs.length).toBeLessThan(15);
  });
});

describe('a consumer', () => {
  /** A provider that greets as beanwire does, and then answers each request with `answer(id)`. */
  async function against(answer: (id: bigint) => Buffer) {
    const server = await startServer((socket) =>
      framesOf(socket, ({ flags, id }) =>
        socket.write(flags & 0x20 ? frame(0x20 | 30, id, Buffer.alloc(0), { status: 20 }) : answer(id)),
      ),
    );
    const app = await startApp({
      references: [
        { contract: Shop, url: `dubbo://127.0.0.1:${server.port}`, timeout: 20_000, payload: 1000, retries: 0 },
      ],
    });
    return app.get(Shop);
  }

  test.each<[string, (id: bigint) => Buffer, object]>([
    ['garbled', (id) => frame(30, id, Buffer.of(0xc1), { status: 20 }), { code: 'SERIALIZATION', outcome: 'ran' }],
    ['oversized', (id) => frame(30, id, Buffer.alloc(1001), { status: 20 }), { code: 'TOO_LARGE', outcome: 'ran' }],
    ['an error of no shape', (id) => frame(30, id, message(1, null, 5), { status: 20 }), { code: 'SERIALIZATION' }],
    ['no frame', () => Buffer.from('HTTP/1.1 400 Bad Request\r\n'), { code: 'UNAVAILABLE', outcome: 'unknown' }],
  ])('rejects a call whose reply is %s', async (_name, answer, expected) => {
    expect(await failureOf((await against(answer)).greet('Ada'))).toMatchObject(expected);
  });

  test('constructs only declared errors, and lets no field hide a method', async () => {
    const fault = (className: string) => (id: bigint) =>
      frame(
        30,
        id,
        message(1, null, {
          className,
          message: 'm',
          fields: JSON.parse('{"__proto__":{"admin":1},"toString":1,"code":"E"}'),
        }),
        { status: 20 },
      );
    expect((await failureOf((await against(fault('Function'))).fail('x'))).cause.name).toBe('RemoteError');
    const declared = await failureOf((await against(fault('test.OutOfStock'))).fail('x'));
    expect([declared.admin, String(declared), declared.code]).toEqual([undefined, 'Error: m', 'E']);
  });
});

test('a request or a reply over the payload limit fails alone', async () => {
  const Text = contract('test.Text', { repeat: method([z.string(), z.number()], z.string()) });
  const provider = await startApp({
    services: [{ contract: Text, payload: 2000, ref: { repeat: (text: string, count: number) => text.repeat(count) } }],
  });
  const text = await provider.refer(Text, { url: `dubbo://127.0.0.1:${provider.port}`, timeout: 30_000 });
  const results = await Promise.all([
    failureOf(text.repeat('x'.repeat(3000), 0)),
    failureOf(text.repeat('x', 3000)),
    text.repeat('x', 3),
  ]);
  expect(results).toMatchObject([
    { code: 'TOO_LARGE', outcome: 'not-run' },
    { code: 'TOO_LARGE', outcome: 'ran' },
    'xxx',
  ]);
});

test('a value that cannot be sent fails its call, and names the argument', async () => {
  const { shop } = await startPair('dubbo');
  expect(await failureOf(shop.greet((() => 1) as any))).toMatchObject({
    code: 'SERIALIZATION',
    outcome: 'not-run',
    message: expect.stringContaining('args[0] cannot be sent: a function'),
  });
});
