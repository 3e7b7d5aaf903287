import { withOptions, type ReferenceOptions } from 'beanwire';
import fc from 'fast-check';
import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { startApp } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { eventually, failureOf, onCleanup } from '../../../test-support/waiting';
import { collect, Feed, FeedImpl } from './feed';
import { openSession, send } from './http';
import { Library, startLibrary } from './library';

const GRPC = { 'content-type': 'application/grpc' };
const GREET = '/test.Library/greet';

async function refer(port: number, more: ReferenceOptions = {}, protocol = 'tri') {
  return (
    await startApp({
      references: [{ contract: Library, url: `${protocol}://127.0.0.1:${port}`, timeout: 20_000, ...more }],
    })
  ).get(Library);
}

function frame(flag: number, bytes: Buffer, claimed = bytes.length): Buffer {
  const prefix = Buffer.of(flag, 0, 0, 0, 0);
  prefix.writeUInt32BE(claimed, 1);
  return Buffer.concat([prefix, bytes]);
}

function rawSocket(port: number) {
  const socket = connect(port, '127.0.0.1').on('error', () => undefined);
  onCleanup(() => socket.destroy());
  return { socket: socket.resume(), closed: new Promise((resolve) => socket.on('close', resolve)) };
}

test('a bad gRPC request costs only its own stream', async () => {
  const { port, impl } = await startLibrary({ name: 'tri', triple: { maxBodySize: 10_000 } });
  const session = openSession(port);
  const held = send(session, '/test.Library/hold', { body: [] });
  const cases: [Buffer, object, string, string][] = [
    [frame(0, Buffer.alloc(4), 2 ** 31), {}, '8', 'over the payload limit of 10000'],
    [frame(1, gzipSync(Buffer.alloc(5_000_000))), { 'grpc-encoding': 'gzip' }, '8', 'over the payload limit'],
    [frame(1, Buffer.from('junk')), { 'grpc-encoding': 'gzip' }, '13', 'not valid gzip'],
    [frame(1, Buffer.alloc(4)), { 'grpc-encoding': 'snappy' }, '12', 'Use gzip'],
    [frame(0, Buffer.alloc(4), 9), {}, '13', 'ends inside a message'],
    [frame(0, Buffer.from('\x0a\x09fastjson2')), {}, '13', 'prefer-serialization'],
    [Buffer.alloc(10), {}, '13', 'more than one message'],
    [Buffer.alloc(0), {}, '13', 'no message'],
    [Buffer.alloc(5), { 'tri-service-version': '9' }, '12', 'It exports test.Library'],
  ];
  for (const [body, more, status, message] of cases) {
    const { headers } = await send(session, GREET, { body, headers: { ...GRPC, ...more } });
    expect([headers['grpc-status'], headers['grpc-message']]).toEqual([status, expect.stringContaining(message)]);
  }
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 40 }), fc.constantFrom('beanwire', 'hessian4'), async (junk, label) => {
      const body = frame(0, Buffer.concat([Buffer.from(`\x0a\x08${label}\x12`), Buffer.of(junk.length), junk]));
      expect((await send(session, GREET, { body, headers: GRPC })).headers['grpc-status']).toMatch(/^(0|3|13)$/);
    }),
  );
  impl.gate.resolve('still here');
  expect((await held).json).toBe('still here');
});

test.each([['tri'], ['rest', 'json']].map(([name, serialization]) => ({ name, serialization })))(
  'sizes are limited in both directions over $name, with true outcomes',
  async ({ name, serialization }) => {
    const { port } = await startLibrary({ name, triple: { maxBodySize: 3_000_000, maxResponseBodySize: 2_000_000 } });
    const library = await refer(port, { serialization }, name);
    expect(await failureOf(library.greet('x'.repeat(4_000_000)))).toMatchObject({
      code: 'TOO_LARGE',
      outcome: 'not-run',
    });
    expect(await failureOf(library.greet('x'.repeat(2_500_000)))).toMatchObject({ code: 'TOO_LARGE', outcome: 'ran' });
    expect(
      await Promise.all(Array.from({ length: 12 }, async () => (await library.greet('x'.repeat(1_900_000))).length)),
    ).toEqual(Array(12).fill(1_900_007));
    const strict = await refer(port, { serialization, payload: 100 }, name);
    expect(await failureOf(strict.greet('x'.repeat(200)))).toMatchObject({ code: 'TOO_LARGE', outcome: 'not-run' });
    expect(await failureOf(strict.get(9007199254740993n))).toMatchObject({ code: 'TOO_LARGE', outcome: 'ran' });
    const heavy = withOptions(library, { attachments: { big: 'x'.repeat(70_000) } });
    expect(await failureOf(heavy.greet('Ada'))).toMatchObject({ code: 'TOO_LARGE', outcome: 'not-run' });
    expect(await library.greet('Ada')).toBe('Hello, Ada');
  },
);

test('gzip shrinks the request, and the reply comes back whole', async () => {
  const relay = await startRelay((await startLibrary({ name: 'tri' })).port);
  const library = await refer(relay.port, { compressor: 'gzip' });
  relay.recording = true;
  expect(await library.greet('x'.repeat(500_000))).toHaveLength(500_007);
  expect(Buffer.concat(relay.sent).length).toBeLessThan(5000);
});

test('JSON may nest 256 deep, and no more', async () => {
  const { port } = await startLibrary({ name: 'tri' });
  const nested = (depth: number) => send(port, '/test.Library/echo', { body: '['.repeat(depth) + ']'.repeat(depth) });
  expect((await nested(256)).status).toBe(200);
  for (const depth of [257, 1_000_000])
    expect((await nested(depth)).json).toMatchObject({ status: 400, message: expect.stringContaining('nest') });
});

test('headers are limited on both versions of HTTP', async () => {
  const { port } = await startLibrary({ name: 'tri', triple: { maxHeaderSize: 2000, maxHeaderListSize: 2000 } });
  const session = openSession(port);
  const sent = (size: number) => ({ body: ['Ada'], headers: { big: 'x'.repeat(size) } });
  expect((await send(session, GREET, sent(1000))).status).toBe(200);
  expect((await send(port, GREET, sent(3000))).status).toBe(431);
  await expect(send(session, GREET, sent(3000))).rejects.toThrow('ENHANCE_YOUR_CALM');
  expect((await send(session, GREET, sent(1000))).status).toBe(200);
});

test('the port announces its HTTP/2 settings', async () => {
  const triple = { maxConcurrentStreams: 7, initialWindowSize: 70_000, maxFrameSize: 20_000, headerTableSize: 1000 };
  const [settings] = await once(openSession((await startLibrary({ name: 'tri', triple })).port), 'remoteSettings');
  expect(settings).toMatchObject(triple);
});

test('calls past the limit on open streams wait their turn, and hold up no other caller', async () => {
  const { port, impl } = await startLibrary({ name: 'tri', triple: { maxConcurrentStreams: 2 } });
  const library = await refer(port);
  const held = [library.hold(), library.hold(), library.hold()];
  await eventually(() => impl.held.length === 2);
  expect(await failureOf(withOptions(library, { timeout: 100 }).greet('Ada'))).toMatchObject({
    code: 'TIMEOUT',
    outcome: 'not-run',
  });
  expect(await (await refer(port)).greet('Bo')).toBe('Hello, Bo');
  expect(impl.held).toHaveLength(2);
  impl.gate.resolve('done');
  expect(await Promise.all(held)).toEqual(['done', 'done', 'done']);
});

test('"accepts" limits connections', async () => {
  const { port, app } = await startLibrary({ name: 'tri', accepts: 1 });
  const library = await refer(port);
  await rawSocket(port).closed;
  expect(app.logs.join()).toContain('"accepts" allows 1');
  expect(await library.greet('Ada')).toBe('Hello, Ada');
});

test('idle connections and stalled requests are dropped, but a quiet stream is not', async () => {
  const impl = new FeedImpl();
  const { port } = await startApp({
    protocol: { name: 'tri', port: -1, triple: { idleTimeout: 800 } },
    services: [{ contract: Feed, ref: impl }],
  });
  const feed = (
    await startApp({ references: [{ contract: Feed, url: `tri://127.0.0.1:${port}`, timeout: 20_000 }] })
  ).get(Feed);
  const reading = collect(feed.slow(0));
  const [mute, dripping] = [rawSocket(port), rawSocket(port)];
  dripping.socket.write('GET / HTTP/1.1\r\nx: ');
  const drip = setInterval(() => dripping.socket.write('y'), 50);
  onCleanup(() => clearInterval(drip));
  const session = openSession(port);
  const stalled = session
    .request({ ':method': 'POST', ':path': '/test.Feed/ping', 'content-type': 'application/json' })
    .resume();
  const [[answer]] = await Promise.all([
    once(stalled, 'response'),
    mute.closed,
    dripping.closed,
    once(session, 'close'),
  ]);
  expect(answer[':status']).toBe(408);
  impl.gate.resolve();
  expect(await reading).toEqual(['first', 'second']);
});

test.each([['tri'], ['rest', 'json']].map(([name, serialization]) => ({ name, serialization })))(
  'no attachment becomes a header that steers $name, and each arrives as it was',
  async ({ name, serialization }) => {
    const { port } = await startLibrary({ name });
    const library = await refer(port, { serialization }, name);
    const names = [
      ':path',
      'content-length',
      'Host',
      'grpc-status',
      'grpc-timeout',
      'tri-service-version',
      'connection',
      'beanwire-attachments',
      'a\r\nb',
      'Case',
      'case',
      'x-bin',
      'authorization',
      'constructor',
      'te',
    ];
    const attachments = fc.dictionary(
      fc.oneof(
        fc.constantFrom(...names),
        fc.string({ maxLength: 8 }).filter((key) => key !== '__proto__'),
      ),
      fc.oneof(fc.string({ unit: 'binary' }), fc.string(), fc.constant('x\r\nevil: 1')),
    );
    await fc.assert(
      fc.asyncProperty(attachments, async (given) => {
        let reply = {};
        const seen = await withOptions(library, {
          attachments: given,
          onReplyAttachments: (back) => (reply = back),
        }).headers();
        expect([Object.entries(seen).sort(), Object.entries(reply).sort()]).toEqual([
          Object.entries(given).sort(),
          Object.entries(given).sort(),
        ]);
      }),
    );
    const packed = encodeURIComponent(JSON.stringify({ a: '1\r\nevil: 1', 'set-cookie': 'a=1', location: '/x' }));
    const { headers } = await send(port, '/test.Library/headers', {
      body: [],
      headers: { 'beanwire-attachments': packed, traceparent: '00-ab' },
    });
    expect(Object.keys(headers).sort()).toEqual([
      'beanwire-attachments',
      'connection',
      'content-length',
      'content-type',
      'date',
      'traceparent',
    ]);
  },
);

test('pipelined requests are limited, and end with their connection', async () => {
  const impl = new FeedImpl();
  const protocol = { name: 'tri', port: -1, triple: { maxConcurrentStreams: 3 } };
  const { socket } = rawSocket((await startApp({ protocol, services: [{ contract: Feed, ref: impl }] })).port);
  socket.pause().write('POST /test.Feed/endless HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(10));
  await eventually(() => impl.calls.length === 3);
  socket.destroy();
  await eventually(() => impl.endings.length === 3);
  expect(impl.calls).toHaveLength(3);
});

test('a large reply that nobody reads is dropped', async () => {
  const { port } = await startLibrary({ name: 'tri', triple: { idleTimeout: 800 } });
  const request = openSession(port).request({ ':method': 'POST', ':path': GREET, 'content-type': 'application/json' });
  request.end(JSON.stringify(['x'.repeat(1_000_000)]));
  expect((await once(request, 'response'))[0][':status']).toBe(200);
  await eventually(() => request.closed);
});
