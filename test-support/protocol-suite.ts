import {
  contract,
  method,
  RemoteError,
  RpcError,
  withOptions,
  type ApplicationOptions,
  type CallContext,
  type Filter,
  type Implementation,
  type ReferenceOptions,
  type ServiceOptions,
} from 'beanwire';
import dns from 'node:dns';
import { existsSync } from 'node:fs';
import { getDefaultAutoSelectFamily, setDefaultAutoSelectFamily } from 'node:net';
import { join } from 'node:path';
import { z } from 'zod';
import { startApp, tempFolder, tempRegistry } from './apps';
import { startNode } from './processes';
import { startRelay, startServer } from './relay';
import { deferred, eventually, failureOf, onCleanup } from './waiting';

export class OutOfStock extends Error {
  constructor(
    readonly code: string,
    readonly data: { left: number },
  ) {
    super(`Only ${data.left} left`);
  }
}

const Everything = z.object({
  when: z.date(),
  big: z.bigint(),
  bytes: z.instanceof(Uint8Array),
  map: z.map(z.number(), z.string()),
  set: z.set(z.string()),
  missing: z.string().optional(),
  text: z.string(),
});

export abstract class Shop extends contract(
  'test.Shop',
  {
    greet: method([z.string()], z.string(), { idempotent: true }),
    echo: method([Everything], Everything),
    order: method(
      [
        z.object({
          item: z.string(),
          lines: z.array(z.object({ count: z.number().min(1) })),
          note: z.string().default('none'),
        }),
      ],
      z.string(),
    ),
    fail: method([z.string()], z.void()),
    hold: method([], z.string()),
    attached: method([z.string()], z.string()),
    notify: method([z.string()], z.void(), { oneway: true }),
    wrong: method([], z.number()),
    user: method([], z.object({ name: z.string() })),
  },
  { errors: { 'test.OutOfStock': OutOfStock } },
) {}

export class ShopImpl implements Implementation<typeof Shop> {
  readonly runs: string[] = [];
  readonly held: CallContext[] = [];
  readonly gate = deferred<string>();

  greet = (name: string) => `Hello, ${name}`;
  echo = (value: z.infer<typeof Everything>) => value;
  order = ({ item, note }: { item: string; note: string }) => (this.runs.push(item), `${item}: ${note}`);
  notify = (text: string) => void this.runs.push(text);
  wrong = () => 'seven' as unknown as number;
  user = () => ({ name: 'Ada', passwordHash: 'secret' });
  secret = () => this.runs.push('secret');

  fail(kind: string): void {
    this.runs.push(kind);
    if (kind === 'declared') throw new OutOfStock('E42', { left: 3 });
    if (kind === 'downstream')
      throw new RpcError('OVERLOADED', 'busy', { service: 'test.Other', method: 'call', outcome: 'not-run' });
    if (kind === 'string') throw 'just text';
    throw Object.assign(new TypeError('it broke', { cause: new Error('the root') }), { password: 'hunter2' });
  }

  hold(call: CallContext): Promise<string> {
    this.held.push(call);
    return this.gate.promise;
  }

  attached(name: string, call: CallContext): string {
    call.replyAttachments.servedBy = 'shop';
    return call.attachments[name] ?? 'absent';
  }
}

export interface PairOptions {
  service?: ServiceOptions;
  reference?: ReferenceOptions;
  extensions?: ApplicationOptions['extensions'];
  /** The consumer's contract, if it is not the provider's. */
  consumerContract?: any;
}

/** A provider of Shop and a consumer of it. `in-process` puts both in one application. */
export async function startPair(
  protocol: string,
  { service, reference, extensions, consumerContract = Shop }: PairOptions = {},
) {
  const impl = new ShopImpl();
  const services = [{ contract: Shop, ref: impl, ...service }];
  const references = [{ contract: consumerContract, timeout: 20_000, ...reference }];
  const isLocal = protocol === 'in-process';
  const shared = { registry: tempRegistry(), extensions, application: { shutwait: 2000 } };
  const provider = await startApp(
    isLocal ? { ...shared, services, references } : { ...shared, services, protocol: { name: protocol, port: -1 } },
  );
  const consumer = isLocal ? provider : await startApp({ ...shared, references });
  const address = isLocal ? 'in-process' : `127.0.0.1:${provider.port}`;
  return { impl, provider, consumer, address, shop: consumer.get<Shop>(consumerContract) };
}

/** What every protocol must do alike. With `serialization`, the consumer uses what it would with a peer of another make. */
export function describeProtocol(protocol: string, serialization?: 'hessian2' | 'json'): void {
  const start = (options?: PairOptions) =>
    startPair(protocol, { ...options, reference: { serialization, ...options?.reference } });

  describe(`calls over ${protocol}${serialization ? ` in ${serialization}` : ''}`, () => {
    test('many calls in flight each get their own reply', async () => {
      const { shop } = await start();
      const names = Array.from({ length: 500 }, (_, index) => `n${index}`);
      expect(await Promise.all(names.map((name) => shop.greet(name)))).toEqual(names.map((name) => `Hello, ${name}`));
    });

    test('large messages in flight together keep their contents', async () => {
      const { shop } = await start();
      const lane = async (letter: string) => {
        for (let size = 300_000; size > 40_000; size -= 30_000) {
          expect((await shop.greet(letter.repeat(size))) === `Hello, ${letter.repeat(size)}`).toBe(true);
        }
      };
      await Promise.all([...'abcdefghijkl'].map(lane));
    });

    test('a slow call does not hold up a later one', async () => {
      const { shop, impl } = await start();
      const slow = shop.hold();
      expect(await shop.greet('Ada')).toBe('Hello, Ada');
      impl.gate.resolve('done');
      expect(await slow).toBe('done');
    });

    test('values arrive unchanged, and as copies', async () => {
      const { shop } = await start();
      const value = {
        when: new Date(1234567890123),
        big: -(2n ** 62n) - 1n,
        // Only MessagePack tells a Buffer from a plain Uint8Array.
        bytes: serialization ? Buffer.of(0, 255, 7) : Uint8Array.of(0, 255, 7),
        map: new Map([[1.5, 'a']]),
        set: new Set(['x', '']),
        text: '\uFEFF\0é😀\uD800 '.repeat(40),
      };
      const echoed = await shop.echo(value);
      expect(echoed).toEqual(value);
      expect(echoed.set).not.toBe(value.set);
    });

    test('an invalid argument is refused with its path, and the method does not run', async () => {
      const { shop, impl, address } = await start();
      const error = await failureOf(shop.order({ item: 'tea', lines: [{ count: 1 }, { count: 0 }] }));
      expect(error).toMatchObject({
        code: 'INVALID_ARGUMENT',
        outcome: 'not-run',
        service: 'test.Shop',
        method: 'order',
        address,
      });
      expect(error.issues[0].path).toEqual([0, 'lines', 1, 'count']);
      expect(error.message).toContain('args[0].lines[1].count');
      expect(impl.runs).toEqual([]);
    });

    test("the method gets the schema's defaults", async () => {
      expect(await (await start()).shop.order({ item: 'tea', lines: [] })).toBe('tea: none');
    });

    test('a result that breaks the contract fails, and fields outside it stay behind', async () => {
      const { shop } = await start();
      expect(await failureOf(shop.wrong())).toMatchObject({ code: 'INVALID_RESULT', outcome: 'ran' });
      expect(await shop.user()).toEqual({ name: 'Ada' });
    });

    test("only the provider's contract can be called", async () => {
      const names = ['secret', 'toString', 'hasOwnProperty', '__defineGetter__'];
      const consumerContract = contract(
        'test.Shop',
        Object.fromEntries(names.map((name) => [name, method([], z.unknown())])),
      );
      const { shop, impl } = await start({ consumerContract });
      for (const name of names)
        expect(await failureOf((shop as any)[name]())).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
      expect(impl.runs).toEqual([]);
    });

    test('a declared error keeps its class and fields, names the call, and is not retried', async () => {
      const { shop, impl, address } = await start({ reference: { retries: 2 } });
      const error = await failureOf(shop.fail('declared'));
      expect(error).toBeInstanceOf(OutOfStock);
      expect(error).toMatchObject({
        message: 'Only 3 left',
        code: 'E42',
        data: { left: 3 },
        service: 'test.Shop',
        method: 'fail',
        address,
      });
      expect(impl.runs).toEqual(['declared']);
    });

    test('any other error becomes a REMOTE_ERROR with its message, but not its fields', async () => {
      const { shop } = await start();
      const error = await failureOf(shop.fail('other'));
      expect(error).toBeInstanceOf(RpcError);
      expect(error).toMatchObject({
        code: 'REMOTE_ERROR',
        outcome: 'ran',
        message: expect.stringMatching(/TypeError: it broke/),
      });
      expect(error.cause).toBeInstanceOf(RemoteError);
      // rest and JSON may reach anyone, so they leave causes out.
      expect(error.cause.cause?.message).toEqual(
        protocol === 'rest' || serialization === 'json' ? undefined : expect.stringContaining('the root'),
      );
      expect(error.cause.password).toBeUndefined();
      expect((await failureOf(shop.fail('string'))).message).toContain('just text');
    });

    test('a retryable failure further down does not make this call retryable', async () => {
      const { shop, impl } = await start();
      expect(await failureOf(shop.fail('downstream'))).toMatchObject({ code: 'REMOTE_ERROR', outcome: 'ran' });
      expect(impl.runs).toEqual(['downstream']);
    });

    test('attachments travel both ways, for that call only', async () => {
      const { shop } = await start();
      let reply: any;
      const tagged = withOptions(shop, {
        attachments: { tenantId: 'ü\r\nx: y' },
        onReplyAttachments: (attachments) => (reply = attachments),
      });
      expect(await tagged.attached('tenantId')).toBe('ü\r\nx: y');
      expect(reply.servedBy).toBe('shop');
      expect(await shop.attached('tenantId')).toBe('absent');
      expect(await shop.attached('constructor')).toBe('absent');
    });

    test('a call that times out runs once, says its outcome is unknown, and the provider sees that', async () => {
      const { shop, impl } = await start();
      await shop.greet('warm');
      expect(await failureOf(withOptions(shop, { timeout: 300 }).hold())).toMatchObject({
        code: 'TIMEOUT',
        outcome: 'unknown',
      });
      await eventually(() => impl.held[0].signal.aborted);
      expect(impl.held).toHaveLength(1);
      impl.gate.resolve('late');
      expect(await shop.greet('Ada')).toBe('Hello, Ada');
    });

    test('a signal cancels calls, and the provider sees that its caller has gone', async () => {
      const { shop, impl } = await start();
      const controller = new AbortController();
      const cancellable = withOptions(shop, { signal: controller.signal });
      const calls = Array.from({ length: 20 }, () => failureOf(cancellable.hold()));
      await eventually(() => impl.held.length === 20);
      expect(impl.held[0].signal.aborted).toBe(false);
      controller.abort('enough');
      for (const error of await Promise.all(calls)) expect(error).toMatchObject({ code: 'CANCELLED', cause: 'enough' });
      await eventually(() => impl.held.every(({ signal }) => signal.aborted));
      expect(await failureOf(cancellable.hold())).toMatchObject({ code: 'CANCELLED', outcome: 'not-run' });
      expect(impl.held).toHaveLength(20);
      impl.gate.resolve('late');
    });

    test('a one-way call resolves without a reply, and runs', async () => {
      const { shop, impl } = await start();
      expect(await shop.notify('ping')).toBeUndefined();
      await eventually(() => expect(impl.runs).toEqual(['ping']));
    });

    (protocol === 'in-process' ? () => undefined : test)('a stop loses no one-way call', async () => {
      const [one, other] = [await start(), await start()];
      const url = [one, other].map(({ address }) => `${protocol}://${address}`).join(';');
      const { shop } = await start({ reference: { url } });
      let [made, stopped] = [0, false];
      const sending = (async () => {
        for (; !stopped; made += 5)
          await Promise.all([...Array.from({ length: 5 }, () => shop.notify('n')), new Promise(setImmediate)]);
      })();
      await eventually(() => one.impl.runs.length > 50);
      await one.provider.close();
      stopped = true;
      await sending;
      await eventually(() => expect(one.impl.runs.length + other.impl.runs.length).toBe(made), 5000);
    });

    test('filters run on both sides, in order, and may refuse a call', async () => {
      const seen: string[] = [];
      const trace = (name: string): Filter => ({
        consumer: (next) => (call) => (seen.push(`consumer ${name}`), next(call)),
        provider: (next) => (call) => (seen.push(`provider ${name}`), next(call)),
      });
      const guard: Filter = {
        provider: (next, site) =>
          site.method.name !== 'order'
            ? next
            : () => {
                throw new RpcError('FORBIDDEN', 'no orders');
              },
      };
      const extensions = { filters: { a: trace('a'), b: trace('b'), guard } };
      const { shop } = await start({ extensions, service: { filter: 'a,guard' }, reference: { filter: 'b' } });
      await shop.greet('Ada');
      expect(seen).toEqual(['consumer a', 'consumer b', 'provider a']);
      expect(await failureOf(shop.order({ item: 'tea', lines: [] }))).toMatchObject({
        code: 'FORBIDDEN',
        outcome: 'not-run',
      });
    });

    test('a stop lets running calls finish', async () => {
      const { shop, impl, provider } = await start();
      const running = shop.hold();
      await eventually(() => impl.held.length === 1);
      const closing = provider.close();
      await eventually(() => !provider.services[0].online);
      impl.gate.resolve('finished');
      expect(await running).toBe('finished');
      await closing;
    });

    test('calls that are pending when the consumer closes all reject, and so do later ones', async () => {
      const { shop, impl, consumer } = await start({ service: { timeout: 20_000 } });
      const calls = Array.from({ length: 10 }, () => failureOf(shop.hold()));
      await eventually(() => impl.held.length === 10);
      await consumer.close();
      for (const error of await Promise.all(calls)) expect(error).toMatchObject({ code: 'CLOSED', outcome: 'unknown' });
      expect(await failureOf(shop.greet('Ada'))).toMatchObject({ code: 'CLOSED', outcome: 'not-run' });
      await eventually(() => impl.held.every(({ signal }) => signal.aborted));
      impl.gate.resolve('late');
    });

    if (protocol !== 'in-process') describeConnections(protocol, serialization);
  });
}

/** What the connection layer gives to every protocol that has sockets. */
function describeConnections(protocol: string, serialization: string | undefined): void {
  const provide = (service: any = { contract: Shop, ref: new ShopImpl() }) =>
    startApp({ protocol: { name: protocol, port: -1 }, services: [service] });

  async function refer(wanted: any, address: string, options: ReferenceOptions = {}, extensions = {}) {
    const url = `${protocol}://${address}`;
    const references = [{ contract: wanted, url, serialization, timeout: 30_000, ...options }];
    return (await startApp({ references, extensions })).get<any>(wanted);
  }

  test('a call that waits for its connection sends its arguments and attachments as they were', async () => {
    const Sink = contract('test.Sink', { put: method([z.instanceof(Uint8Array), z.array(z.number())], z.string()) });
    const put = (bytes: Uint8Array, list: number[], call: CallContext) => `${bytes[0]} ${list} ${call.attachments.n}`;
    const { port } = await provide({ contract: Sink, ref: { put } });
    const [bytes, list, attachments] = [new Uint8Array(4), [0], { n: '' }];
    const sharing: Filter = {
      consumer: (next) => (call) => next(Object.assign(call, { givenAttachments: attachments })),
    };
    const sink = await refer(Sink, `127.0.0.1:${port}`, { lazy: true, filter: 'sharing' }, { filters: { sharing } });
    const calls = [1, 2, 3].map((n) => {
      attachments.n = String(n);
      return sink.put(bytes.fill(n), list.fill(n));
    });
    expect(await Promise.all(calls)).toEqual(['1 1 1', '2 2 2', '3 3 3']);
  });

  test('calls complete though both sides have more to write than their sockets hold', async () => {
    const shop = await refer(Shop, `127.0.0.1:${(await provide()).port}`);
    const text = 'x'.repeat(100_000);
    const replies = await Promise.all(Array.from({ length: 200 }, () => shop.greet(text)));
    expect(replies.filter((reply) => reply !== `Hello, ${text}`)).toHaveLength(0);
  });

  test('a stuck connection is replaced long before its heartbeats would end it', async () => {
    const relay = await startRelay((await provide()).port);
    const shop = await refer(Shop, `127.0.0.1:${relay.port}`, { connectTimeout: 1000, retries: 0 });
    await shop.greet('Ada');
    relay.sockets.forEach((socket) => socket.pause());
    const hasty = withOptions(shop, { timeout: 200 });
    expect(await failureOf(hasty.greet('Ada'))).toMatchObject({ code: 'TIMEOUT' });
    expect(await eventually(() => hasty.greet('Ada'))).toBe('Hello, Ada');
  });

  test('replies that arrive during a pause of the event loop are delivered', async () => {
    const answered = join(tempFolder(), 'answered');
    const provider = startNode(join(__dirname, 'gated-provider.cjs'), [protocol, answered]);
    const [, port] = await provider.waitFor(/port (\d+)/);
    const Gate = contract('test.Gate', { pass: method([], z.string()) });
    const gate = await refer(Gate, `127.0.0.1:${port}`, { timeout: 2000, heartbeat: 450 });
    const calls = Promise.all(Array.from({ length: 20 }, () => gate.pass()));
    await provider.waitFor(/waiting 20/);
    // Timers come next after this phase of the loop, and only then the sockets.
    await new Promise(setImmediate);
    provider.process.stdin!.write('open');
    const pause = (milliseconds: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
    pause(2100);
    for (let left = 200; left > 0 && !existsSync(answered); left--) pause(100);
    expect((await calls).map(({ length }) => length)).toEqual(Array(20).fill(5000));
  });

  test("every address of a provider's name is tried: past one that refuses, and one that hangs up", async () => {
    const { port } = await provide();
    await startServer((socket) => socket.destroy(), port, '127.0.0.3');
    const addresses = ['127.0.0.2', '127.0.0.3', '127.0.0.1'].map((address) => ({ address, family: 4 }));
    const lookup = jest
      .spyOn(dns, 'lookup')
      .mockImplementation(((_name: string, { all }: any, done: any) =>
        all ? setImmediate(done, null, addresses) : setImmediate(done, null, addresses[0].address, 4)) as any);
    const wasSelecting = getDefaultAutoSelectFamily();
    setDefaultAutoSelectFamily(false);
    onCleanup(() => (lookup.mockRestore(), setDefaultAutoSelectFamily(wasSelecting)));
    expect(await (await refer(Shop, `shop.test:${port}`)).greet('Ada')).toBe('Hello, Ada');
  });
}
