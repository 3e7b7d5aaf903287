import { withPairs } from '../lib/pairs.mjs';
import { formatNumber, listFigures, median, takeRounds } from '../lib/rounds.mjs';

/** A busy machine can stall a process for longer than the default timeout. */
const BEANWIRE = { file: 'beanwire', service: { timeout: 20_000 } };

const CONTENDERS = {
  off: BEANWIRE,
  metrics: { ...BEANWIRE, application: { metrics: { port: -1 } } },
  'metrics and QoS': { ...BEANWIRE, application: { metrics: {}, application: { qosEnable: true, qosPort: -1 } } },
};

/**
 * The difference is smaller than a machine's moods, or than the luck of one process's compiler. So the rounds are many
 * and short, each is compared with its neighbour, and the processes are replaced several times.
 */
export default async function metrics({ quick }) {
  const names = Object.keys(CONTENDERS);
  const rounds = [];
  for (let batch = 0; batch < (quick ? 1 : 4); batch++) {
    await withPairs(CONTENDERS, async (pairs) => {
      const measure = (name, calls) => pairs[name].client.call('throughput', 'small', 64, 60, calls);
      // By calls, not by seconds: on a busy machine a second is too little for the compiler.
      for (const name of names) await measure(name, 300_000);
      const measurements = Object.fromEntries(names.map((name) => [name, () => measure(name, 25_000)]));
      rounds.push(...(await takeRounds(measurements, 16)));
    });
  }
  const rates = Object.fromEntries(names.map((name) => [name, median(rounds.map((figures) => figures[name]))]));
  const share = (name) => median(rounds.map((figures) => figures[name] / figures.off));
  return [
    {
      name: 'small, 64 in flight, metrics on both sides: × off',
      value: share('metrics'),
      target: 0.9,
      detail: `${listFigures(rates, 'calls/s')}; with QoS too, ${formatNumber(share('metrics and QoS'))} × off`,
    },
  ];
}
