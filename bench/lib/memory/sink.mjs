// Runs in a process of its own: the provider under pressure, or an ordinary consumer of it. Both have default settings.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';

const require = createRequire(new URL('../../../package.json', import.meta.url));
const { bootstrap, contract, method } = require('beanwire');
const { z } = require('zod');

const Sink = contract('bench.Sink', {
  loose: method([z.array(z.unknown())], z.void()),
  strict: method([z.array(z.strictObject({}))], z.void()),
  failing: method([z.array(z.string().min(1))], z.void()),
  read: method([z.array(z.unknown())], z.instanceof(Uint8Array)),
  greet: method([z.string()], z.string()),
});

const alone = { logger: { info() {}, warn() {}, error() {} }, registry: { address: 'N/A' } };
let lastLength;
let reads = 0;

export async function serve(protocol) {
  const take = async (items) => void (lastLength = items.length);
  const file = Buffer.alloc(1024 * 1024, 7);
  const read = () => (reads++, sleep(200, file));
  const ref = { loose: take, strict: take, failing: take, read, greet: async (name) => `Hello, ${name}` };
  const app = await bootstrap({
    ...alone,
    protocol: { name: protocol, port: -1 },
    services: [{ contract: Sink, ref }],
  });
  return app.services[0].records[0].port;
}

/** The length of the list that reached a method since this was last asked, if one did. */
export function taken() {
  const length = lastLength;
  lastLength = undefined;
  return length;
}

export const readsStarted = () => reads;

async function withSink(options, work) {
  const app = await bootstrap(alone);
  try {
    return await work(await app.refer(Sink, options));
  } finally {
    await app.close();
  }
}

/** Whether a new consumer gets an answer within the default timeout, in one of three tries. */
export async function isAnswered(url) {
  for (let tries = 0; tries < 3; tries++) {
    const reply = await withSink({ url }, (sink) => sink.greet('Ada')).catch(() => sleep(500));
    if (reply === 'Hello, Ada') return true;
  }
  return false;
}

/** Sends an empty list often enough for the peers to agree on the packed form. */
export function agreeOnPacking(url, name) {
  return withSink({ url, timeout: 60_000 }, async (sink) => {
    for (let calls = 0; calls < 4; calls++) await sink[name]([]);
  });
}
