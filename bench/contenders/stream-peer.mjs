// Either end of a long stream over tri. Each watches its own resident memory.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';

const require = createRequire(new URL('../../package.json', import.meta.url));
const { bootstrap, contract, java, method, stream } = require('beanwire');
const { z } = require('zod');

const CHUNK = 64 * 1024;
const Files = contract('bench.Files', { read: method([z.int32()], stream(java.bytes())) });
const shared = { logger: { info() {}, warn: console.warn, error: console.error }, registry: { address: 'N/A' } };

let files;
let baseline;
let peak = 0;
const sample = () => (peak = Math.max(peak, process.memoryUsage.rss()));

export async function serve() {
  async function* read(chunks) {
    for (let index = 0; index < chunks; index++) {
      if (index % 16 === 0) sample();
      yield Buffer.alloc(CHUNK, index);
    }
  }
  const app = await bootstrap({
    ...shared,
    protocol: { name: 'tri', port: -1 },
    services: [{ contract: Files, ref: { read } }],
  });
  return app.services[0].records[0].port;
}

export async function connect(port) {
  files = (await bootstrap({ ...shared, references: [{ contract: Files, url: `tri://127.0.0.1:${port}` }] })).get(
    Files,
  );
}

/** Stalls for a second at the start, then pauses after every MiB. Returns the MiB read per second. */
export async function readSlowly(mebibytes) {
  const start = performance.now();
  const chunks = mebibytes * 16;
  let index = 0;
  for await (const chunk of files.read(chunks)) {
    if (chunk.length !== CHUNK || chunk[0] !== index % 256 || chunk.at(-1) !== chunk[0])
      throw new Error('A chunk was wrong.');
    if (index % 16 === 0) await sleep(index === 0 ? 1000 : 8).then(sample);
    index++;
  }
  if (index !== chunks) throw new Error(`Only ${index} of ${chunks} chunks came.`);
  return mebibytes / ((performance.now() - start) / 1000);
}

export function startWatching() {
  baseline = peak = process.memoryUsage.rss();
}

/** In MiB. */
export function growth() {
  return (sample() - baseline) / 2 ** 20;
}
