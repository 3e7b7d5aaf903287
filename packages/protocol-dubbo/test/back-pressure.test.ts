import { describeLargeMessages, KIB, MIB, referTo, startStore, Store, text } from '../../../test-support/memory-suite';
import { startSlowLink } from '../../../test-support/relay';
import { eventually, failureOf } from '../../../test-support/waiting';

const refer = (port: number, options = {}) => referTo(Store, `dubbo://127.0.0.1:${port}`, options);

/** These change the id of the hello, so that both sides take the other for such a peer. */
const PEERS: Record<string, (hello: Buffer) => void> = {
  'an earlier release': (hello) => void (hello[11] = 1),
  Java: (hello) => void (hello[11] = 0),
};

describe.each(Object.keys(PEERS))('with %s', (peer) => {
  describeLargeMessages('dubbo', undefined, PEERS[peer]);

  test('a small reply passes the large ones that wait to be sent', async () => {
    const { port, seen, open } = await startStore('dubbo');
    const link = await startSlowLink(port, { rewrite: PEERS[peer] });
    const { store } = await refer(link.port);
    const order: number[] = [];
    const sizes = [7 * MIB, 7 * MIB, 7 * MIB, 7 * MIB, 1];
    const calls = sizes.map((size) => store.getLater(size).then(({ length }: string) => order.push(length)));
    await eventually(() => seen.started === 5);
    open();
    await Promise.all(calls);
    expect(order.at(-1)).toBe(7 * MIB);
  });
});

test('between beanwire peers a small reply passes a large one on the same connection', async () => {
  const link = await startSlowLink((await startStore('dubbo')).port);
  const { store } = await refer(link.port);
  link.bytesPerSecond = 2e6;
  const [large, small] = [store.get(8e6), store.ping()];
  expect(await small).toBe('pong');
  expect(link.carried).toBeLessThan(6e6);
  link.bytesPerSecond = Infinity;
  expect((await large) === text(8e6)).toBe(true);
  expect(link.accepted).toBe(1);
});

test('a stop lets a large reply out whole', async () => {
  const { port, app } = await startStore('dubbo');
  const link = await startSlowLink(port);
  const { store } = await refer(link.port);
  link.bytesPerSecond = 10e6;
  const large = store.get(4e6);
  await eventually(() => link.carried > 100 * KIB);
  await app.close();
  expect((await large).length).toBe(4e6);
});

test('a small call stays behind a large one if the provider accepts no second connection', async () => {
  const { port } = await startStore('dubbo', {}, {}, { protocol: { port: -1, accepts: 1 } });
  const link = await startSlowLink(port);
  const { store } = await refer(link.port);
  link.stall('up');
  const calls = Promise.all([store.put(text(MIB)), store.ping()]);
  await eventually(() => link.accepted === 2 && link.sockets.size === 1);
  link.resume();
  expect(await calls).toEqual([MIB, 'pong']);
});

describe('one-way calls', () => {
  const SIZE = 200 * KIB;

  test('wait on the consumer while the provider has too many, and all run', async () => {
    const { port, seen, open, budget } = await startStore('dubbo', { memoryBudget: 4 * MIB });
    const { store } = await refer(port);
    let sent = 0;
    const sending = (async () => {
      for (; sent < 200; sent++) await store.note(text(SIZE));
    })();
    await eventually(() => seen.started >= 11);
    expect(sent).toBeLessThan(200);
    open();
    await sending;
    await eventually(() => seen.started === 200);
    expect(budget.refused).toBe(0);
  });

  test('that never end do not block their connection, and those that are dropped are logged', async () => {
    const { port, app } = await startStore('dubbo', { memoryBudget: 4 * MIB });
    const { store } = await refer(port);
    for (let sent = 0; sent < 20; sent++) await store.note(text(SIZE));
    expect(await store.ping()).toBe('pong');
    expect(app.logs.join()).toMatch(/one-way call.*connectionMemoryBudget/);
  });

  test('that cannot be sent in time fail, and those that a connection takes with it are logged', async () => {
    const link = await startSlowLink((await startStore('dubbo')).port);
    const { store, app } = await refer(link.port, { timeout: 300 });
    link.stall('up');
    const flood = async () => {
      for (;;) await store.note(text(SIZE));
    };
    expect(await failureOf(flood())).toMatchObject({ code: 'TIMEOUT', outcome: 'not-run' });
    link.close();
    await eventually(() => expect(app.logs.join()).toMatch(/Some of the last \d+ one-way calls to .* may be lost/));
  });
});
