import { contract, method, withOptions } from 'beanwire';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { z } from 'zod';
import { freePort, startApp, tempFolder, tempRegistry } from '../../../test-support/apps';
import { Child } from '../../../test-support/processes';
import { eventually, failureOf, onCleanup } from '../../../test-support/waiting';
import { collect, startFeed } from './feed';
import { openSession, send, type Sent } from './http';
import { book, bookAsJson, Library, LibraryImpl, OnLoan, startLibrary } from './library';

describe.each(['HTTP/1.1', 'HTTP/2'])('plain %s', (version) => {
  async function start(...args: Parameters<typeof startLibrary>) {
    const library = await startLibrary(...args);
    const to = version === 'HTTP/2' ? openSession(library.port) : library.port;
    return { ...library, call: (path: string, sent?: Sent) => send(to, path, sent) };
  }

  test('tri answers POST /INTERFACE/METHOD with an array of arguments', async () => {
    const { call } = await start({ name: 'tri' });
    expect((await call('/test.Library/greet', { body: ['Zoë'] })).json).toBe('Hello, Zoë');
    expect((await call('/test.Library/get', { body: [bookAsJson.id] })).json).toEqual(bookAsJson);
    expect((await call('/test.Library/newest', { method: 'POST' })).json).toBe('Emma');
    expect((await call('/test.Library/add', { body: [1, 2] })).json).toBe(3);
    expect((await call('/test.Library/add', { body: ['1', '2'] })).json).toBe('12');
    expect((await call('/test.Library/add', { body: [1, '2'] })).status).toBe(400);
    expect((await call('/test.Library/search', { body: { words: [] } })).json).toEqual({ words: [], limit: 10 });
    expect(await call('/test.Library/greet')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    for (const path of ['/books/1', '/test.Library/constructor', '/', '/openapi.json'])
      expect((await call(path)).status).toBe(404);
  });

  test('arguments come from the path, the query, headers and the body', async () => {
    const { call, impl } = await start({ name: 'rest', contextpath: '/api/v1/' });
    expect((await call(`/api/v1/books/${bookAsJson.id}`)).json).toEqual(bookAsJson);
    expect((await call('/api/v1/books/newest/')).json).toBe('Emma');
    expect(await call('/api/v1/books/newest', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
    await call('/api/v1/books/1', { method: 'PUT', body: { ...bookAsJson, note: null } });
    expect(impl.saved).toEqual([book]);
    expect((await call('/api/v1/books?words=a+b&words=%C3%A9&limit=5&lent=true')).json).toEqual({
      words: ['a b', 'é'],
      limit: 5,
      lent: true,
    });
    expect((await call('/api/v1/books?words=7&__proto__=x')).json).toEqual({ words: ['7'], limit: 10 });
    expect((await call('/api/v1/books')).json).toEqual({ words: [], limit: 10 });
    const loan = await call('/api/v1/loans/a%2Fb?until=2031-02-03', { method: 'POST', headers: { 'x-reader': 'Ada' } });
    expect(loan.json).toBe('a/b to Ada until 2031');
    expect((await call('/api/v1/books/0', { method: 'DELETE' })).status).toBe(204);
    expect((await call('/api/v1/test.Library/greet', { body: ['Ada'] })).json).toBe('Hello, Ada');
    expect((await call('/books/newest')).status).toBe(404);
  });

  test('errors are JSON with a fitting status, and no stack trace', async () => {
    const { call, impl } = await start({ name: 'rest', payload: 1000 }, { methods: { hold: { timeout: 50 } } });
    const put = (body: unknown, headers = {}) => ['/books/1', { method: 'PUT', body, headers }] as const;
    const cases: [readonly [string, Sent?], object][] = [
      [put({ ...bookAsJson, title: '' }), { status: 400, code: 'INVALID_ARGUMENT', issues: [{ path: [1, 'title'] }] }],
      [put({ ...bookAsJson, printed: '2030-02-30' }), { status: 400, issues: [{ path: [1, 'printed'] }] }],
      [put(JSON.stringify(bookAsJson).replace(/"(9\d+)"/, '$1')), { status: 400, issues: [{ path: [1, 'id'] }] }],
      [put('{"title":'), { status: 400, code: 'SERIALIZATION' }],
      [put(Buffer.from('"caf\xe9"', 'latin1')), { status: 400, message: expect.stringContaining('not UTF-8') }],
      [['/books/seven'], { status: 400, issues: [{ path: [0] }] }],
      [['/books/%ff'], { status: 400 }],
      [['/books?limit=101'], { status: 400, issues: [{ path: [0, 'limit'] }] }],
      [['/books/7'], { status: 404, message: 'no such book', outcome: 'ran' }],
      [['/nowhere'], { status: 404, outcome: 'not-run' }],
      [['/books/1', { method: 'PATCH' }], { status: 405, message: expect.stringContaining('GET, PUT, DELETE') }],
      [put('x'.repeat(1001)), { status: 413, code: 'TOO_LARGE' }],
      [put('x'.repeat(1001), version === 'HTTP/2' ? {} : { 'transfer-encoding': 'chunked' }), { status: 413 }],
      [put(gzipSync(Buffer.alloc(500_000)), { 'content-encoding': 'gzip' }), { status: 413 }],
      [put('{}', { 'content-type': 'text/plain' }), { status: 415 }],
      [put('{}', { 'content-encoding': 'br' }), { status: 415 }],
      [['/test.Library/hold', { method: 'POST' }], { status: 504, code: 'TIMEOUT', outcome: 'unknown' }],
      [
        ['/books/1', { method: 'DELETE' }],
        { status: 422, error: 'test.OnLoan', fields: { until: '1970-01-01T00:00:00.000Z' } },
      ],
      [['/books/2', { method: 'DELETE' }], { status: 410, error: 'test.Gone' }],
      [['/books/3', { method: 'DELETE' }], { status: 500, error: 'TypeError', message: 'it broke' }],
    ];
    for (const [[path, sent], expected] of cases) {
      const answer = await call(path, sent);
      expect(answer.json).toMatchObject(expected);
      expect(answer.status).toBe(answer.json.status);
      expect(answer.text).not.toMatch(/stack|\.ts:/);
    }
    expect(impl.saved).toEqual([]);
    expect(impl.held[0].signal.aborted).toBe(true);
    impl.gate.resolve('late');
  });

  test('a body may be gzipped, or saved with a byte-order mark or as UTF-16', async () => {
    const { call } = await start({ name: 'tri' });
    const bodies = [
      { body: '\uFEFF["é"]\r\n' },
      { body: Buffer.from('\uFEFF["é"]', 'utf16le') },
      { body: gzipSync('["é"]'), headers: { 'content-encoding': 'gzip' } },
    ];
    for (const sent of bodies) expect((await call('/test.Library/greet', sent)).json).toBe('Hello, é');
  });

  test('a stream of results is server-sent events', async () => {
    const { call } = await start({ name: 'rest' });
    expect(await call('/arrivals?count=2')).toMatchObject({
      headers: { 'content-type': 'text/event-stream' },
      text: 'data: {"id":"1"}\n\ndata: {"id":"2"}\n\nevent: end\ndata: null\n\n',
    });
    expect((await call('/arrivals?count=-1')).text).toMatch(
      /^data: {"id":"1"}\n\nevent: error\ndata: {"status":410.*\n\n$/,
    );
    expect((await call('/arrivals?count=x')).status).toBe(400);
  });

  test('headers choose among versions', async () => {
    const services = ['1', '2'].map((version) => ({
      contract: Library,
      version,
      ref: Object.assign(new LibraryImpl(), { newest: () => version }),
    }));
    const { call } = await start({ name: 'rest' }, {}, { services });
    expect((await call('/books/newest', { headers: { 'tri-service-version': '2' } })).json).toBe('2');
    expect((await call('/books/newest', { headers: { 'rest-service-version': '1' } })).json).toBe('1');
    expect((await call('/books/newest')).json.message).toContain('test.Library:1, test.Library:2');
  });
});

test('a reader of events that hangs up ends the generator', async () => {
  const { provider, impl } = await startFeed('rest');
  const [response] = await once(
    get({ host: '127.0.0.1', port: provider.port, path: '/test.Feed/endless', method: 'POST', agent: false }),
    'response',
  );
  response.destroy();
  await eventually(() => expect(impl.endings).toEqual(['endless']));
});

test('the OpenAPI document passes a public validator, and describes the JSON form', async () => {
  const { port } = await startLibrary({ name: 'rest', contextpath: 'api' });
  const { json, text } = await send(port, '/api/openapi.json');
  const script = `import { Validator } from '@seriousme/openapi-schema-validator';
    const validator = new Validator();
    const result = await validator.validate(process.argv[1]);
    if (result.valid) validator.resolveRefs();
    console.log(JSON.stringify([validator.version, result]));`;
  const child = new Child(process.execPath, [
    '--input-type=module',
    '-e',
    script,
    join(tempFolder({ 'api.json': text }), 'api.json'),
  ]);
  await child.exit;
  expect(child.output.trim()).toBe('["3.1",{"valid":true}]');

  const resolve = (schema: any) => (schema.$ref ? json.components.schemas[schema.$ref.split('/').pop()] : schema);
  const { get: read, put } = json.paths['/api/books/{id}'];
  expect(put.parameters).toMatchObject([{ name: 'id', in: 'path', required: true }]);
  expect(resolve(read.responses[200].content['application/json'].schema).properties).toMatchObject({
    id: { type: 'string', format: 'bigint' },
    printed: { type: 'string', format: 'date-time' },
    cover: { type: 'string', contentEncoding: 'base64' },
    tags: { type: 'array', items: { type: 'string' } },
    copies: { type: 'object', additionalProperties: { format: 'date-time' } },
  });
  expect(json.paths['/api/books'].get.parameters.map(({ name }: any) => name)).toEqual(['words', 'limit', 'lent']);
  const shelf = resolve(json.paths['/api/test.Library/shelve'].post.responses[200].content['application/json'].schema);
  expect(resolve(shelf.properties.shelves.items)).toBe(shelf);
  expect(Object.keys(json.components.schemas).filter((name) => name.startsWith('Book'))).toEqual(['Book', 'BookInput']);
  expect(text).not.toContain('$echo');

  const hidden = await startLibrary({ name: 'rest', triple: { openapi: false } });
  expect((await send(hidden.port, '/openapi.json')).status).toBe(404);
});

test.each<[object, RegExp]>([
  [{ verb: 'GET', path: '/a/{x}/{y}/{z}' }, /\{z\} in its path, but no argument/],
  [{ verb: 'GET', path: '/a/:x' }, /placeholder is a whole segment/],
  [{ verb: 'POST', path: '/a' }, /must say where each of its 2 arguments/],
  [{ verb: 'GET', path: '/a', params: ['path:x', 'query'] }, /has no \{x\}/],
  [{ verb: 'GET', path: '/a', params: ['query:x', 'body'] }, /GET with a body/],
  [{ verb: 'GET', path: '/taken/{x}' }, /route of both test.Bad.other and test.Bad.go/],
])('the route %j stops the start', async (http, problem) => {
  const Bad = contract('test.Bad', {
    other: method([z.string()], z.void(), { http: { verb: 'GET', path: '/taken/{id}' } }),
    go: method([z.string(), z.string()], z.void(), { http: http as any }),
  });
  await expect(
    startApp({ protocol: { name: 'rest', port: -1 }, services: [{ contract: Bad, ref: { go() {}, other() {} } }] }),
  ).rejects.toThrow(problem);
});

describe('a rest consumer', () => {
  test.each([undefined, 'json'])('reaches every kind of route, with serialization %s', async (serialization) => {
    const registry = tempRegistry();
    await startLibrary({ name: 'rest', contextpath: 'api' }, { group: 'é' }, { registry });
    const references = [{ contract: Library, group: 'é', serialization, compressor: 'gzip' as const }];
    const library = (await startApp({ registry, references })).get(Library);
    expect(await library.get(book.id)).toEqual(book);
    expect(await library.save(1n, book)).toEqual(book);
    expect(await library.search({ words: ['a&b=c', '+'] })).toEqual({ words: ['a&b=c', '+'], limit: 10 });
    expect(await library.lend('a/b?c', undefined, 'Ada')).toBe('a/b?c to Ada until undefined');
    expect(await library.add('a', 'b')).toBe('ab');
    expect(await collect(library.arrivals(2))).toEqual([{ id: 1n }, { id: 2n }]);
    const error = await failureOf(library.remove(1n));
    expect(error).toBeInstanceOf(OnLoan);
    expect(error.until).toEqual(new Date(0));
  });

  test.each(['rest', 'tri'])('keeps values that have no schema between beanwire peers, over %s', async (name) => {
    const { port } = await startLibrary({ name });
    const library = (
      await startApp({ references: [{ contract: Library, url: `${name}://127.0.0.1:${port}`, timeout: 20_000 }] })
    ).get(Library);
    const value = [
      undefined,
      -0,
      NaN,
      2n ** 70n,
      new Date(1),
      new Map([[{ a: 1 }, new Set([Uint8Array.of(1)])]]),
      '\uD800',
    ];
    expect(await library.echo(value)).toEqual(value);
  });

  test('calls a server that speaks only HTTP/1.1, and finds it again after an outage', async () => {
    const seen: string[] = [];
    const server = createServer(async (request, response) => {
      if (request.method !== 'OPTIONS')
        seen.push(`${request.method} ${request.url} ${request.headers['x-reader']} ${await text(request)}`);
      response.writeHead(request.url!.includes('books') ? 503 : 200).end('"fine"');
    });
    const port = await freePort();
    const stop = () => server.close().closeAllConnections();
    await once(server.listen(port, '127.0.0.1'), 'listening');
    onCleanup(stop);
    const library = (
      await startApp({
        references: [{ contract: Library, url: `rest://127.0.0.1:${port}/api/test.Library`, timeout: 20_000 }],
      })
    ).get(Library);
    expect(await library.lend('Emma', new Date(0), 'Ada')).toBe('fine');
    expect(await withOptions(library, { attachments: { 'x-reader': 'Bo' } }).greet('Ada')).toBe('fine');
    expect(seen).toEqual([
      'POST /api/loans/Emma?until=1970-01-01T00%3A00%3A00.000Z Ada ',
      'POST /api/test.Library/greet Bo ["Ada"]',
    ]);
    expect(await failureOf(library.newest())).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('503'),
    });
    expect(await failureOf(library.add(1, 2))).toMatchObject({ code: 'INVALID_RESULT', outcome: 'ran' });
    for (const [title, reader] of [
      ['..', 'Ada'],
      ['Emma', 'a\r\nb: c'],
    ]) {
      expect(await failureOf(library.lend(title, undefined, reader))).toMatchObject({
        code: 'INVALID_ARGUMENT',
        outcome: 'not-run',
      });
    }
    stop();
    await eventually(async () => expect(await failureOf(library.greet('Ada'))).toMatchObject({ outcome: 'not-run' }));
    server.listen(port, '127.0.0.1');
    expect(await eventually(() => library.greet('Ada'))).toBe('fine');
  });
});

test('tri and rest share a port, unless their settings for it differ', async () => {
  const port = await freePort();
  const start = (triple = {}) =>
    startApp({
      protocols: [
        { id: 'a', name: 'tri', port },
        { id: 'b', name: 'rest', port, triple },
      ],
      services: [{ contract: Library, ref: new LibraryImpl() }],
    });
  await expect(start({ idleTimeout: 5 })).rejects.toThrow('tri and rest share this port');
  await start();
  expect((await send(port, '/books/newest')).json).toBe('Emma');
  expect((await send(port, '/test.Library/newest', { body: [] })).json).toBe('Emma');
  const consumer = await startApp({
    references: [{ contract: Library, url: `tri://127.0.0.1:${port}`, timeout: 20_000 }],
  });
  expect(await consumer.get(Library).newest()).toBe('Emma');
});

test("another server's events are read past a byte order mark, empty events and any case of the media type", async () => {
  const server = createServer((_request, response) => {
    response.writeHead(200, { 'content-type': 'Text/Event-Stream; charset=utf-8' });
    for (const byte of Buffer.from('\uFEFFdata: {"id":1}\r\n\r\ndata\n\ndata: {"id":2}\r\r'))
      response.write(Buffer.of(byte));
    response.end();
  }).listen(0, '127.0.0.1');
  onCleanup(() => server.close());
  await once(server, 'listening');
  const url = `rest://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const library = await (await startApp({})).refer(Library, { url, timeout: 20_000 });
  expect(await collect(library.arrivals(2))).toEqual([{ id: 1n }, { id: 2n }]);
});
