import { contract, method, stream } from 'beanwire';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { z } from 'zod';
import { msgpack } from '#serialization';
import { hessian2 } from '#serialization/hessian';
import { toExactJson } from '#serialization/json';
import { startApp } from '../../../test-support/apps';
import { startHttp1Proxy, startHttp2Proxy } from '../../../test-support/http-proxies';
import { eventually, failureOf, onCleanup } from '../../../test-support/waiting';
import { Format, Formats } from '../src/codec/formats';
import { frameWithTwins, readTwin } from '../src/codec/twin-values';
import { EXACT_ARGUMENTS, EXACT_TYPE } from '../src/rest/exact-arguments';
import { PREFIX_SIZE } from '../src/wire/framing';

const Id = z.union([z.bigint(), z.string().max(5)]);
const Mixed = z.union([z.number(), z.string()]);

class Unsupported extends Error {
  status = 415;
}

const Api = contract('test.Exact', {
  take: method([Id], z.void()),
  anything: method([z.unknown()], z.void()),
  plain: method([z.string()], z.void()),
  tell: method([Id], z.void(), { oneway: true }),
  watch: method([Id], stream(z.string())),
  ordered: method([z.map(z.int(), z.string())], z.void()),
  either: [method([Id], z.void()), method([Id, z.boolean()], z.void())],
  refuse: method([Id], z.void(), {
    errors: { 'test.Unsupported': { type: Unsupported, fields: { status: z.int() } } },
  }),
  find: method([Mixed, z.array(Mixed), Mixed], z.void(), {
    http: { verb: 'GET', path: '/things/{id}', params: ['path:id', 'query:tag', 'header:x-shelf'] },
  }),
  search: method([z.object({ code: Mixed })], z.void(), { http: { verb: 'GET', path: '/things' } }),
  put: method([Mixed, Id], z.void(), { http: { verb: 'PUT', path: '/things/{id}' } }),
});

async function startProvider(name: string, options = {}) {
  const seen: unknown[][] = [];
  const note = (...args: unknown[]) => void seen.push(args.slice(0, -1));
  const names = ['take', 'anything', 'plain', 'tell', 'ordered', 'either', 'find', 'search', 'put'];
  const ref: any = {
    ...Object.fromEntries(names.map((each) => [each, note])),
    async *watch(id: unknown) {
      yield typeof id;
    },
    refuse(id: unknown) {
      seen.push([id]);
      throw new Unsupported();
    },
  };
  const { port } = await startApp({
    application: { maxDecodedSize: 1 << 20 },
    protocol: { name, port: -1 },
    services: [{ contract: Api, ref, ...options }],
  });
  return { port, seen };
}

const refer = async (url: string, options = {}): Promise<any> =>
  (await startApp({})).refer(Api, { url, timeout: 20_000, ...options });

/** A server of another make. It keeps the bodies of the calls that it runs. */
async function startForeign(refusesOtherTypes: boolean) {
  const bodies: string[] = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    if (request.method === 'OPTIONS') response.statusCode = 404;
    else if (refusesOtherTypes && request.headers['content-type'] !== 'application/json') response.statusCode = 415;
    else bodies.push(body);
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  return { port: (server.address() as any).port as number, bodies };
}

describe.each([
  ['tri through a proxy', 'tri', startHttp2Proxy, {}],
  ['rest through an HTTP/1.1 proxy', 'rest', startHttp1Proxy, {}],
  ['rest with JSON', 'rest', async (port: number) => port, { serialization: 'json' }],
])('%s', (_, protocol, startProxy, options) => {
  async function connect(serviceOptions = {}) {
    const { port, seen } = await startProvider(protocol, serviceOptions);
    return { api: await refer(`${protocol}://127.0.0.1:${await startProxy(port)}`, options), seen };
  }

  test('every kind of call keeps its arguments from the first call on', async () => {
    const { api, seen } = await connect();
    const cycle: any = { zero: -0, absent: undefined };
    cycle.self = cycle;
    const calls: [string, ...unknown[]][] = [
      ['take', '12'],
      ['take', 12n],
      ['anything', cycle],
      ['either', '12'],
      ['either', '12', true],
      ['find', '1', ['2', 3], '4'],
      ['find', 1, [2], 4],
      ['search', { code: '7' }],
      ['search', { code: 7 }],
      ['put', '1', '12'],
      ['put', 1, 12n],
    ];
    for (const [name, ...args] of calls) await api[name](...args);
    expect(seen.splice(0)).toEqual(calls.map(([, ...args]) => args));
    await api.anything(cycle);
    expect(Object.keys(seen.pop()![0] as object)).toEqual(['zero', 'absent', 'self']);
    await api.ordered(new Map([9, 1].map((key) => [key, 'a'])));
    expect([...(seen.pop()![0] as Map<number, string>).keys()]).toEqual([9, 1]);
    for await (const type of api.watch('12')) seen.push([type]);
    await api.tell('12');
    await eventually(() => expect(seen).toEqual([['string'], ['12']]));
  });

  test('such arguments are validated, need the token and are decoded within the budget', async () => {
    const [open, guarded] = [await connect(), await connect({ token: 'the secret' })];
    expect(await failureOf(open.api.take('123456'))).toMatchObject({ code: 'INVALID_ARGUMENT', outcome: 'not-run' });
    expect(await failureOf(guarded.api.take('12'))).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
    const many = Array.from({ length: 50_000 }, () => ({ absent: undefined }));
    expect(await failureOf(open.api.anything(many))).toMatchObject({
      code: 'TOO_LARGE',
      outcome: 'not-run',
      message: expect.stringContaining('maxDecodedSize'),
    });
    expect([open.seen, guarded.seen]).toEqual([[], []]);
  });

  test('a method that fails with the status 415 runs once', async () => {
    const { api, seen } = await connect();
    expect(await failureOf(api.refuse('12'))).toBeInstanceOf(Unsupported);
    expect(seen).toEqual([['12']]);
  });
});

describe('rest through a proxy', () => {
  async function connect(choose: (request: IncomingMessage) => number) {
    const requests: string[] = [];
    const port = await startHttp1Proxy((request) => {
      if (request.url !== '/') requests.push(`${request.method} ${request.headers['content-type']}`);
      return choose(request);
    });
    return { api: await refer(`rest://127.0.0.1:${port}`), requests };
  }

  test('asks once, and only for a call that JSON would change', async () => {
    const { port, seen } = await startProvider('rest');
    const { api, requests } = await connect(() => port);
    await api.plain('12');
    await api.take('ab');
    expect(requests.splice(0)).toEqual(['POST application/json', 'POST application/json']);
    const value = { at: new Date(0) };
    const call = api.anything(value);
    value.at = new Date(1);
    await call;
    await api.anything(value);
    expect(requests).toEqual(['OPTIONS', 'POST', 'POST'].map((verb) => `${verb} ${EXACT_TYPE}`));
    expect(seen.slice(2)).toEqual([[{ at: new Date(0) }], [value]]);
  });

  test('sends only JSON to a server that would run anything', async () => {
    const { port, bodies } = await startForeign(false);
    const { api, requests } = await connect(() => port);
    await api.take('12');
    await api.take('13');
    expect(bodies).toEqual(['["12"]', '["13"]']);
    expect(requests).toHaveLength(3);
  });

  test('runs each call once among providers of several makes', async () => {
    const [ours, foreign] = [await startProvider('rest'), await startForeign(true)];
    let target = ours.port;
    const { api } = await connect(() => target);
    await api.take('1');
    target = foreign.port;
    await api.take('2');
    const cycle: unknown[] = [];
    cycle.push(cycle);
    expect(await failureOf(api.anything(cycle))).toMatchObject({ code: 'SERIALIZATION', outcome: 'not-run' });
    await api.tell('3');
    await eventually(() => expect(foreign.bodies).toEqual(['["2"]', '["3"]']));
    target = ours.port;
    await api.take('4');
    expect(ours.seen).toEqual([['1'], ['4']]);
  });
});

describe('a rest provider', () => {
  test('takes no value from the header that differs from the URL', async () => {
    const { port, seen } = await startProvider('rest');
    for (const code of ['7', 7, '8']) {
      const headers = { [EXACT_ARGUMENTS]: toExactJson(new Map([[0, { code }]])) };
      const response = await fetch(`http://127.0.0.1:${port}/things?code=7`, { headers });
      expect(response.headers.get('vary')).toContain(EXACT_ARGUMENTS);
    }
    await fetch(`http://127.0.0.1:${port}/things?code=7`);
    expect(seen.slice(0, 3)).toEqual([[{ code: '7' }], [{ code: 7 }], seen[3]]);
  });

  test('refuses MessagePack that is broken', async () => {
    const { port, seen } = await startProvider('rest');
    const post = async (body: Buffer) => {
      const init = { method: 'POST', headers: { 'content-type': EXACT_TYPE }, body: new Uint8Array(body) };
      return (await fetch(`http://127.0.0.1:${port}/test.Exact/anything`, init)).json();
    };
    expect(await post(Buffer.of(0x92, 1))).toMatchObject({ status: 400, outcome: 'not-run' });
    expect(await post(Buffer.of(1))).toMatchObject({ status: 400, outcome: 'not-run' });
    const header = await fetch(`http://127.0.0.1:${port}/things?code=7`, { headers: { [EXACT_ARGUMENTS]: 'AQ==' } });
    expect([header.status, seen]).toEqual([400, []]);
  });
});

describe('twins', () => {
  const [hessian, native] = [new Format('hessian2', hessian2), new Format('msgpack', msgpack)];
  const schema = z.string().nullish();
  const descriptor: any = { name: 'take', params: [schema], looseParams: [0] };
  const formats = new Formats({ serialization: () => hessian2 } as any);
  const wrapperOf = (value: unknown, limit = Infinity) =>
    formats.unwrap(frameWithTwins(hessian, native, descriptor, [value], limit).subarray(PREFIX_SIZE));

  test('go only with a value that needs one, and within the limit of size', () => {
    const [kept, twinned, tooLarge] = [wrapperOf('a'), wrapperOf(undefined), wrapperOf(undefined, 10)];
    expect([kept.hasTwins, twinned.hasTwins, tooLarge.hasTwins]).toEqual([false, true, false]);
    expect(readTwin(hessian, native, twinned.values[0], schema)).toBeUndefined();
    expect(hessian.read(twinned.values[0], schema)).toBeNull();
  });

  test.each([Buffer.of(1), Buffer.of(0xc0, 0, 0, 0, 2)])('cannot be longer than their field', (bytes) => {
    expect(() => readTwin(hessian, native, bytes, schema)).toThrow('shorter than');
  });
});
