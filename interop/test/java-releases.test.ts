// The basic calls, both ways, with each older release of Dubbo, which finds and is found through ZooKeeper.
import { genericService, withOptions } from 'beanwire';
import { startApp, type TestApp } from '../../test-support/apps';
import { eventually, failureOf } from '../../test-support/waiting';
import { order, Orders, ORDERS, OrdersImpl, OutOfStock } from '../fixtures/java/orders';
import { JAVA_CALLBACKS, JavaPeer, PATIENT, type JavaReference } from '../fixtures/java/peer';
import { SAMPLES, TYPE_NAMES, Types, TYPES, typesImpl } from '../fixtures/java/types';
import { startZooKeeper } from '../support/zookeeper';

let address: string;
beforeAll(async () => void ({ address } = await startZooKeeper()));

describe.each(['3.2', '2.7', '2.6'])('Dubbo %s', (release) => {
  const nodeOrders = new OrdersImpl();
  let peer: JavaPeer;
  let app: TestApp;
  // Each side's services are in a group of their own.
  const [inJava, inNode] = [{ group: `java-${release}` }, { group: `node-${release}` }];
  const referInJava = (settings = {}) => peer.refer({ ...inNode, ...settings });

  beforeAll(async () => {
    peer = await JavaPeer.start({ registry: address, profile: `dubbo-${release}` });
    app = await startApp({
      application: { name: `node-${release}` },
      registry: { address },
      provider: { ...PATIENT, ...inNode },
      consumer: PATIENT,
      services: [
        { contract: Orders, ref: nodeOrders },
        { contract: Types, ref: typesImpl },
      ],
    });
    await peer.export('Orders', { ...inJava, ...JAVA_CALLBACKS });
    await peer.export('Types', inJava);
  });
  afterAll(() => Promise.all([peer.child.stop('SIGKILL'), app.close()]));

  describe('as the provider', () => {
    let orders: Orders;
    beforeAll(async () => void (orders = await app.refer(Orders, inJava)));

    test.each(TYPE_NAMES)('%s', async (name) => {
      const types = await app.refer(Types, inJava);
      expect(await types[name](SAMPLES[name][1])).toEqual(SAMPLES[name][1]);
    });

    test('exceptions', async () => {
      const declared = await failureOf(orders.reserve('stock'));
      expect(declared).toBeInstanceOf(OutOfStock);
      expect(declared).toMatchObject({ missing: 3, cause: { message: 'the shelf is empty' } });
      expect((await failureOf(orders.reserve('tea'))).cause.className).toBe('java.lang.IllegalStateException');
    });

    test('a refusal is readable', async () => {
      const other = await app.refer(Orders, { url: peer.url, group: 'other' });
      const error = await failureOf(other.greet('Ada'));
      expect(error.message).toMatch(
        /: \w+\.\w+\.dubbo\.remoting\.RemotingException: Not found exported service: other\//,
      );
      expect(error.code).toBe('NOT_FOUND');
    });

    test('attachments, one-way calls and callbacks', async () => {
      const onReplyAttachments = jest.fn();
      expect(await withOptions(orders, { attachments: { a: 'b' }, onReplyAttachments }).attachment('a')).toBe('b');
      expect(onReplyAttachments.mock.calls).toMatchObject([[{ seen: 'a' }]]);
      await orders.record('one-way');
      await eventually(async () => (await orders.count('one-way')) === 1);
      await orders.subscribe({ changed: async (news) => `heard ${news}` });
      expect(await orders.publish('news')).toBe('heard news');
    });

    test('generic calls', async () => {
      const generic = await app.refer(genericService(ORDERS), inJava);
      expect(await generic.$echo('ping')).toBe('ping');
      expect(await generic.$invoke('save', ['org.example.calls.Order'], [order()])).toMatchObject(order());
      const { cause } = await failureOf(generic.$invoke('reserve', ['java.lang.String'], ['stock']));
      expect(cause).toMatchObject({ className: 'org.example.calls.OutOfStockException', message: 'out of stock' });
    });
  });

  describe('as the consumer', () => {
    let orders: JavaReference;
    let types: JavaReference;
    beforeAll(async () => {
      orders = await referInJava();
      types = await referInJava({ interface: TYPES });
    });

    test.each(TYPE_NAMES)('%s', async (name) => void (await types.exchange(name)));

    test('exceptions', async () => {
      expect(await failureOf(orders.call('reserve', 'stock'))).toMatchObject({
        className: 'org.example.calls.OutOfStockException',
        missing: 3,
      });
      expect((await failureOf(orders.call('reserve', 'tea'))).className).toBe('java.lang.RuntimeException');
      expect(nodeOrders.recorded).toEqual(['stock', 'tea']);
    });

    test('attachments and callbacks', async () => {
      // 2.7 sometimes loses the attachments of a reply, from a Java provider too.
      expect(await orders.attach('a', 'b')).toMatch(release === '2.7' ? /^b / : /^b a$/);
      await orders.call('subscribe', 'listener:Java');
      expect(await orders.call('publish', 'news')).toBe('Java heard news');
    });

    test('generic calls', async () => {
      expect(await orders.call('$echo', 'ping')).toBe('ping');
      const generic = await referInJava({ generic: true });
      expect(await generic.invoke('save', 'org.example.calls.Order', 'sample:order')).toContain(
        'Long:9007199254740993',
      );
      expect(await failureOf(generic.invoke('reserve', 'java.lang.String', 'stock'))).toMatchObject({
        exceptionClass: 'org.example.calls.OutOfStockException',
        exceptionMessage: 'out of stock',
      });
    });
  });
});
