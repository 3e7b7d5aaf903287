import { withPairs } from '../lib/pairs.mjs';
import { interleave, listFigures } from '../lib/rounds.mjs';
import { startWorker } from '../lib/worker.mjs';

const CONTENDERS = {
  cluster: { file: 'beanwire', servers: 3 },
  direct: { file: 'beanwire', direct: true },
  'direct to three': { file: 'beanwire-by-hand', servers: 3 },
  floor: 'floor',
  'floor to three': { file: 'floor', servers: 3 },
};

export default async function cluster({ quick }) {
  return [...(await callCosts(quick)), ...(await scaling(quick))];
}

/** The cost of a call is the consumer's CPU time: the providers' side is the same code either way. */
function callCosts(quick) {
  return withPairs(CONTENDERS, async (pairs) => {
    const rows = [];
    for (const [inFlight, calls] of [
      [1, quick ? 3000 : 10_000],
      [64, quick ? 40_000 : 150_000],
    ]) {
      const microsecondsOf = async ({ client }) => {
        const before = await client.call('cpuSeconds');
        await client.call('throughput', 'small', inFlight, 600, calls);
        return (((await client.call('cpuSeconds')) - before) * 1e6) / calls;
      };
      const measurements = Object.fromEntries(
        Object.entries(pairs).map(([name, pair]) => [name, () => microsecondsOf(pair)]),
      );
      await interleave(measurements, 2);
      const figures = await interleave(measurements, quick ? 5 : 9);
      // Three sockets cost more system calls than one, whoever picks among them. The second row leaves that out.
      for (const peer of ['direct', 'direct to three']) {
        rows.push({
          name: `a call through a cluster of three, ${inFlight} in flight: × ${peer}`,
          value: figures.cluster / figures[peer],
          target: 1.15,
          atMost: true,
          detail: listFigures(figures, "µs of the consumer's CPU per call"),
        });
      }
      rows.push({
        name: `the floor to three servers, ${inFlight} in flight: × the floor to one`,
        value: figures['floor to three'] / figures.floor,
        detail: 'what three sockets cost with no framework',
      });
    }
    return rows;
  });
}

async function scaling(quick) {
  const worker = startWorker(new URL('../lib/cluster-choice.mjs', import.meta.url));
  const among = (name, sizes, ...args) =>
    Object.fromEntries(sizes.map((size) => [`among ${size}:`, () => worker.call(name, size, ...args)]));
  try {
    const choices = await interleave(among('nanosecondsPerChoice', [10, 1000], 1_000_000), quick ? 5 : 11);
    const arrivals = await interleave(among('millisecondsPerArrival', [1000, 10_000]), quick ? 5 : 11);
    const sockets = await worker.call('socketsPerArrival', 10);
    return [
      {
        name: 'choosing among 1,000 providers: × among 10',
        value: choices['among 1000:'] / choices['among 10:'],
        target: 2,
        atMost: true,
        detail: listFigures(choices, 'ns'),
      },
      {
        name: "reconnections to 10 providers at another's arrival",
        value: sockets - 1,
        target: 0,
        atMost: true,
        detail: `${sockets} opened in all`,
      },
      {
        name: 'one arrival among 10,000 providers: × among 1,000',
        value: arrivals['among 10000:'] / arrivals['among 1000:'],
        detail: listFigures(arrivals, 'ms of CPU'),
      },
    ];
  } finally {
    await worker.stop();
  }
}
