// Direction x discovery mode x type, with Dubbo 3.3. Each provider registers in one way only, and consumers are left at
// their defaults.
import { startApp, type TestApp } from '../../test-support/apps';
import { eventually } from '../../test-support/waiting';
import { Orders, ORDERS, OrdersImpl, RELEASING } from '../fixtures/java/orders';
import { JAVA_CALLBACKS, JavaPeer, PATIENT, type JavaReference } from '../fixtures/java/peer';
import { SAMPLES, TYPE_NAMES, Types, TYPES, typesImpl } from '../fixtures/java/types';
import { openTree, startZooKeeper, type ZooKeeper } from '../support/zookeeper';

let zooKeeper: ZooKeeper;
beforeAll(async () => void (zooKeeper = await startZooKeeper()));

describe.each([
  ['a direct url', undefined],
  ['the interface level', 'interface'],
  ['the application level', 'instance'],
] as const)('through %s', (_way, registerMode) => {
  const [inJava, inNode] = ['java', 'node'].map((side) => ({ version: `${side}-${registerMode ?? 'direct'}` }));
  let peer: JavaPeer;
  let app: TestApp;
  let toJava: object;
  let toNode: Record<string, string>;

  beforeAll(async () => {
    const address = registerMode ? zooKeeper.address : 'N/A';
    peer = await JavaPeer.start({
      registry: address,
      properties: registerMode && { 'dubbo.application.register-mode': registerMode },
    });
    app = await startApp({
      application: { name: inNode.version, registerMode },
      registry: { address },
      provider: { ...PATIENT, ...inNode },
      consumer: PATIENT,
      services: [
        { contract: Types, ref: typesImpl },
        { contract: Orders, ref: new OrdersImpl(), token: true, ...RELEASING },
      ],
    });
    await peer.export('Types', inJava);
    await peer.export('Orders', { ...inJava, token: true, ...JAVA_CALLBACKS });
    toJava = { ...inJava, ...(!registerMode && { url: peer.url }) };
    toNode = { ...inNode, ...(!registerMode && { url: `dubbo://127.0.0.1:${app.port}` }) };
  });
  afterAll(() => Promise.all([peer.child.stop('SIGKILL'), app.close()]));

  describe('beanwire calls Java with', () => {
    let types: InstanceType<typeof Types>;
    // Java publishes an instance a moment after the export returns.
    beforeAll(async () => void (types = await eventually(() => app.refer(Types, toJava))));

    test.each(TYPE_NAMES)('%s', async (name) => {
      expect(await types[name](SAMPLES[name][1])).toEqual(SAMPLES[name][1]);
    });

    test('an object that is shared, and stays so', async () => {
      const [first, second] = (await types.shared(SAMPLES.shared[1])) as unknown[];
      expect(first).toBe(second);
    });
  });

  describe('Java calls beanwire with', () => {
    let types: JavaReference;
    beforeAll(async () => void (types = await peer.refer({ interface: TYPES, ...toNode })));

    // It rejects unless each side finds the value that it expects.
    test.each(TYPE_NAMES)('%s', async (name) => void (await types.exchange(name)));
  });

  if (!registerMode) return;

  test('no provider is listed in the other way', async () => {
    const tree = await openTree(zooKeeper);
    const listed = (await tree.children(`/dubbo/${TYPES}/providers`)).filter((node) =>
      node.includes(`-${registerMode}`),
    );
    const applications = (await tree.children('/services')).filter(
      (name) => name === inNode.version || name.endsWith(`-${peer.port}`),
    );
    expect([listed.length, applications.length]).toEqual(registerMode === 'interface' ? [2, 0] : [0, 2]);
  });

  test("beanwire learns Java's token and callbacks", async () => {
    const orders = await eventually(() => app.refer(Orders, toJava));
    // Java allows one callback, so the second needs the first to be released.
    for (const name of ['first', 'second']) {
      const listener = { changed: async (news: string) => `${name} heard ${news}` };
      await orders.subscribe(listener);
      expect(await orders.publish('news')).toBe(`${name} heard news`);
      await orders.unsubscribe(listener);
    }
  });

  test("Java learns beanwire's token and callbacks", async () => {
    const orders = await peer.refer({ interface: ORDERS, ...toNode });
    for (const name of ['first', 'second']) {
      await orders.call('subscribe', `listener:${name}`);
      expect(await orders.call('publish', 'news')).toBe(`${name} heard news`);
      await orders.call('unsubscribe', `listener:${name}`);
    }
  });
});
