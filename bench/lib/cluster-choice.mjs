// Runs in a process of its own: one consumer, with a registry in memory.
import { subscribe } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';

const require = createRequire(new URL('../../package.json', import.meta.url));
const { bootstrap, contract, Invocation, method } = require('beanwire');
const { z } = require('zod');

const Ping = contract('bench.Ping', { ping: method([], z.number()) });
const logger = { info() {}, warn: console.warn, error: console.error };

/** A protocol without sockets, so that 10,000 providers cost only what the cluster adds. */
const socketless = () => ({
  connect: () => ({ available: true, settled: async () => {}, invoker: () => async () => 0, release() {} }),
  async close() {},
});

function socketlessRecord(index) {
  const parameters = { application: 'bench', weight: String(50 + (index % 7) * 25), timestamp: '1' };
  const key = { interface: 'bench.Ping', group: '', version: '' };
  return { ...key, protocol: 'socketless', host: '127.0.0.1', port: index + 1, path: key.interface, parameters };
}

async function startConsumer(records, reference, clusters) {
  let announce;
  const memory = () => ({
    register: async () => async () => {},
    async subscribe(_consumer, listener) {
      (announce = listener)(records);
      return async () => {};
    },
    async close() {},
  });
  const extensions = { protocols: { socketless }, registries: { memory }, clusters };
  const app = await bootstrap({ logger, registry: { address: 'memory://127.0.0.1' }, extensions });
  const { ping } = await app.refer(Ping, reference);
  await ping();
  return { app, ping, announce };
}

const clusters = new Map();

/** That many providers of mixed weights. A strategy gets hold of the `site` that chooses among them. */
async function clusterOf(size) {
  if (clusters.has(size)) return clusters.get(size);
  const cluster = { records: Array.from({ length: size }, (_, index) => socketlessRecord(index)) };
  const keep = (site) => ((cluster.site = site), (call) => site.choose(call).invoke(call));
  clusters.set(size, Object.assign(cluster, await startConsumer(cluster.records, { cluster: 'keep' }, { keep })));
  return cluster;
}

export async function nanosecondsPerChoice(size, count) {
  const { site } = await clusterOf(size);
  const call = new Invocation(site.method, []);
  let weights = 0;
  const start = performance.now();
  for (let made = 0; made < count; made++) weights += site.choose(call).weight;
  const elapsed = performance.now() - start;
  if (!(weights > 0)) throw new Error('No provider was chosen.');
  return (elapsed * 1e6) / count;
}

/** CPU time from the registry's notice of one more provider to the end of the next call. */
export async function millisecondsPerArrival(size) {
  const { records, announce, ping } = await clusterOf(size);
  records.push(socketlessRecord(records.length));
  const start = process.cpuUsage();
  announce([...records]);
  await ping();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

/** Over real sockets: how many the consumer opens when one provider joins `size` others. */
export async function socketsPerArrival(size) {
  const records = [];
  for (let index = 0; index <= size; index++) {
    const provider = await bootstrap({ logger, registry: { address: 'N/A' }, protocol: { port: -1 } });
    records.push((await provider.export(Ping, { ping: async () => index }, { warmup: 0 })).records[0]);
  }
  const { app, ping, announce } = await startConsumer(records.slice(0, size), { timeout: 10_000 });
  while (!app.references[0].providers.every(({ available }) => available)) await sleep(10);
  let opened = 0;
  subscribe('net.client.socket', () => opened++);
  announce(structuredClone(records));
  for (const answered = new Set(); answered.size <= size;) answered.add(await ping());
  if (opened === 0) throw new Error("The new provider's own socket was not counted.");
  return opened;
}
