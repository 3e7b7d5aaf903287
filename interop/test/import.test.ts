// `beanwire import` against what Java providers publish to ZooKeeper.
import { startApp } from '../../test-support/apps';
import { eventually } from '../../test-support/waiting';
import { startProject } from '../fixtures/java/imported';
import { order, ORDERS } from '../fixtures/java/orders';
import { JAVA_CALLBACKS, JavaPeer, PATIENT } from '../fixtures/java/peer';
import { SAMPLES, TYPE_NAMES, TYPES } from '../fixtures/java/types';
import { startZooKeeper } from '../support/zookeeper';

const USE = `
  import type { Order, Orders } from './contracts/${ORDERS}';
  export async function use(orders: Orders): Promise<number | undefined> {
    const saved: Order | null = await orders.save({ id: 1n, status: 'PAID' });
    // @ts-expect-error No such constant.
    await orders.save({ id: 1n, status: 'LOST' });
    return saved?.lines?.[0]?.quantity;
  }`;

let address: string;
beforeAll(async () => void ({ address } = await startZooKeeper()));

describe.each(['3.3', '2.7'])('from Dubbo %s', (version) => {
  let project: ReturnType<typeof startProject>;
  let output: string;
  let types: any;
  let orders: any;

  beforeAll(async () => {
    // Dubbo 3 uses its registry as the metadata report with no setting.
    const properties = version === '2.7' ? { 'dubbo.metadata-report.address': address } : undefined;
    const peer = await JavaPeer.start({ registry: address, profile: `dubbo-${version}`, properties });
    await peer.export('Types', { version });
    await peer.export('Orders', { version, ...JAVA_CALLBACKS });
    project = startProject({ 'use.ts': USE });
    // Java publishes its definitions in the background.
    output = await eventually(async () => {
      const result = await project.runImport('--registry', address, '--version', version);
      expect(result).toEqual({ code: 0, output: expect.stringMatching(/Wrote[^]*Wrote/) });
      return result.output;
    });
    const app = await startApp({ registry: { address }, consumer: { ...PATIENT, version } });
    types = await app.refer(project.load(TYPES).Types);
    orders = await app.refer(project.load(ORDERS).Orders);
  });

  test('the contracts compile, with types that check their callers', async () => {
    expect(await project.compile('use.ts')).toEqual({ code: 0, output: '' });
  });

  test('what is not mapped is named', () => {
    const notes = output.split('\n').filter((line) => line.startsWith('contracts/'));
    expect(notes).toEqual([
      expect.stringMatching(/greetLater\(java\.lang\.String\) returns a CompletableFuture/),
      expect.stringMatching(/ subscribe\(.*\) is left out: it takes a callback/),
      expect.stringMatching(/unsubscribe\(.*\) is left out: it takes a callback/),
    ]);
  });

  // A definition has no subclasses, and a long is always imported as a bigint.
  const values: Record<string, unknown> = { safeLong: 2n ** 53n - 1n, nullString: null };
  test.each(TYPE_NAMES.filter((name) => name !== 'pets'))('they call the provider with %s', async (name) => {
    const value = name in values ? values[name] : SAMPLES[name][1];
    expect(await types[name](value)).toEqual(value);
  });

  test('they reach overloads, futures and void methods', async () => {
    expect([await orders.find(7n), await orders.find('7')]).toEqual(['id 7', 'code 7']);
    expect(await orders.greetLater('Ada')).toBe('Hello from Java, Ada');
    expect(await orders.record('it')).toBeUndefined();
    expect(await orders.save({ id: order().id })).toMatchObject({ id: order().id, total: null });
  });
});
