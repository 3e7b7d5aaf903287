import {
  contract,
  genericService,
  method,
  RemoteError,
  withOptions,
  type CallContext,
  type GenericService,
} from 'beanwire';
import { join } from 'node:path';
import { z } from 'zod';
import { order, Orders, ORDERS, OrdersImpl, OutOfStock } from '../../../interop/fixtures/java/orders';
import { SAMPLES, TYPE_NAMES, Types, TYPES, typesImpl } from '../../../interop/fixtures/java/types';
import { startApp, tempFolder } from '../../../test-support/apps';
import { eventually, failureOf } from '../../../test-support/waiting';

const ORDER = 'org.example.calls.Order';

describe.each(['msgpack', 'hessian2'])('over %s', (serialization) => {
  const implementation = new OrdersImpl();
  let url: string;
  const start = () => startApp({ consumer: { serialization, timeout: 20_000 } });
  const refer = async (name = ORDERS) => (await start()).refer(genericService(name), { url });

  beforeAll(async () => {
    const services = [
      { contract: Orders, ref: implementation },
      { contract: Types, ref: typesImpl },
    ];
    url = `dubbo://127.0.0.1:${(await startApp({ services })).port}`;
  });

  describe('a generic caller', () => {
    test('gets $echo from any service', async () => {
      expect(await (await refer()).$echo({ a: [1] })).toEqual({ a: [1] });
    });

    test('passes what a gateway has from JSON, and gets the typed result with its class', async () => {
      const json = { ...order(), id: '9007199254740993', placed: '2024-02-29T13:45:00Z' };
      expect(await (await refer()).$invoke('save', [ORDER], [json])).toMatchObject({ ...order(), class: ORDER });
    });

    test('chooses an overload by type names, or else by the values', async () => {
      const orders = await refer();
      expect(await orders.$invoke('find', ['long'], ['7'])).toBe('id 7');
      expect(await orders.$invoke('find', ['java.lang.String'], ['7'])).toBe('code 7');
      expect(await orders.$invoke('find', null, [7n])).toBe('id 7');
    });

    test.each(['int[][]', '[[I'])('may spell an array as %s', async (type) => {
      expect(await (await refer(TYPES)).$invoke('grid', [type], [[[1, 2], []]])).toEqual([[1, 2], []]);
    });

    test.each([
      ['NOT_FOUND', 'Did you mean "greet"', 'gret', null, ['Ada']],
      ['NOT_FOUND', 'no method "constructor"', 'constructor', null, []],
      ['NOT_FOUND', 'no method "$invoke"', '$invoke', null, ['greet', null, ['Ada']]],
      ['NOT_FOUND', 'only find(long), find(java.lang.String)', 'find', ['int'], [1]],
      ['INVALID_ARGUMENT', 'cannot take 2 arguments', 'greet', null, ['Ada', 'Bob']],
      ['INVALID_ARGUMENT', 'args[0].id', 'save', [ORDER], [{ ...order(), id: 2 ** 60 }]],
      ['INVALID_ARGUMENT', 'needs its contract', 'subscribe', null, [{}]],
    ])('gets %s: %s', async (code, text, name, types, args) => {
      const error = await failureOf((await refer()).$invoke(name, types, args));
      expect(error).toMatchObject({ code, outcome: 'not-run', message: expect.stringContaining(text) });
    });

    test('gets an error by its wire name, with its cause and stack', async () => {
      const orders = await refer();
      const declared = await failureOf(orders.$invoke('reserve', null, ['stock']));
      expect(declared).toMatchObject({ code: 'REMOTE_ERROR', outcome: 'ran' });
      expect(declared.cause).toMatchObject({
        className: 'org.example.calls.OutOfStockException',
        message: 'out of stock',
      });
      expect(declared.cause.cause.message).toContain('the shelf is empty');
      expect(declared.cause.stack).toContain('orders.ts');
      expect((await failureOf(orders.$invoke('reserve', null, ['tea']))).cause.className).toBe('TypeError');
    });

    test('has attachments both ways, and the method does not see that the call was generic', async () => {
      const onReplyAttachments = jest.fn();
      const orders = withOptions(await refer(), { attachments: { a: 'b' }, onReplyAttachments });
      expect(await orders.$invoke('attachment', null, ['a'])).toBe('b');
      expect(onReplyAttachments.mock.calls).toEqual([[{ seen: 'a' }]]);
      expect(await orders.$invoke('attachment', null, ['generic'])).toBeNull();
    });

    test("passes the provider's filters under the method's own name", async () => {
      const seen: string[] = [];
      const spy = { provider: (next: any) => (call: any) => (seen.push(call.method.name), next(call)) };
      const { port } = await startApp({
        extensions: { filters: { spy } },
        services: [{ contract: Orders, ref: implementation, filter: 'spy' }],
      });
      const orders = await (await start()).refer(genericService(ORDERS), { url: `dubbo://127.0.0.1:${port}` });
      await orders.$invoke('greet', null, ['Ada']);
      expect(seen).toEqual(['greet']);
    });
  });

  describe('a generic provider, here a gateway to the typed one,', () => {
    let orders: Orders;
    let types: InstanceType<typeof Types>;
    let gatewayUrl: string;

    beforeAll(async () => {
      const gateway = await start();
      for (const name of [ORDERS, TYPES]) {
        const target = await refer(name);
        const $invoke = (...[called, typeNames, args]: [string, any, any, CallContext]) =>
          target.$invoke(called, typeNames, args).catch((error) => {
            throw error.cause instanceof RemoteError ? error.cause : error;
          });
        const { records } = await gateway.export(genericService(name), { $invoke });
        gatewayUrl = `dubbo://127.0.0.1:${records[0].port}?generic=true`;
      }
      const consumer = await start();
      orders = await consumer.refer(Orders, { url: gatewayUrl });
      types = await consumer.refer(Types, { url: gatewayUrl });
    });

    test.each(TYPE_NAMES)('serves a typed call with %s', async (name) => {
      expect(await types[name](SAMPLES[name][1])).toEqual(SAMPLES[name][1]);
    });

    test('gives a typed caller its declared error', async () => {
      expect(await failureOf(orders.reserve('stock'))).toBeInstanceOf(OutOfStock);
    });

    test('takes one-way calls', async () => {
      await orders.record('one-way');
      await eventually(() => implementation.count('one-way') === 1);
    });

    test("has its result converted within the caller's maxDecodedSize", async () => {
      const $invoke = () => Array.from({ length: 2000 }, () => ({}));
      const { records } = await (await start()).export(genericService('test.Rows'), { $invoke });
      const fields = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`f${index}`, z.int().default(0)]));
      const Rows = contract('test.Rows', { all: method([], z.array(z.object(fields))) });
      const options = { url: `dubbo://127.0.0.1:${records[0].port}?generic=true`, serialization, timeout: 20_000 };
      const referWith = async (maxDecodedSize: number) =>
        (await startApp({ application: { maxDecodedSize } })).refer(Rows, options);
      expect(await (await referWith(64 << 20)).all()).toHaveLength(2000);
      expect(await failureOf((await referWith(1 << 20)).all())).toMatchObject({ code: 'TOO_LARGE', outcome: 'ran' });
    });

    test("has its result checked against the caller's contract", async () => {
      const Strict = contract(ORDERS, { greet: method([z.string()], z.string().max(3)) });
      const strict = await (await start()).refer(Strict, { url: gatewayUrl });
      expect(await failureOf(strict.greet('Ada'))).toMatchObject({ code: 'INVALID_RESULT', method: 'greet' });
    });
  });
});

test('an XML reference with generic="true" needs no contract', async () => {
  const { port } = await startApp({ services: [{ contract: Orders, ref: new OrdersImpl() }] });
  const xml = `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">
    <dubbo:registry address="N/A"/>
    <dubbo:reference id="orders" interface="${ORDERS}" generic="true" url="dubbo://127.0.0.1:${port}" timeout="20000"/>
  </beans>`;
  const app = await startApp({ xml: join(tempFolder({ 'consumer.xml': xml }), 'consumer.xml') });
  expect(await app.get<GenericService>('orders').$invoke('find', ['long'], [7])).toBe('id 7');
});
