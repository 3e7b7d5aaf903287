// What the real server of interop/test/nacos*.test.ts cannot be made to do: other releases, and broken answers.
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer, type ServerHttp2Stream } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { createServer as createTlsServer } from 'node:tls';
import { MessageReader, PREFIX_SIZE } from '#protocol-triple/wire';
import { frameEnvelope, readEnvelope } from '#registry/nacos/envelope';
import { startApp } from '../../../test-support/apps';
import { clientSsl, createAuthority, type Identity } from '../../../test-support/certificates';
import { follow, openRegistry, startGreeter } from '../../../test-support/registry-suite';
import { startServer } from '../../../test-support/relay';
import { eventually, failureOf } from '../../../test-support/waiting';

const SERVICE = 'providers:org.example.Greeter::';
const application = { enableFileCache: false, serviceDiscovery: { migration: 'FORCE_INTERFACE' as const } };
const host = (port: number, more = {}) => ({
  ip: '127.0.0.1',
  port,
  metadata: { protocol: 'dubbo', path: 'org.example.Greeter' },
  ...more,
});
const listing = (hosts: unknown[]) => ({ serviceInfo: { name: SERVICE, groupName: 'DEFAULT_GROUP', hosts } });

/** `answer` gets each request's type, body and bytes. `pages` holds the HTTP port's answers by path. */
async function startStandIn(answer = (_type: string, _body: any, _bytes: Buffer): any => undefined, https?: Identity) {
  const state = { pushes: [] as ServerHttp2Stream[], acks: [] as unknown[], pages: {} as Record<string, object> };
  const usual = {
    ServerCheckRequest: { supportAbilityNegotiation: true },
    ConfigQueryRequest: { resultCode: 500, errorCode: 300 },
    SubscribeServiceRequest: listing([host(1)]),
  };
  const grpc = createServer().on('stream', (stream) => {
    stream.on('error', () => undefined).respond({ ':status': 200 });
    const reader = new MessageReader('request', 1e6, ({ bytes }) => {
      const { type, body } = readEnvelope(bytes);
      if (type.endsWith('Response')) return void state.acks.push([type, body]);
      const given = answer(type, body, bytes);
      if (type !== 'ConnectionSetupRequest')
        return void stream.end(
          frameEnvelope({ type: 'Response', body: { resultCode: 200, ...(given ?? usual[type]) } }),
        );
      state.pushes.push(stream);
      if (given !== false) stream.write(frameEnvelope({ type: 'SetupAckRequest', body: {} }));
    });
    stream.on('data', (chunk: Buffer) => reader.push(chunk));
  });
  const pem = https && { cert: readFileSync(https.cert), key: readFileSync(https.key) };
  const http = pem ? createHttpsServer(pem) : createHttpServer();
  http.on('request', (request, response) => {
    const page = state.pages[request.url!.split('?')[0]];
    response.writeHead(page ? 200 : 404).end(JSON.stringify(page ?? {}));
  });
  const front = pem && createTlsServer({ ...pem, ALPNProtocols: ['h2'] });
  front?.on('secureConnection', (socket) => grpc.emit('connection', socket));
  const { port: grpcPort } = await startServer((socket) => (front ?? grpc).emit('connection', socket));
  const { port } = await startServer((socket) => http.emit('connection', socket));
  const address = `nacos://127.0.0.1:${port}?nacos.server.grpc.port.offset=${grpcPort - port}`;
  const push = (type: string, body: any) => state.pushes.at(-1)!.write(frameEnvelope({ type, body }));
  return Object.assign(state, { address, push });
}

describe('the envelope', () => {
  const text = fc.string({ unit: 'grapheme' });

  test('gives back its type and body, whatever the headers', () => {
    const body = fc.dictionary(text, fc.oneof(text, fc.integer()), { noNullPrototype: true });
    const property = fc.property(
      fc.string({ minLength: 1 }),
      body,
      fc.dictionary(text, text),
      (type, body, headers) => {
        const read = readEnvelope(frameEnvelope({ type, body }, headers, '::1').subarray(PREFIX_SIZE));
        expect(JSON.stringify(read)).toBe(JSON.stringify({ type, body }));
      },
    );
    fc.assert(property, { seed: 1 });
  });

  test('that is damaged is read, or refused with a TypeError', () => {
    const whole = frameEnvelope({ type: 'Request', body: { a: [1] } }, { b: 'c' }).subarray(PREFIX_SIZE);
    const property = fc.property(fc.nat(whole.length), fc.uint8Array({ maxLength: 4 }), fc.nat(4), (at, put, cut) => {
      let outcome: string;
      try {
        outcome = typeof readEnvelope(Buffer.concat([whole.subarray(0, at), put, whole.subarray(at + cut)])).body;
      } catch (error: any) {
        outcome = `${error.name}: ${error.message}`;
      }
      expect(outcome).toMatch(/^(object|TypeError: it is not a)/);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

test.each([
  ['nacos://a:8848?namespace=测试', /"测试" cannot be a namespace.*Give its id/],
  ['nacos://a:8848?namespace-check=no', /namespace-check is true or false/],
  ['nacos://a:65000', /gRPC port.*no port/],
  ['nacos://a:8848?ssl-enabled=maybe', /ssl-enabled is true, false or grpc/],
  ['nacos://a:8848?backup=b:c:d', /Nacos address cannot be used.*nacos:\/\/a:8848\?backup/],
])('%s is refused before anything is dialled', async (address, expected) => {
  const failure = await failureOf(startApp({ registry: { address } }));
  expect(failure).toMatchObject({ name: 'ConfigError', message: expect.stringMatching(expected) });
});

test('a port that is not gRPC is named, with what it may lack', async () => {
  const { port } = await startServer((socket) => socket.on('data', () => socket.end('HTTP/1.1 400 Bad\r\n\r\n')));
  const registry = { address: `nacos://127.0.0.1:${port}?nacos.server.grpc.port.offset=0&accessKey=k`, check: false };
  const { logs } = await startApp({ registry, application });
  expect(logs.join('\n')).toMatch(new RegExp(`accessKey has no effect[^]*gRPC port, ${port}, .*Nacos 2 or later`));
});

describe('a namespace that the server does not list', () => {
  async function startWithNamespaces(answer?: () => unknown) {
    const server = await startStandIn(answer);
    const data = [{ namespace: 'id-1', namespaceShowName: 'prod' }];
    server.pages['/nacos/v1/console/namespaces'] = { data };
    return server.address;
  }

  test.each([
    ['registry', '&namespace=prod', {}, /no namespace with that id.*name of "id-1"/],
    ['registry', '&namespace=typo', { check: false, useAsConfigCenter: false }, /create it.*namespace-check=false/],
    ['configCenter', '', { namespace: 'typo' }, /\(namespace typo\) has no namespace with that id/],
  ])('fails the start of a %s with "%s" and %j', async (kind, query, options, expected) => {
    const address = `${await startWithNamespaces()}${query}`;
    const failure = await failureOf(startGreeter('one', { [kind]: { address, ...options }, application }));
    expect(failure).toMatchObject({ name: 'ConfigError', message: expect.stringMatching(expected) });
  });

  test.each([
    ['&namespace=id-1', {}],
    ['&namespace=public', {}],
    ['&namespace=typo&namespace-check=false', {}],
    ['', { group: 'green' }],
  ])('is not found in "%s" with %j', async (query, options) => {
    const registry = { address: `${await startWithNamespaces()}${query}`, ...options };
    const { logs } = await startApp({ registry, application });
    expect(logs.filter((line) => !line.startsWith('info'))).toEqual([]);
  });

  test('is a warning for an application that started while the server was down', async () => {
    let isUp = false;
    const address = await startWithNamespaces(() => (isUp ? undefined : { resultCode: 500, errorCode: 500 }));
    const { app, registry } = await openRegistry({
      registry: { address: `${address}&namespace=lost`, check: false },
      application,
    });
    isUp = true;
    await eventually(() => expect(app.logs.join('\n')).toMatch(/warn: .*no namespace with that id/));
    await (await follow(registry)).reaches(1);
  });
});

test.each(['@acme/shop', 'My Shop'])('a provider named "%s" is refused before it writes anything', async (name) => {
  const requests: string[] = [];
  const { address } = await startStandIn((type) => void requests.push(type));
  const failure = await failureOf(startGreeter('one', { registry: { address }, application: { name } }));
  expect(failure).toMatchObject({ name: 'ConfigError', message: expect.stringMatching(/cannot register.*Rename it/) });
  expect(requests.filter((type) => /Publish|Instance/.test(type))).toEqual([]);
});

describe("a user's own nacos registry", () => {
  const undo = async () => async () => undefined;
  const registries = { nacos: () => ({ register: undo, subscribe: undo, close: async () => undefined }) };

  test('is not joined by the built-in config center', async () => {
    const requests: string[] = [];
    const { address } = await startStandIn((type) => void requests.push(type));
    await startGreeter('one', { registry: { address }, extensions: { registries } });
    expect(requests).toEqual([]);
  });

  test("gives the group in its address to the user's own config center", async () => {
    const groups: unknown[] = [];
    const get = async (_key: string, group?: string) => void groups.push(group);
    const configCenters = { nacos: () => ({ get, watch: undo, close: async () => undefined }) };
    const extensions: any = { registries, configCenters };
    await startApp({ registry: { address: 'nacos://127.0.0.1:1?group=blue' }, extensions });
    expect(groups).toContain('blue');
  });
});

test('pushes are answered, and hosts that are malformed, disabled or unhealthy are left out', async () => {
  const server = await startStandIn();
  const { app, registry } = await openRegistry({ registry: { address: server.address }, application });
  const seen = await follow(registry);
  server.push('ClientDetectionRequest', { requestId: '7' });
  server.push('NotifySubscriberRequest', { serviceInfo: 5 });
  const odd = [null, host(70_000), host(3, { enabled: false }), host(4, { healthy: false }), host(5, { metadata: {} })];
  server.push('NotifySubscriberRequest', listing([host(2), ...odd]));
  await seen.reaches(2);
  expect(app.logs.join('\n')).toMatch(/malformed at "serviceInfo"[^]*70000.*malformed address[^]*names no protocol/);
  await eventually(() =>
    expect(server.acks[0]).toEqual(['ClientDetectionResponse', { requestId: '7', resultCode: 200 }]),
  );
});

test.each([
  ['asks it to move', (stream) => stream.write(frameEnvelope({ type: 'ConnectResetRequest', body: {} })), /to move/],
  ['ends the stream', (stream) => stream.end(), /closed the connection/],
  ['sends garbage', (stream) => stream.write(Buffer.from([0, 0, 0, 0, 1, 255])), /cannot be read/],
  ['announces a huge message', (stream) => stream.write(Buffer.from([0, 127, 0, 0, 0])), /has over \d+ bytes/],
])(
  'a client whose server %s connects anew, and keeps the providers that are not back yet',
  async (_title, act, why) => {
    let subscriptions = 0;
    const server = await startStandIn((type) =>
      type === 'SubscribeServiceRequest' ? listing([host(1), host(++subscriptions + 1)]) : undefined,
    );
    const { app, registry } = await openRegistry({ registry: { address: server.address }, application });
    const seen = await follow(registry);
    act(server.pushes[0]);
    await seen.reaches(1, 2, 3);
    // The entry of a provider's old connection may go only after the first list.
    server.push('NotifySubscriberRequest', listing([host(3), host(4)]));
    await seen.reaches(1, 2, 3, 4);
    expect(app.logs.join('\n')).toMatch(why);
  },
);

test('a server before 2.3, which does not acknowledge the set-up, is asked until it knows the client', async () => {
  let checks = 0;
  const server = await startStandIn((type) => {
    if (type === 'ServerCheckRequest') return {};
    if (type === 'ConnectionSetupRequest') return false;
    if (type === 'HealthCheckRequest') checks++;
    return checks < 3 ? { resultCode: 500, errorCode: 301 } : undefined;
  });
  const { registry } = await openRegistry({ registry: { address: server.address }, application });
  expect((await follow(registry)).ports()).toEqual([1]);
  expect(server.pushes).toHaveLength(1);
});

test("Nacos 3's paths serve for the login and the search, also over HTTPS", async () => {
  const authority = await createAuthority();
  const dataId = 'org.example.Greeter:::provider:shop';
  const server = await startStandIn(
    (type, body, bytes) => {
      if (type === 'ServerCheckRequest') return undefined;
      if (!bytes.includes('token-3')) return { resultCode: 500, errorCode: 403 };
      return body.dataId === dataId ? { content: '{}', md5: 'x' } : undefined;
    },
    await authority.issue(),
  );
  server.pages['/nacos/v3/auth/user/login'] = { accessToken: 'token-3', tokenTtl: 18_000 };
  server.pages['/nacos/v3/admin/cs/config/list'] = { data: { pagesAvailable: 1, pageItems: [{ dataId }] } };
  const registry = { address: `${server.address}&ssl-enabled=true`, username: 'ada', password: 'secret' };
  const opened = await openRegistry({ registry, application, ssl: clientSsl(authority) });
  expect(await opened.registry.definitions!()).toMatchObject([
    { interface: 'org.example.Greeter', application: 'shop' },
  ]);
});
