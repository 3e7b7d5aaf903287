import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../lib/rounds.mjs';
import { withFolder } from '../lib/scratch.mjs';
import { startWorker } from '../lib/worker.mjs';

const CONTENDER = new URL('../contenders/beanwire.mjs', import.meta.url);
const SECONDS_PER_RESTART = 3;

/** A consumer and one provider live through the run, while two more providers restart in turn. A failed call ends it. */
export default function soak({ quick }) {
  return withFolder(async (folder) => {
    const workers = [];
    const start = (url) => workers[workers.push(startWorker(url)) - 1];
    const startProvider = async () => {
      const provider = start(CONTENDER);
      return Object.assign(provider, { port: await provider.call('serve', { folder }) });
    };
    try {
      const steady = await startProvider();
      const restarting = [await startProvider(), await startProvider()];
      const client = start(new URL('../lib/client.mjs', import.meta.url));
      await client.call('connect', CONTENDER.href, [steady.port], { folder });

      let [calls, restarts] = [0, 0];
      const runFor = async (seconds) => {
        for (let elapsed = 0; elapsed < seconds; elapsed += SECONDS_PER_RESTART) {
          const restart = restarting.shift().stop('SIGTERM').then(startProvider);
          const [rate, fresh] = await Promise.all([
            client.call('throughput', 'small', 64, SECONDS_PER_RESTART),
            restart,
          ]);
          restarting.push(fresh);
          calls += rate * SECONDS_PER_RESTART;
          restarts++;
        }
        await sleep(2000);
        return { consumer: await client.call('memory'), provider: await steady.call('memory') };
      };
      const before = await runFor(quick ? 6 : 30);
      const after = await runFor(quick ? 12 : 270);

      const run = `about ${formatNumber(calls)} calls, ${restarts} restarts, none failed`;
      return ['consumer', 'provider'].flatMap((side) => {
        const [first, last] = [before[side], after[side]];
        const heaps = [first, last].map(({ heapUsed }) => formatNumber(heapUsed / 2 ** 20));
        return [
          {
            name: `${side}'s heap at the end: × after warm-up`,
            value: last.heapUsed / first.heapUsed,
            target: 1.05,
            atMost: true,
            detail: `${heaps.join(' MiB, then ')} MiB; ${run}`,
          },
          {
            name: `${side}'s handles gained`,
            value: last.handles - first.handles,
            target: 0,
            atMost: true,
            detail: `${first.handles}, then ${last.handles}`,
          },
        ];
      });
    } finally {
      await Promise.all(workers.map((worker) => worker.stop()));
    }
  });
}
