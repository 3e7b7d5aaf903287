import {
  contract,
  java,
  method,
  stream,
  withOptions,
  type ApplicationOptions,
  type CallContext,
  type ReferenceOptions,
} from 'beanwire';
import { z } from 'zod';
import { collect, streamOf } from '../../packages/protocol-triple/test/feed';
import { freePort, startApp } from '../../test-support/apps';
import { clientSsl, createAuthority, serverSsl } from '../../test-support/certificates';
import { startHttp1Proxy } from '../../test-support/http-proxies';
import type { Child } from '../../test-support/processes';
import { startRelay } from '../../test-support/relay';
import { eventually, failureOf, sleep } from '../../test-support/waiting';
import { startJava } from '../support/java';

class SoldOut extends Error {
  left = 3;
}

const Item = java.object('org.example.tri.Item', {
  name: z.string(),
  id: java.long(),
  made: z.date(),
  tag: java.bytes(),
});
const Integer = java.boxed(java.int());

abstract class Store extends contract('org.example.tri.Store', {
  greet: method([z.string()], z.string()),
  echo: method([Item], Item),
  find: [method([java.long()], z.string()), method([z.string()], z.string())],
  nothing: method([], z.string().nullable()),
  fail: method([z.string()], z.void(), {
    errors: { 'org.example.tri.SoldOut': { type: SoldOut, fields: { left: java.int() } } },
  }),
  attached: method([z.string()], z.string()),
  hold: method([], z.string()),
  cancelled: method([], java.int()),
  count: method([Integer], stream(Integer)),
  endless: method([z.string()], stream(z.string())),
  sum: method([stream(Integer)], Integer),
  shout: method([stream(z.string())], stream(z.string())),
  missing: method([], z.void()),
}) {}

class StoreImpl {
  readonly held: CallContext[] = [];
  left = 0;

  greet = (name: string) => `Hello, ${name}`;
  echo = (item: unknown) => item;
  find = (key: bigint | string) => `${typeof key === 'bigint' ? 'id' : 'name'} ${key}`;
  nothing = () => null;
  cancelled = () => this.left;
  missing() {}

  fail(how: string) {
    if (how !== 'none') throw how === 'declared' ? new SoldOut('sold out') : new TypeError('it broke');
  }

  attached(name: string, call: CallContext) {
    call.replyAttachments.servedBy = 'node';
    return call.attachments[name];
  }

  hold(call: CallContext) {
    this.held.push(call);
    return sleep(1000).then(() => 'late');
  }

  async *count(to: number) {
    for (let n = 1; n <= Math.abs(to); n++) yield n;
    if (to < 0) throw new Error('the well is dry');
  }

  async *endless(word: string) {
    try {
      for (; ; await sleep(10)) yield word;
    } finally {
      this.left++;
    }
  }

  sum = async (numbers: AsyncIterable<number>) => (await collect(numbers)).reduce((a, b) => a + b, 0);

  async *shout(words: AsyncIterable<string>) {
    for await (const word of words) yield word.toUpperCase();
  }
}

const key = { group: 'east', version: '2.0.0' };
const item = { name: 'tea', id: 9007199254740993n, made: new Date(1234567890123), tag: Buffer.of(1, 255) };

describe.each(['plain text and gzip', 'mutual TLS'])('Java Dubbo 3.3 with %s', (mode) => {
  const isSecure = mode === 'mutual TLS';
  const ports: Record<string, number> = {};
  let ssl: ApplicationOptions['ssl'];
  let peer: Child;

  beforeAll(async () => {
    const properties: Record<string, string> = {};
    if (isSecure) {
      const ca = await createAuthority();
      ssl = { ...serverSsl(await ca.issue(), ca), ...clientSsl(ca, await ca.issue()) };
      for (const [name, path] of Object.entries(ssl))
        properties[`dubbo.ssl.${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`] = path as string;
      // Netty 4.2 checks host names by default, and Dubbo 3.3.6 gives it none. Java still verifies the chain.
      properties['io.netty.handler.ssl.defaultEndpointVerificationAlgorithm'] = 'NONE';
    }
    Object.assign(ports, { tri: await freePort(), dubbo: await freePort() });
    // Dubbo reads this only from the environment.
    process.env.DUBBO_RPC_TRI_COMPRESSOR = isSecure ? 'identity' : 'gzip';
    peer = startJava({
      sources: ['triple'],
      main: 'org.example.tri.Peer',
      args: [`${ports.tri}`, `${ports.dubbo}`],
      properties,
    });
    delete process.env.DUBBO_RPC_TRI_COMPRESSOR;
    await peer.waitFor(/^ready/m, 120_000);
  });
  afterAll(() => peer.stop('SIGKILL'));

  async function refer(protocol: string, more: ReferenceOptions = {}, own = ssl) {
    const url = `${protocol}://127.0.0.1:${ports[protocol === 'rest' ? 'tri' : protocol]}`;
    const reference = {
      contract: Store,
      url,
      ...key,
      timeout: 20_000,
      connectTimeout: 20_000,
      compressor: isSecure ? 'identity' : 'gzip',
      ...more,
    } as const;
    return (await startApp({ ssl: own, references: [reference] })).get(Store);
  }

  test.each(isSecure ? ['tri', 'dubbo'] : ['tri'])('Java calls beanwire over %s', async (protocol) => {
    const impl = new StoreImpl();
    const protocols = [...new Set([protocol, 'tri'])].map((name) => ({ id: name, name, port: -1 }));
    const { port } = await startApp({ ssl, protocols, services: [{ contract: Store, ref: impl as any, ...key }] });
    const relay = Object.assign(await startRelay(port), { recording: true });
    const url = `${protocol}://127.0.0.1:${relay.port}`;
    peer.process.stdin!.write(`${url}\n`);
    await peer.waitFor(new RegExp(`${url} done=`), 120_000);
    const lines = [...peer.stdout.matchAll(new RegExp(`^${url} (\\S+?)=(.*)$`, 'gm'))];
    const outcomes = Object.fromEntries(lines.map(([, name, outcome]) => [name, outcome]));
    expect(outcomes).toMatchObject({
      greet: 'Hello, Zoë 😀',
      long: '300007',
      echo: 'tea 9007199254740993 1234567890123 [1, -1]',
      overloads: 'id 7, name 7',
      nothing: 'null',
      $echo: 'there',
      none: 'returned',
      declared: 'SoldOut sold out 3',
      other: expect.stringMatching(/^threw .*it broke/),
      invalid: expect.stringMatching(/^threw .*args\[0\]/),
      attached: 'acme node',
      deadline: expect.stringMatching(/^threw .*(timeout|DEADLINE_EXCEEDED)/i),
    });
    // One argument has 300,000 equal letters.
    expect(Buffer.concat(relay.sent).length < 100_000).toBe(!isSecure);
    if (protocol !== 'tri') return;
    expect(outcomes).toMatchObject({
      count: '[1, 2, 3] complete',
      dry: expect.stringMatching(/^\[1, 2\] .*the well is dry/),
      sum: '[6] complete',
      shout: '[A, B] complete',
      endless: 'again',
    });
    expect(impl.held[0].timeout).toBe(300);
    await eventually(() => impl.held[0].signal.aborted && impl.left === 1);
  });

  test.each(isSecure ? ['tri', 'dubbo'] : ['tri'])('beanwire calls Java over %s', async (protocol) => {
    const store = await refer(protocol);
    expect(await store.greet('Zoë 😀')).toBe('Hello, Zoë 😀');
    expect(await store.greet('x'.repeat(300_000))).toHaveLength(300_007);
    expect(await store.echo(item)).toEqual(item);
    expect([await store.find(7n), await store.find('7')]).toEqual(['id 7', 'name 7']);
    expect([await store.nothing(), await store.fail('none')]).toEqual([null, undefined]);
    const declared = await failureOf(store.fail('declared'));
    expect(declared).toBeInstanceOf(SoldOut);
    expect(declared).toMatchObject({ message: 'sold out', left: 3 });
    expect(await failureOf(store.fail('other'))).toMatchObject({
      code: 'REMOTE_ERROR',
      outcome: 'ran',
      cause: { className: 'java.lang.IllegalStateException', message: 'it broke' },
    });
    let reply: any;
    const tagged = withOptions(store, {
      attachments: { tenantId: 'acme' },
      onReplyAttachments: (given) => (reply = given),
    });
    expect(await tagged.attached('tenantId')).toBe('acme');
    expect(reply['served-by']).toBe('java');
    expect(await failureOf(withOptions(store, { timeout: 300 }).hold())).toMatchObject({
      code: 'TIMEOUT',
      outcome: 'unknown',
    });
    if (protocol === 'tri')
      expect(await failureOf(store.missing())).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
  });

  test('beanwire uses the three kinds of stream at Java', async () => {
    const store = await refer('tri');
    expect(await collect(store.count(2000))).toHaveLength(2000);
    expect(await collect(store.count(0))).toEqual([]);
    const items: number[] = [];
    expect(await failureOf(collect(store.count(-2), items))).toMatchObject({
      code: 'REMOTE_ERROR',
      message: expect.stringContaining('the well is dry'),
    });
    expect(items).toEqual([1, 2]);
    expect(await store.sum(streamOf(1, 2, 3))).toBe(6);
    expect(await collect(store.shout(streamOf('a', 'b')))).toEqual(['A', 'B']);
    for await (const word of store.endless('again')) if (word === 'again') break;
    await eventually(async () => (await store.cancelled()) === 1);
  });

  test('hundreds of cancelled streams cost no other call its reply', async () => {
    const store = await refer('tri');
    for (let round = 0; round < 230; round++) {
      for await (const word of store.endless('again')) if (word === 'again') break;
      expect(await store.greet('Ada')).toBe('Hello, Ada');
    }
  });

  if (isSecure) {
    test.each(['tri', 'dubbo'])(
      "Java refuses a stranger's certificate over %s, and the error says so",
      async (protocol) => {
        const { cert, key } = await (await createAuthority('Another CA')).issue();
        const store = await refer(
          protocol,
          { check: false },
          { ...ssl, clientKeyCertChainPath: cert, clientPrivateKeyPath: key },
        );
        expect((await failureOf(store.greet('Ada'))).message).toContain('our certificate');
      },
    );
  } else {
    test("a rest reference calls Java's plain HTTP", async () => {
      const store = await refer('rest');
      expect(await store.greet('Zoë')).toBe('Hello, Zoë');
      expect(await failureOf(store.missing())).toMatchObject({ code: 'NOT_FOUND' });
    });

    describe('arguments that Hessian or JSON would change', () => {
      const Text = java.declared('java.lang.String', z.union([z.bigint(), z.string()]));
      const Loose = contract('org.example.tri.Store', {
        greet: method([Text], z.string()),
        find: method([z.bigint()], z.string()),
        attached: method([z.string().nullish()], z.string().nullish()),
        shout: method([stream(Text)], stream(z.string())),
      });
      const referLoose = async (url: string): Promise<any> =>
        (await startApp({})).refer(Loose, { url, ...key, timeout: 20_000, connectTimeout: 20_000 });

      test('reach Java over tri in Hessian, beside their twins', async () => {
        const store = await referLoose(`tri://127.0.0.1:${ports.tri}`);
        expect(await store.greet('12')).toBe('Hello, 12');
        expect(await store.attached(undefined)).toBeNull();
        expect(await collect(store.shout(streamOf('12', 'a')))).toEqual(['12', 'A']);
      });

      test('fail with the reason if Hessian cannot write them', async () => {
        const store = await referLoose(`tri://127.0.0.1:${ports.tri}`);
        const refusal = { code: 'INVALID_ARGUMENT', issues: [{ path: [0] }] };
        expect(await failureOf(store.attached(5))).toMatchObject({ ...refusal, outcome: 'not-run' });
        expect(await failureOf(store.find(2n ** 70n))).toMatchObject({ ...refusal, outcome: 'unknown' });
      });

      test('reach Java as JSON, also if beanwire answered the question', async () => {
        const Greeter = contract('org.example.tri.Store', { greet: method([Text], z.string()) });
        const ours = await startApp({
          protocol: { name: 'rest', port: -1 },
          services: [{ contract: Greeter, ref: { greet: String }, ...key }],
        });
        const types: unknown[] = [];
        const mixed = await startHttp1Proxy(({ method: verb, headers }) => {
          if (verb === 'POST') types.push(headers['content-type']);
          return verb === 'POST' ? ports.tri : ours.port;
        });
        for (const port of [ports.tri, mixed])
          expect(await (await referLoose(`rest://127.0.0.1:${port}`)).greet('12')).toBe('Hello, 12');
        expect(types).toEqual(['application/vnd.beanwire.arguments', 'application/json']);
      });
    });
  }
});

test('groups and versions with odd characters reach their own export, in both directions', async () => {
  const Named = contract('org.example.tri.Named', { name: method([], z.string()) });
  const keys = ['east:1.0.0', 'east:2.0.0+b7', 'east:2.0.0%2Bb7', 'a+b:1.0.0', 'café:1.0.0'];
  const parse = (text: string) => ({ group: text.split(':')[0], version: text.split(':')[1] });
  const services = keys.map((each) => ({ contract: Named, ref: { name: () => `node ${each}` }, ...parse(each) }));
  const provider = await startApp({ protocol: { name: 'tri', port: -1 }, services });
  const port = await freePort();
  const peer = startJava({ sources: ['triple'], main: 'org.example.tri.Names' });
  peer.process.stdin!.write(`${port}\ntri://127.0.0.1:${provider.port}\n${keys}\n`);
  await peer.waitFor(/^ready/m, 120_000);
  const consumer = await startApp({});
  for (const each of keys) {
    expect(peer.stdout).toContain(`${each}=node ${each}\n`);
    for (const protocol of ['tri', 'rest']) {
      const url = `${protocol}://127.0.0.1:${port}`;
      const named = await consumer.refer(Named, { url, timeout: 20_000, connectTimeout: 20_000, ...parse(each) });
      expect([protocol, await named.name().catch(String)]).toEqual([protocol, `java ${each}`]);
    }
  }
});
