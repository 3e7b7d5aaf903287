import { withPairs } from '../lib/pairs.mjs';
import { formatNumber } from '../lib/rounds.mjs';

export default function heap({ quick }) {
  const calls = quick ? 100_000 : 1_000_000;
  return withPairs({ beanwire: 'beanwire' }, async ({ beanwire: { client, servers } }) => {
    const heapsAfter = async (count) => {
      await client.call('throughput', 'small', 64, 600, count);
      return Promise.all([client, ...servers].map(async (worker) => (await worker.call('memory')).heapUsed / 2 ** 20));
    };
    const before = await heapsAfter(100_000);
    const after = await heapsAfter(calls);
    return ['consumer', 'provider'].map((side, index) => ({
      name: `${side}'s heap after ${formatNumber(calls)} more calls: × before`,
      value: after[index] / before[index],
      target: 1.05,
      atMost: true,
      detail: `${formatNumber(before[index])} MiB, then ${formatNumber(after[index])} MiB`,
    }));
  });
}
