import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { choose, UsageError } from '../lib/choice.mjs';
import { withPairs } from '../lib/pairs.mjs';
import { formatNumber, listFigures, median, quantile, takeRounds } from '../lib/rounds.mjs';

const TARGET = 0.95;

const SETUPS = ['dubbo', 'tri'].flatMap((protocol) => ['bare', 'filtered'].map((style) => ({ protocol, style })));

/** The warm-up is by calls, not by seconds: on a busy machine a second is too little for the compiler. */
const CASES = [
  { workload: 'small', inFlight: 64, warmUp: 50_000 },
  { workload: 'small', inFlight: 1, warmUp: 8000 },
  { workload: 'page', inFlight: 64, warmUp: 8000 },
  { workload: 'page', inFlight: 1, warmUp: 4000 },
];

/**
 * Compares this build with the one in `base`. The difference is smaller than a machine's moods, or than the luck of one
 * process's compiler. So each short round is compared with its neighbour, and the processes are replaced several times.
 */
export default async function versus({ quick, only, base }) {
  const checkout = findCheckout(base);
  const all = SETUPS.flatMap((setup) =>
    CASES.map((each) => ({
      ...each,
      setup,
      rounds: [],
      words: [setup.protocol, setup.style, each.workload, String(each.inFlight)],
    })),
  );
  const chosen = choose(all, only);
  for (let batch = 0; batch < (quick ? 1 : 4); batch++) {
    for (const setup of new Set(chosen.map((scenario) => scenario.setup))) {
      // A busy machine can stall a process for longer than the default timeout.
      const common = {
        file: 'beanwire',
        protocol: setup.protocol,
        filtered: setup.style === 'filtered',
        service: { timeout: 20_000 },
      };
      const builds = Object.entries({ current: common, base: { ...common, checkout } });
      await withPairs(Object.fromEntries(batch % 2 ? builds.toReversed() : builds), async (pairs) => {
        for (const scenario of chosen.filter((each) => each.setup === setup))
          scenario.rounds.push(...(await compare(pairs, scenario)));
      });
    }
  }
  return chosen.map(rowOf);
}

function findCheckout(base) {
  if (!base) throw new UsageError('The suite "versus" needs --base FOLDER, a built checkout to compare with.');
  // npm runs a script in the package's folder, and says in INIT_CWD where the user was.
  const checkout = resolve(process.env.INIT_CWD ?? '.', base);
  if (['package.json', 'dist', 'node_modules'].every((name) => existsSync(join(checkout, name)))) return checkout;
  throw new UsageError(`--base ${checkout} is not a built checkout. Run "npm ci" and "npm run build" there.`);
}

async function compare(pairs, { workload, inFlight, warmUp }) {
  const measurements = {};
  for (const [name, { client, servers }] of Object.entries(pairs)) {
    await client.call('throughput', workload, inFlight, 60, warmUp);
    const cpuSeconds = async () => (await client.call('cpuSeconds')) + (await servers[0].call('cpuSeconds'));
    measurements[name] = async (calls) => {
      const before = await cpuSeconds();
      const rate = await client.call('throughput', workload, inFlight, 60, calls);
      return { rate, cpu: (await cpuSeconds()) - before };
    };
  }
  // Both builds make the same number of calls in a round, which then takes about a tenth of a second.
  const calls = Math.max(
    inFlight * 8,
    Math.round((await pairs.base.client.call('throughput', workload, inFlight, 0.2)) / 10),
  );
  return takeRounds(
    Object.fromEntries(Object.entries(measurements).map(([name, measure]) => [name, () => measure(calls)])),
    16,
  );
}

function rowOf({ setup, workload, inFlight, rounds }) {
  const ratios = rounds.map(({ current, base }) => current.rate / base.rate);
  const rateOf = (name) => median(rounds.map((round) => round[name].rate));
  const rates = listFigures({ current: rateOf('current'), base: rateOf('base') }, 'calls/s');
  const [low, high] = [0.25, 0.75].map((share) => quantile(ratios, share));
  const spread = `${formatNumber(low)} to ${formatNumber(high)}`;
  // This is the notch of a box plot, which holds the true median about 95 times in 100.
  const isClear = Math.abs(median(ratios) - TARGET) > (1.58 * (high - low)) / Math.sqrt(ratios.length);
  const cpu = formatNumber(median(rounds.map(({ current, base }) => current.cpu / base.cpu)));
  return {
    name: `${setup.protocol}, ${setup.style}, ${workload}, ${inFlight} in flight${isClear ? '' : ' (too noisy to tell)'}: × the base`,
    value: median(ratios),
    target: TARGET,
    detail: `${rates}; half of the rounds gave ${spread}; CPU time per call ${cpu} × the base`,
  };
}
