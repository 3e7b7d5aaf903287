import { withOptions } from 'beanwire';
import { order, Orders, OrdersImpl, OutOfStock } from '../../../interop/fixtures/java/orders';
import { SAMPLES, TYPE_NAMES, Types, typesImpl } from '../../../interop/fixtures/java/types';
import { startApp, type TestApp } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { failureOf } from '../../../test-support/waiting';

let port: number;
let consumer: TestApp;
let orders: Orders;
const settings = () => ({ url: `dubbo://127.0.0.1:${port}`, serialization: 'hessian2' });

beforeAll(async () => {
  const services = [
    { contract: Orders, ref: new OrdersImpl() },
    { contract: Orders, ref: new OrdersImpl('the shop'), group: 'shop', version: '2' },
    { contract: Types, ref: typesImpl },
  ];
  ({ port } = await startApp({ services }));
  consumer = await startApp({ consumer: { timeout: 20_000 } });
  orders = await consumer.refer(Orders, settings());
});

test.each([
  [undefined, 30],
  ['hessian2', 2],
])('with serialization %p, two beanwire peers send frames of id %d', async (serialization, id) => {
  const relay = await startRelay(port);
  const own = await (await startApp({})).refer(Orders, { url: `dubbo://127.0.0.1:${relay.port}`, serialization });
  relay.recording = true;
  await withOptions(own, { timeout: 20_000 }).greet('Ada');
  expect(relay.sent.at(-1)![2] & 0x1f).toBe(id);
});

describe.each(['hessian2', 'msgpack'])('one contract gives the same values over %s', (serialization) => {
  test.each(TYPE_NAMES)('%s', async (name) => {
    const types = await consumer.refer(Types, { ...settings(), serialization });
    expect(await types[name](SAMPLES[name][1])).toEqual(SAMPLES[name][1]);
  });
});

test('overloads, groups and versions', async () => {
  expect([await orders.find(7n), await orders.find('7')]).toEqual(['id 7', 'code 7']);
  const shop = await consumer.refer(Orders, { ...settings(), group: 'shop', version: '2' });
  expect(await shop.greet('Ada')).toBe('Hello from the shop, Ada');
  const other = await consumer.refer(Orders, { ...settings(), group: 'other' });
  expect(await failureOf(other.greet('Ada'))).toMatchObject({ code: 'NOT_FOUND', outcome: 'not-run' });
});

test('errors', async () => {
  const declared = await failureOf(orders.reserve('stock'));
  expect(declared).toBeInstanceOf(OutOfStock);
  expect(declared.missing).toBe(3);
  const other = await failureOf(orders.reserve('tea'));
  expect(other).toMatchObject({
    code: 'REMOTE_ERROR',
    message: expect.stringContaining('TypeError: cannot reserve tea'),
  });
});

test("the provider's refusal keeps its code and issues, and leaves no attachment", async () => {
  const onReplyAttachments = jest.fn();
  const error = await failureOf(
    withOptions(orders, { onReplyAttachments }).save({ ...order(), placed: null as never }),
  );
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', outcome: 'not-run', issues: [{ path: [0, 'placed'] }] });
  expect(onReplyAttachments.mock.calls.flat().flatMap(Object.keys)).toEqual([]);
});

test('an attachment cannot readdress the call', async () => {
  const attached = withOptions(orders, { attachments: { group: 'shop', version: '2', path: 'other' } });
  expect(await attached.greet('Ada')).toBe('Hello from Node, Ada');
});
