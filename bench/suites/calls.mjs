import { compareThroughput, withPairs } from '../lib/pairs.mjs';
import { formatNumber, interleave, listFigures } from '../lib/rounds.mjs';

const PEERS = { Moleculer: 'moleculer', NestJS: 'nest', 'grpc-js': 'grpc', Connect: 'connect', tRPC: 'trpc' };

const CASES = [
  { name: 'small, 64 in flight', workload: 'small', inFlight: 64, target: 3.5 },
  { name: 'page, 64 in flight', workload: 'page', inFlight: 64, target: 2 },
  { name: 'small, 1 in flight', workload: 'small', inFlight: 1, target: 1.25 },
];

export default function calls({ quick }) {
  return withPairs({ beanwire: 'beanwire', ...PEERS, floor: 'floor' }, async (pairs) => {
    const rows = [];
    for (const { name, workload, inFlight, target } of CASES) {
      const figures = await compareThroughput(pairs, workload, inFlight, { quick });
      const peer = fastestPeer(figures);
      rows.push({
        name: `${name}: × ${peer}, the fastest peer`,
        value: figures.beanwire / figures[peer],
        target,
        detail: listFigures(figures, 'calls/s'),
        figures,
      });
    }

    const peer = fastestPeer(rows[0].figures);
    const rate = Math.round(rows[0].figures[peer] / 2);
    const atRate = (name) => () => pairs[name].client.call('latency', 'small', rate, quick ? 0.5 : 2);
    const p99 = await interleave({ beanwire: atRate('beanwire'), [peer]: atRate(peer) }, quick ? 3 : 7);
    rows.push({
      name: `p99 latency at ${formatNumber(rate)} calls/s: × ${peer}`,
      value: p99.beanwire / p99[peer],
      target: 1,
      atMost: true,
      detail: listFigures(p99, 'ms'),
    });

    const binary = await compareThroughput({ beanwire: pairs.beanwire, floor: pairs.floor }, 'binary', 4, { quick });
    rows.push({
      name: '1 MiB binary, 4 in flight: × the floor',
      value: binary.beanwire / binary.floor,
      target: 0.5,
      detail: listFigures(binary, 'calls/s'),
    });
    return rows;
  });
}

function fastestPeer(figures) {
  return Object.keys(PEERS).reduce((best, name) => (figures[name] > figures[best] ? name : best));
}
