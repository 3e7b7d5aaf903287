import type { ReferenceOptions } from 'beanwire';
import { order, Orders, OrdersImpl, RELEASING } from '../../../interop/fixtures/java/orders';
import { startApp, tempRegistry } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { eventually, failureOf } from '../../../test-support/waiting';

const listener = (name: string) => ({ changed: jest.fn(async (news: string) => `${name} heard ${news}`) });

describe.each(['msgpack', 'hessian2'])('callbacks over %s', (serialization) => {
  async function start(serviceOptions = {}, referenceOptions: ReferenceOptions = {}) {
    const provider = new OrdersImpl();
    const service = { contract: Orders, ref: provider, timeout: 20_000, ...RELEASING, ...serviceOptions };
    const relay = await startRelay((await startApp({ services: [service] })).port);
    const consumer = await startApp({ consumer: { serialization, timeout: 20_000 } });
    const url = `dubbo://127.0.0.1:${relay.port}`;
    const orders = await consumer.refer(Orders, { url, ...RELEASING, ...referenceOptions });
    return { provider, relay, consumer, orders };
  }

  test('the provider calls back, during a call or later, over the same connection', async () => {
    const { provider, relay, orders } = await start();
    const first = listener('first');
    await orders.subscribe(first);
    expect(await orders.publish('news')).toBe('first heard news');
    expect(await provider.publish('more')).toBe('first heard more');
    expect(first.changed.mock.calls[0].slice(0, 2)).toEqual(['news', order()]);
    expect(relay.accepted).toBe(1);
  });

  test('one object is one proxy, and a released one can no longer be called', async () => {
    const { provider, orders } = await start();
    const [first, second] = [listener('first'), listener('second')];
    for (const each of [first, second, first]) await orders.subscribe(each);
    const [proxy] = provider.listeners;
    expect(provider.listeners.size).toBe(2);
    await orders.unsubscribe(first);
    expect(await orders.publish('news')).toBe('second heard news');
    expect(await failureOf(proxy.changed('news', order()))).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
    expect(first.changed).not.toHaveBeenCalled();
  });

  test.each([
    ['provider', { callbacks: 1 }, {}],
    ['consumer', {}, { callbacks: 1 }],
  ])("the %s's limit holds until one is released", async (_side, serviceOptions, referenceOptions) => {
    const { orders } = await start(serviceOptions, referenceOptions);
    const [first, second] = [listener('first'), listener('second')];
    await orders.subscribe(first);
    expect(await failureOf(orders.subscribe(second))).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
    await orders.unsubscribe(first);
    await orders.subscribe(second);
    expect(await orders.publish('news')).toBe('second heard news');
  });

  test('a registry tells the consumer which method releases', async () => {
    const registry = tempRegistry();
    await startApp({ registry, services: [{ contract: Orders, ref: new OrdersImpl(), callbacks: 1, ...RELEASING }] });
    const orders = await (await startApp({ registry })).refer(Orders, { serialization, timeout: 20_000 });
    for (const each of [listener('first'), listener('second')]) {
      await orders.subscribe(each);
      await orders.unsubscribe(each);
    }
    expect(await orders.publish('news')).toBe('');
  });

  test('a lost connection ends its callbacks, and the same object can subscribe again', async () => {
    const { provider, relay, orders } = await start();
    const first = listener('first');
    await orders.subscribe(first);
    first.changed.mockImplementationOnce(() => new Promise(relay.resetClients));
    expect(await failureOf(provider.publish('cut off'))).toMatchObject({ code: 'UNAVAILABLE', outcome: 'unknown' });
    await eventually(() => orders.greet('Ada'));
    expect(await failureOf(provider.publish('stale'))).toMatchObject({ code: 'UNAVAILABLE', outcome: 'not-run' });
    provider.listeners.clear();
    await orders.subscribe(first);
    expect(await orders.publish('news')).toBe('first heard news');
  });

  test("a callback's error, wrong result or silence reaches the provider", async () => {
    const { provider, orders } = await start({ timeout: 1500 });
    const first = listener('first');
    await orders.subscribe(first);
    first.changed.mockRejectedValueOnce(new TypeError('deaf'));
    expect((await failureOf(provider.publish('news'))).cause).toMatchObject({
      className: 'TypeError',
      message: 'deaf',
    });
    first.changed.mockResolvedValueOnce(7 as never);
    expect(await failureOf(provider.publish('news'))).toMatchObject({ code: 'INVALID_RESULT' });
    first.changed.mockReturnValueOnce(new Promise(() => undefined));
    expect(await failureOf(provider.publish('news'))).toMatchObject({ code: 'TIMEOUT' });
  });

  test.each([null, 'text', {}])('%p is refused as a callback, before it is sent', async (value) => {
    const { provider, orders } = await start();
    const error = await failureOf(orders.subscribe(value as never));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining('args[0]') });
    expect(provider.listeners.size).toBe(0);
  });
});
