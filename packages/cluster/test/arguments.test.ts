import fc from 'fast-check';
import { callback, contract, EnableRpc, Invocation, method, Reference, RpcError, type Filter } from 'beanwire';
import { z } from 'zod';
import { describeContract, holdArguments, snapshotArguments } from '#core';
import { startApp } from '../../../test-support/apps';
import { eventually } from '../../../test-support/waiting';
import { FIRST, holdPauses, Rig } from './rig';

const Sink = contract('test.Sink', { put: method([z.object({ bytes: z.instanceof(Uint8Array) })], z.void()) });
const busy: Filter = { always: true, provider: () => () => Promise.reject(new RpcError('OVERLOADED', 'busy')) };

describe('arguments that their owner reuses arrive as they were', () => {
  let rig: Rig;
  let got: number[];
  beforeEach(() => void ([rig, got] = [new Rig(), []]));

  const provider = (filters = {}) =>
    startApp(
      rig.options('sink', {
        extensions: { filters },
        services: [{ contract: Sink, ref: { put: ({ bytes }: any) => void got.push(bytes[0]) } }],
      }),
    );

  async function consumer(options: object) {
    const app = await startApp(rig.options('front', FIRST));
    const sink = await app.refer(Sink, { loadbalance: 'first', timeout: 20_000, ...options });
    const connected = (count: number) =>
      eventually(() => app.references[0].providers.filter(({ available }) => available).length === count);
    const putAndReuse = () => {
      const parcel = { bytes: Buffer.of(1) };
      const reply = sink.put(parcel);
      parcel.bytes[0] = 9;
      return reply;
    };
    return { connected, putAndReuse };
  }

  test.each([
    ['failover', { busy }, [1]],
    ['broadcast', {}, [1, 1]],
  ])('in the second attempt of %s', async (cluster, filters, expected) => {
    await provider(filters);
    await provider();
    const { connected, putAndReuse } = await consumer(cluster === 'failover' ? {} : { cluster });
    await connected(2);
    await putAndReuse();
    expect(got).toEqual(expected);
  });

  test('in a call that waits for its reference to start', async () => {
    await provider();
    @EnableRpc({ components: [] })
    class Early {
      @Reference(Sink, { timeout: 20_000 })
      use(sink: InstanceType<typeof Sink>) {
        const parcel = { bytes: Buffer.of(1) };
        void sink.put(parcel);
        parcel.bytes[0] = 9;
      }
    }
    await startApp(rig.options('front'), Early);
    await eventually(() => expect(got).toEqual([1]));
  });

  test('in a retry of failback', async () => {
    const { connected, putAndReuse } = await consumer({ cluster: 'failback', check: false });
    const passPause = holdPauses();
    await putAndReuse();
    await provider();
    await connected(1);
    passPause();
    await eventually(() => expect(got).toEqual([1]));
  });
});

describe('a snapshot', () => {
  const Any = contract('test.Any', { take: method([z.unknown(), callback(Sink)], z.void()) });
  const callOf = (...args: unknown[]) => new Invocation(describeContract(Any).methods[0], args);
  const objectsIn = (value: any): unknown[] =>
    typeof value !== 'object' || value === null
      ? []
      : [
          value,
          ...(value instanceof Map || value instanceof Set ? [...value] : Object.values(value)).flatMap(objectsIn),
        ];

  test('is equal to the arguments, and shares no object with them', () => {
    const kinds = { withMap: true, withSet: true, withDate: true, withTypedArray: true, withNullPrototype: true };
    fc.assert(
      fc.property(fc.anything({ ...kinds, withBigInt: true }), (value) => {
        const [copy] = snapshotArguments(callOf(value));
        expect(copy).toEqual(value);
        const originals = new Set(objectsIn(value));
        expect(objectsIn(copy).filter((each) => originals.has(each))).toEqual([]);
      }),
    );
  });

  test('keeps cycles, classes and callbacks', () => {
    class Ring {
      next = this;
    }
    const [ring, listener] = [new Ring(), { put() {} }];
    const [copy, kept] = snapshotArguments(callOf(ring, listener)) as [Ring, object];
    expect([copy === ring, copy.next === copy, copy instanceof Ring, kept === listener]).toEqual([
      false,
      true,
      true,
      true,
    ]);
  });

  test('of parts that repeat a trillion times shares them as the original does', () => {
    let value: unknown[] = [];
    for (let level = 0; level < 12; level++) value = Array(10).fill(value);
    const [copy] = snapshotArguments(callOf(value)) as unknown[][];
    expect([copy[0] === copy[9], copy[0] === value[0]]).toEqual([true, false]);
  });

  test('is not used while the arguments are unchanged', () => {
    const given = { list: [1] };
    const call = callOf(given);
    holdArguments(call)!(call);
    expect(call.args[0]).toBe(given);
  });
});
