// Whole calls between beanwire and Dubbo 3.3 with its stock settings, over direct urls.
import { contract, genericService, java, method, RemoteError, withOptions } from 'beanwire';
import { inspect } from 'node:util';
import { z } from 'zod';
import { javaTypeName } from '#serialization';
import { startApp, type TestApp } from '../../test-support/apps';
import { startRelay, startSlowLink } from '../../test-support/relay';
import { deferred, eventually, failureOf } from '../../test-support/waiting';
import { order, Order, Orders, ORDERS, OrdersImpl, OutOfStock, RELEASING } from '../fixtures/java/orders';
import { CALLBACK_QUERY, JAVA_CALLBACKS, JavaPeer, PATIENT, type JavaReference } from '../fixtures/java/peer';
import { SAMPLES, TYPE_NAMES, Types, TYPES, typesImpl } from '../fixtures/java/types';

const SECURED = { group: 'shop', version: '2.0' };
const nodeOrders = new OrdersImpl();
let peer: JavaPeer;
let app: TestApp;
let url: string;

beforeAll(async () => {
  peer = await JavaPeer.start();
  app = await startApp({
    provider: PATIENT,
    consumer: { ...PATIENT, scope: 'remote' },
    services: [
      { contract: Orders, ref: nodeOrders, ...RELEASING },
      { contract: Orders, ref: new OrdersImpl(), ...SECURED, token: 'sesame', ...RELEASING },
      { contract: Types, ref: typesImpl },
    ],
  });
  url = `dubbo://127.0.0.1:${app.port}`;
  await peer.export('Orders', { ...JAVA_CALLBACKS, callbacks: 2 });
  await peer.export('Orders', { ...SECURED, ...JAVA_CALLBACKS, token: 'sesame' });
  await peer.export('generic', { version: 'generic', generic: true });
  await peer.export('Types');
});

const listener = (name: string) => ({
  async changed(news: string, given: Order) {
    expect(given).toEqual(order());
    return `${name} heard ${news}`;
  },
});

describe('beanwire calls Java', () => {
  let orders: Orders;
  beforeAll(async () => void (orders = await app.refer(Orders, { url: peer.url, ...RELEASING })));

  const referAs = <M extends Parameters<typeof contract>[1]>(methods: M) =>
    app.refer(contract(ORDERS, methods), { url: peer.url });

  test('a method that returns a CompletableFuture', async () => {
    expect(await orders.greetLater('Ada')).toBe('Hello from Java, Ada');
  });

  test('plain values choose the overload, and an ambiguous call lists the candidates', async () => {
    expect([await orders.find(7n), await orders.find('7')]).toEqual(['id 7', 'code 7']);
    const vague = await referAs({ find: [method([java.int()], z.string()), method([java.safeLong()], z.string())] });
    const error = await failureOf(vague.find(7));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', outcome: 'not-run' });
    expect(error.message).toContain('find(int32), find(safeint)');
  });

  test('a declared exception has its class, message, fields, cause and stack', async () => {
    const error = await failureOf(orders.reserve('stock'));
    expect(error).toBeInstanceOf(OutOfStock);
    expect(error).toMatchObject({ message: 'out of stock', missing: 3 });
    expect(error.cause).toMatchObject({
      className: 'java.lang.IllegalArgumentException',
      message: 'the shelf is empty',
    });
    expect(error.stack).toMatch(/at org\.example\.calls\.OrdersImpl\.reserve\(OrdersImpl\.java:\d+\)/);
  });

  test('any other exception is the cause of a REMOTE_ERROR, and is not retried', async () => {
    const retrying = await app.refer(Orders, { url: peer.url, retries: 2 });
    const error = await failureOf(retrying.reserve('the moon'));
    expect(error).toMatchObject({ code: 'REMOTE_ERROR', outcome: 'ran' });
    expect(error.cause).toMatchObject({
      className: 'java.lang.IllegalStateException',
      message: 'cannot reserve the moon',
      cause: { className: 'java.lang.IllegalArgumentException' },
    });
    expect(error.cause.stack).toContain('OrdersImpl.java');
    expect(await orders.count('the moon')).toBe(1);
  });

  test.each([
    ['args[0].lines[0].quantity', { lines: [{ product: 'tea', quantity: 2 ** 31, weight: 1 }] }],
    ['args[0].id', { id: 2 ** 53 + 2 }],
    ['args[0].status', { status: 'LOST' }],
    ['args[0].total', { total: 'much' }],
  ])('%s does not fit its Java type, and is not sent', async (path, change) => {
    const error = await failureOf(orders.save({ ...order(), ...change } as Order));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', outcome: 'not-run' });
    expect(error.message).toContain(path);
  });

  test('a result that does not fit the contract is refused, never rounded', async () => {
    const narrow = await referAs({
      save: method([Order], Order.extend({ id: java.safeLong() })),
      attachment: method([z.string()], z.string()),
    });
    const error = await failureOf(narrow.save(order()));
    expect(error).toMatchObject({ code: 'INVALID_RESULT', outcome: 'ran', method: 'save' });
    expect(error.message).toContain('result.id');
    expect(await failureOf(narrow.attachment('none'))).toMatchObject({ code: 'INVALID_RESULT' });
  });

  test('a method or group that the provider lacks is NOT_FOUND, and its token stays out of the error', async () => {
    const settings = { url: `${peer.url}?token=sesame`, ...SECURED };
    const newer = await app.refer(contract(ORDERS, { gone: method([], z.void()) }), settings);
    const other = await app.refer(Orders, { url: peer.url, group: 'other' });
    for (const error of [await failureOf(newer.gone()), await failureOf(other.greet('Ada'))]) {
      expect(error).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
      expect(inspect(error)).not.toContain('sesame');
    }
  });

  test('a request that Java cannot read names the likely causes', async () => {
    const wrong = await referAs({ greet: method([java.int()], z.string()) });
    const error = await failureOf(wrong.greet(1));
    expect(error).toMatchObject({ code: 'SERIALIZATION', outcome: 'not-run' });
    expect(error.message).toContain('the method and its Java types');
  });

  test('a provider at its limit of executions is OVERLOADED', async () => {
    await peer.export('Orders', { version: 'narrow', executes: 1, ...JAVA_CALLBACKS });
    const narrow = await app.refer(Orders, { url: peer.url, version: 'narrow', connections: 1 });
    // The callback runs while `publish` holds the only place.
    const changed = () => failureOf(narrow.publish('again')).then(({ code, outcome }) => `${code} ${outcome}`);
    await narrow.subscribe({ changed });
    expect(await narrow.publish('news')).toBe('OVERLOADED not-run');
  });

  test('a reply over the payload limit is TOO_LARGE', async () => {
    expect(await failureOf(orders.repeat('x', 9_000_000))).toMatchObject({ code: 'TOO_LARGE', outcome: 'ran' });
    expect(await orders.repeat('x', 2)).toBe('xx');
  });

  test.each([
    ['request', 'x'.repeat(7e6), 0],
    ['reply', 'x', 7e6],
  ])('a small call passes a large %s on a slow link', async (_what, text, times) => {
    const link = await startSlowLink(Number(new URL(peer.url).port));
    const slow = await app.refer(Orders, { url: `dubbo://127.0.0.1:${link.port}`, ...RELEASING });
    link.bytesPerSecond = 2e6;
    const large = slow.repeat(text, times);
    await eventually(() => link.carried > 100_000);
    expect(await slow.repeat('x', 2)).toBe('xx');
    expect(link.carried).toBeLessThan(6e6);
    link.bytesPerSecond = Infinity;
    expect((await large)!.length).toBe(text.length * times);
  });

  test('attachments travel both ways', async () => {
    const onReplyAttachments = jest.fn();
    const attached = withOptions(orders, { attachments: { traceId: 'ß-1' }, onReplyAttachments });
    expect(await attached.attachment('traceId')).toBe('ß-1');
    expect(onReplyAttachments.mock.calls).toEqual([[{ seen: 'traceId' }]]);
  });

  test('a token', async () => {
    const refer = (token: string) => app.refer(Orders, { url: `${peer.url}?token=${token}`, ...SECURED });
    expect(await (await refer('sesame')).greet('Ada')).toContain('Java');
    const error = await failureOf((await refer('barley')).greet('Ada'));
    expect(error).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-run' });
    expect(inspect(error)).not.toMatch(/sesame|barley/);
  });

  test('a one-way call', async () => {
    await orders.record('one-way');
    await eventually(async () => (await orders.count('one-way')) === 1);
  });

  test('Java answers our heartbeats', async () => {
    const relay = Object.assign(await startRelay(peer.port), { recording: true });
    const own = await startApp({});
    const idle = await own.refer(Orders, { url: `dubbo://127.0.0.1:${relay.port}`, heartbeat: 400, ...PATIENT });
    await eventually(() => relay.sent.length > 5);
    expect(await idle.greet('Ada')).toContain('Java');
    expect(relay.accepted).toBe(1);
  });

  test('one reference speaks Hessian to Java and MessagePack to beanwire, with no setting', async () => {
    const relays = [await startRelay(peer.port), await startRelay(app.port)];
    const urls = relays.map(({ port }) => `dubbo://127.0.0.1:${port}`).join(';');
    const both = await (await startApp({})).refer(Orders, { url: urls, loadbalance: 'roundrobin', ...PATIENT });
    for (const relay of relays) relay.recording = true;
    const ids = () =>
      relays.map(({ sent }) => sent.map((frame) => frame[2]).findLast((flags) => !(flags & 0x20))! & 0x1f);
    await eventually(async () => (await both.greet('Ada'), expect(ids()).toEqual([2, 30])));
  });

  test('a readonly provider gets no calls until it is writeable again', async () => {
    const both = await app.refer(Orders, { url: `${peer.url};${url}`, loadbalance: 'roundrobin' });
    const answers = async () => new Set(await Promise.all([1, 2, 3, 4, 5, 6].map(() => both.greet('Ada')))).size;
    await eventually(async () => (await answers()) === 2);
    await peer.send('announce', 'readonly');
    await eventually(async () => (await answers()) === 1);
    expect(await both.greet('Ada')).toContain('Node');
    await peer.send('announce', 'writeable');
    await eventually(async () => (await answers()) === 2);
  });

  test('callbacks: called back, limited, released', async () => {
    const [first, second, third] = ['first', 'second', 'third'].map(listener);
    for (const each of [first, second, first]) await orders.subscribe(each);
    expect(await orders.publish('news')).toBe('first heard news,second heard news');
    const error = await failureOf(orders.subscribe(third));
    expect(error).toMatchObject({ outcome: 'not-run', message: expect.stringContaining('"callbacks"') });
    await orders.unsubscribe(first);
    await orders.subscribe(third);
    expect(await orders.publish('more')).toBe('second heard more,third heard more');
    for (const each of [second, third]) await orders.unsubscribe(each);
  });

  test('a callback with a group, a version and a token, whose error reaches Java', async () => {
    const secured = await app.refer(Orders, { url: `${peer.url}?token=sesame`, ...SECURED });
    const changed = jest.fn().mockResolvedValueOnce('heard').mockRejectedValueOnce(new TypeError('deaf'));
    await secured.subscribe({ changed });
    expect(await secured.publish('news')).toBe('heard');
    expect((await failureOf(secured.publish('more'))).message).toContain('java.lang.RuntimeException: TypeError: deaf');
  });

  describe('with no contract', () => {
    const refer = (name = ORDERS) => app.refer(genericService(name), { url: peer.url });

    test('$echo', async () => expect(await (await refer()).$echo({ a: [1] })).toEqual({ a: [1] }));

    test('$invoke with a plain object gives what the typed call gives', async () => {
      const saved = await (await refer()).$invoke('save', ['org.example.calls.Order'], [order()]);
      expect(saved).toMatchObject({ ...(await orders.save(order())), class: 'org.example.calls.Order' });
    });

    test('type names choose the overload, and may be left out if there is none', async () => {
      const generic = await refer();
      expect(await generic.$invoke('find', ['long'], [7])).toBe('id 7');
      expect(await generic.$invoke('greet', null, ['Ada'])).toContain('Ada');
      expect(await (await refer(TYPES)).$invoke('ints', ['int[]'], [SAMPLES.ints[1]])).toEqual(SAMPLES.ints[1]);
      const error = await failureOf(generic.$invoke('gone', [], []));
      expect(error).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
    });

    test('an exception keeps its class and message', async () => {
      const { cause } = await failureOf((await refer()).$invoke('reserve', null, ['stock']));
      expect(cause).toMatchObject({ className: 'org.example.calls.OutOfStockException', message: 'out of stock' });
      expect(cause.stack).toContain('OrdersImpl.java');
    });
  });

  test('a generic provider gets from a typed call what it would get from Java', async () => {
    const settings = { url: `${peer.url}?generic=true`, version: 'generic' };
    const [ours, theirs] = [await app.refer(Orders, settings), await peer.refer(settings)];
    expect(await ours.save(order())).toEqual(order());
    expect(await ours.repeat('a', 2)).toBe(await theirs.call('repeat', 'a', 'int:2'));
    expect(await ours.find(7n)).toBe(await theirs.call('find', 'long:7'));
  });
});

describe('Java calls beanwire', () => {
  let orders: JavaReference;
  beforeAll(async () => void (orders = await peer.refer({ url: `${url}?${CALLBACK_QUERY}`, callbacks: 2 })));

  test('a method that returns a CompletableFuture', async () => {
    expect(await orders.call('greetLater', 'Ada')).toBe('Hello from Node, Ada');
  });

  test('overloads', async () => {
    expect([await orders.call('find', 'long:7'), await orders.call('find', '7')]).toEqual(['id 7', 'code 7']);
  });

  test('a declared error is the declared exception, and is not retried', async () => {
    const error = await failureOf(orders.call('reserve', 'stock'));
    expect(error).toMatchObject({
      className: 'org.example.calls.OutOfStockException',
      message: 'out of stock',
      missing: 3,
      cause: { className: 'java.lang.RuntimeException', message: 'RangeError: the shelf is empty' },
    });
    expect(error.frames).toMatch(/OrdersImpl\.reserve\(.*orders\.ts:\d+\)/);
    expect(nodeOrders.count('stock')).toBe(1);
  });

  test('any other error is a RuntimeException, and is not retried', async () => {
    expect(await failureOf(orders.call('reserve', 'the moon'))).toMatchObject({
      className: 'java.lang.RuntimeException',
      message: 'TypeError: cannot reserve the moon',
    });
    expect(nodeOrders.count('the moon')).toBe(1);
  });

  test('an argument that the contract refuses is an IllegalArgumentException', async () => {
    const error = await failureOf(orders.call('save', 'sample:nullOrder'));
    expect(error.className).toBe('java.lang.IllegalArgumentException');
    expect(error.message).toContain('args[0]');
  });

  test('a wrong group is told what is exported', async () => {
    const error = await failureOf((await peer.refer({ url, group: 'other' })).call('greet', 'Ada'));
    expect(error.message).toContain(`It exports ${ORDERS}`);
  });

  test('a serialization that we lack is told what to set', async () => {
    const other = await peer.refer({ url: `${url}?prefer.serialization=fastjson2`, connections: 1 });
    expect((await failureOf(other.call('greet', 'Ada'))).message).toMatch(/fastjson2.*prefer-serialization="hessian2"/);
    expect(await orders.call('greet', 'Ada')).toContain('Node');
  });

  test('attachments travel both ways, numbers as text', async () => {
    expect(await orders.attach('traceId', 'ß-1')).toBe('ß-1 traceId');
    expect(await orders.attach('tenant', 'int:7')).toBe('7 tenant');
  });

  test('a token, which $echo does not need', async () => {
    const refer = (token: string) => peer.refer({ url: `${url}?token=${token}`, ...SECURED });
    expect(await (await refer('sesame')).call('greet', 'Ada')).toContain('Node');
    const stranger = await refer('barley');
    expect((await failureOf(stranger.call('greet', 'Ada'))).message).toMatch(/FORBIDDEN.*token/);
    expect(await stranger.call('$echo', 'ping')).toBe('ping');
  });

  test('a one-way call', async () => {
    await (await peer.refer({ url, 'record.return': false })).call('record', 'one-way');
    await eventually(() => nodeOrders.count('one-way') === 1);
  });

  test("we answer Java's heartbeats, and Java answers ours", async () => {
    const own = await startApp({ services: [{ contract: Orders, ref: new OrdersImpl() }] });
    const eager = await startApp({
      protocol: { port: -1, heartbeat: 500 },
      services: [{ contract: Orders, ref: new OrdersImpl() }],
    });
    const relays = [await startRelay(own.port), await startRelay(eager.port)];
    for (const relay of relays) relay.recording = true;
    const idle = [
      await peer.refer({ url: `dubbo://127.0.0.1:${relays[0].port}?heartbeat=1000` }),
      await peer.refer({ url: `dubbo://127.0.0.1:${relays[1].port}` }),
    ];
    await eventually(() => relays.every(({ sent }) => sent.length > 3));
    for (const each of idle) expect(await each.call('greet', 'Ada')).toContain('Node');
    expect(relays.map(({ accepted }) => accepted)).toEqual([1, 1]);
  });

  test('a provider that stops finishes its call, while Java sends new ones elsewhere', async () => {
    const [entered, released] = [deferred(), deferred<string>()];
    const repeat = () => (entered.resolve(), released.promise);
    const stopping = await startApp({
      services: [{ contract: Orders, ref: Object.assign(new OrdersImpl('Leaving'), { repeat }) }],
    });
    const leavingUrl = `dubbo://127.0.0.1:${stopping.port}`;
    const both = await peer.refer({ url: `${leavingUrl};${url}`, retries: 0, loadbalance: 'roundrobin' });
    const slow = (await peer.refer({ url: leavingUrl })).call('repeat', 'a', 'int:1');
    const answers = async () => new Set(await Promise.all([1, 2, 3, 4].map(() => both.call('greet', 'Ada'))));
    await entered.promise;
    expect((await answers()).size).toBe(2);
    const closing = stopping.close();
    await eventually(async () => expect(await answers()).toEqual(new Set(['Hello from Node, Ada'])), 5000);
    released.resolve('finished');
    expect(await slow).toBe('finished');
    await closing;
  });

  test('callbacks: called back and released', async () => {
    for (const name of ['first', 'second', 'first']) await orders.call('subscribe', `listener:${name}`);
    expect(await orders.call('publish', 'news')).toBe('first heard news,second heard news');
    await orders.call('unsubscribe', 'listener:first');
    expect(await orders.call('publish', 'more')).toBe('second heard more');
  });

  test('a callback with a group, a version and a token', async () => {
    const secured = await peer.refer({ url: `${url}?token=sesame&${CALLBACK_QUERY}`, ...SECURED, connections: 1 });
    await secured.call('subscribe', 'listener:third');
    expect(await secured.call('publish', 'news')).toBe('third heard news');
  });

  describe('with no contract', () => {
    let ours: JavaReference;
    let theirs: JavaReference;
    beforeAll(async () => {
      ours = await peer.refer({ interface: TYPES, generic: true, url });
      theirs = await peer.refer({ interface: TYPES, generic: true, url: peer.url });
    });

    // Dubbo turns these into maps of their getters, from which it cannot rebuild them.
    const brokenInJava = ['uuid', 'instant', 'offsetDateTime', 'zonedDateTime', 'duration', 'period'];

    test.each(brokenInJava)('$invoke of %s takes text, and gives the value itself', async (name) => {
      const text = SAMPLES[name][1] as string;
      const type = javaTypeName(SAMPLES[name][0]);
      expect(await ours.invoke(name, type, text)).toBe(`${type.split('.').pop()}:${text}`);
    });

    test.each(TYPE_NAMES.filter((name) => !brokenInJava.includes(name)))(
      '$invoke of %s gives what a Java provider gives',
      async (name) => {
        expect(await ours.invokeWithSample(name)).toBe(await theirs.invokeWithSample(name));
      },
    );

    test('generic="raw.return" gives the POJO', async () => {
      const raw = await peer.refer({ generic: 'raw.return', url });
      const typed = await orders.call('save', 'sample:order');
      expect(await raw.invoke('save', 'org.example.calls.Order', 'sample:order')).toBe(typed);
    });

    test('an error is the GenericException that a Java provider sends', async () => {
      const failure = async (at: string) => {
        const generic = await peer.refer({ generic: true, url: at });
        const { className, exceptionClass, exceptionMessage } = await failureOf(
          generic.invoke('reserve', 'java.lang.String', 'stock'),
        );
        return { className, exceptionClass, exceptionMessage };
      };
      const expected = await failure(peer.url);
      expect(expected.exceptionClass).toBe('org.example.calls.OutOfStockException');
      expect(await failure(url)).toEqual(expected);
    });
  });

  test('a generic provider serves typed calls', async () => {
    const $invoke = jest.fn(async (_name, _types, [given]) => given);
    await app.export(genericService(ORDERS), { $invoke } as never, { version: 'generic' });
    const typed = await peer.refer({ url: `${url}?generic=true`, version: 'generic' });
    expect(await typed.call('save', 'sample:order')).toBe(await orders.call('save', 'sample:order'));
    expect($invoke.mock.calls[0].slice(0, 3)).toMatchObject(['save', ['org.example.calls.Order'], [order()]]);
    expect(await typed.call('greetLater', 'Ada')).toBe('Ada');

    $invoke.mockRejectedValueOnce(new RemoteError('org.example.calls.OutOfStockException', 'out of stock'));
    expect((await failureOf(typed.call('reserve', 'tea'))).className).toBe('org.example.calls.OutOfStockException');
    $invoke.mockRejectedValueOnce(new TypeError('broken'));
    expect((await failureOf(typed.call('reserve', 'tea'))).message).toBe('TypeError: broken');
  });
});
