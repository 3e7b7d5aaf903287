import { formatNumber } from '../lib/rounds.mjs';
import { startWorker } from '../lib/worker.mjs';

const PEER = new URL('../contenders/stream-peer.mjs', import.meta.url);

export default async function streaming({ quick }) {
  const mebibytes = quick ? 256 : 1024;
  const sides = { provider: startWorker(PEER), consumer: startWorker(PEER) };
  try {
    await sides.consumer.call('connect', await sides.provider.call('serve'));
    for (const side of Object.values(sides)) await side.call('startWatching');
    const rate = await sides.consumer.call('readSlowly', mebibytes);
    const rows = [];
    for (const [name, side] of Object.entries(sides)) {
      rows.push({
        name: `${mebibytes} MiB to a slow reader: the ${name}'s peak growth in MiB`,
        value: await side.call('growth'),
        target: 100,
        atMost: true,
        detail: `resident memory; read at ${formatNumber(rate)} MiB/s`,
      });
    }
    return rows;
  } finally {
    await Promise.all(Object.values(sides).map((side) => side.stop()));
  }
}
