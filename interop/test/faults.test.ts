// Three provider processes on a real ZooKeeper, under 64 steady calls.
import * as beanwire from 'beanwire';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startApp, tempFolder } from '../../test-support/apps';
import { Child } from '../../test-support/processes';
import { startRelay } from '../../test-support/relay';
import { eventually, onCleanup, sleep } from '../../test-support/waiting';
import { openTree, startEnsemble, startZooKeeper, type ZooKeeper } from '../support/zookeeper';

const Ledger = require('../fixtures/cluster/ledger.cjs').declareLedger(beanwire);

const IN_FLIGHT = 64;
const NAMES = ['a', 'b', 'c'];

let zookeeper: ZooKeeper;
let groups = 0;
beforeAll(async () => void (zookeeper = await startZooKeeper()));

/** `timeout` is long unless a test is about it, so that a busy machine fails no call. */
async function startCluster({ address = zookeeper.address, session = 30_000, timeout = 30_000, ...rest }: any = {}) {
  const { work = 10, executes, addressOf = () => address, application } = rest;
  const group = `faults-${++groups}`;
  const journal = join(tempFolder(), 'journal');
  const registryOf = (name: string) => ({ address: addressOf(name), group, session });

  async function startProvider(name: string, port: number) {
    const options = JSON.stringify({ name, journal, work, executes, port, registry: registryOf(name) });
    const child = new Child(process.execPath, ['--expose-gc', 'interop/fixtures/cluster/provider.cjs', options]);
    await child.waitFor(/Exported/);
    return Object.assign(child, { name, port });
  }

  const providers = await Promise.all(NAMES.map(async (name) => startProvider(name, await freePort())));
  const app = await startApp({ registry: registryOf('consumer'), application });
  const ledger: any = await app.refer(Ledger, { timeout });
  const statuses = () => app.references[0].providers;
  await eventually(() => statuses().filter(({ available }) => available).length === 3);

  /** How many providers and consumers that server lists. */
  async function listed(server: { port: number } = zookeeper) {
    const tree = await openTree(server);
    const count = async (kind: string) => (await tree.children(`/${group}/test.Ledger/${kind}`)).length;
    return Promise.all([count('providers'), count('consumers')]).finally(() => tree.link.destroy());
  }

  const runs = () => readFileSync(journal, 'utf8').split('\n').filter(Boolean);
  return { app, ledger, providers, startProvider, statuses, listed, runs, ...steadyCalls(ledger, runs) };
}

function steadyCalls(ledger: any, runs: () => string[]) {
  const failures: { id: string; error: any }[] = [];
  const answers = new Map<string, number>();
  const loops: Promise<void>[] = [];
  let made = 0;
  let running = true;
  const stop = () => ((running = false), Promise.all(loops));
  onCleanup(() => void stop());

  async function loop(method: string) {
    while (running) {
      const id = `${method}-${made++}`;
      await ledger[method](id).then(
        (name: string) => answers.set(name, (answers.get(name) ?? 0) + 1),
        (error: unknown) => (failures.push({ id, error }), sleep(10)),
      );
    }
  }

  /** Waits until 50 more calls are answered by each of them; or with no names, by anyone. */
  async function served(names = NAMES) {
    answers.clear();
    const hasServed = (name: string) => (answers.get(name) ?? 0) >= 50;
    await eventually(() => names.every(hasServed) && [...answers.keys()].some(hasServed), 60_000);
  }

  return {
    served,
    async begin(methods = ['read', 'write']) {
      for (let index = 0; index < IN_FLIGHT; index++) loops.push(loop(methods[index % methods.length]));
      await served();
    },
    async finish() {
      await stop();
      const seen = new Set<string>();
      const repeated = runs().filter((id) => seen.has(id) || !seen.add(id));
      return { failures, repeated, neverRan: made - seen.size };
    },
  };
}

const FLAWLESS = { failures: [], repeated: [], neverRan: 0 };

test('a rolling restart of all providers fails no call, and runs none twice', async () => {
  const { providers, startProvider, begin, served, finish } = await startCluster();
  await begin();
  for (const provider of providers) {
    expect([0, 143, 'SIGTERM']).toContain(await provider.stop('SIGTERM'));
    // One comes back at another port, as a new container would.
    await startProvider(provider.name, provider.name === 'b' ? await freePort() : provider.port);
    await served();
  }
  expect(await finish()).toEqual(FLAWLESS);
});

test('a SIGKILL fails no idempotent call; the others run at most once, and say that their outcome is unknown', async () => {
  const { providers, startProvider, begin, served, finish } = await startCluster({ work: 50 });
  await begin();
  // Frozen first, so that calls of both kinds are surely under way at it.
  providers[0].process.kill('SIGSTOP');
  await sleep(200);
  await providers[0].stop('SIGKILL');
  await served(['b', 'c']);
  // Its dead entry is still listed when it comes back.
  await startProvider('a', providers[0].port);
  await served();
  const { failures, repeated } = await finish();
  expect(failures.length).toBeGreaterThan(0);
  for (const { id, error } of failures) {
    expect(id).toMatch(/^write/);
    expect(error).toMatchObject({ outcome: 'unknown', message: expect.stringContaining('outcome is unknown') });
  }
  expect(repeated.filter((id) => id.startsWith('write'))).toEqual([]);
});

test.each([1000, 60_000])('with a timeout of %d ms, traffic leaves a frozen provider within 5 s', async (timeout) => {
  const { app, ledger, providers, statuses, begin, served, finish } = await startCluster({ timeout });
  const [frozen] = providers;
  await begin(['read']);
  frozen.process.kill('SIGSTOP');
  const start = performance.now();
  await eventually(() =>
    statuses().some(({ address, available }) => address.endsWith(`:${frozen.port}`) && !available),
  );
  expect(performance.now() - start).toBeLessThan(5000);
  const answers = await Promise.all(Array.from({ length: 30 }, (_, index) => ledger.write(`after-${index}`)));
  expect(new Set(answers)).toEqual(new Set(['b', 'c']));
  frozen.process.kill('SIGCONT');
  await eventually(() => expect(app.logs.join('\n')).toMatch(/gets no calls until it recovers[^]*answers again/));
  await served();
  expect((await finish()).failures).toEqual([]);
});

test('ZooKeeper stopped for longer than a session, and back without its data, fails no call', async () => {
  const server = await startZooKeeper();
  const { listed, begin, served, finish } = await startCluster({ address: server.address, session: 3000 });
  await begin();
  await server.stop();
  await sleep(4000);
  await served();
  await server.restart({ wipe: true });
  await eventually(async () => expect(await listed(server)).toEqual([3, 1]), 60_000);
  await served();
  expect(await finish()).toEqual(FLAWLESS);
});

test.each([
  [
    'two providers, then the third and the consumer',
    [
      ['a', 'b'],
      ['c', 'consumer'],
    ],
    false,
  ],
  ['all providers at once, with enableEmptyProtection', [NAMES], true],
])('expired sessions fail no call: %s', async (_title, rounds, enableEmptyProtection) => {
  const relays: Record<string, Awaited<ReturnType<typeof startRelay>>> = {};
  for (const name of [...NAMES, 'consumer']) relays[name] = await startRelay(zookeeper.port);
  const { listed, begin, served, finish } = await startCluster({
    session: 3000,
    addressOf: (name: string) => `zookeeper://127.0.0.1:${relays[name].port}`,
    application: { enableEmptyProtection },
  });
  await begin();
  for (const cutOff of rounds) {
    for (const name of cutOff) relays[name].swallowing = true;
    const left = NAMES.filter((name) => !cutOff.includes(name));
    await eventually(async () => expect(await listed()).toEqual([left.length, cutOff.includes('consumer') ? 0 : 1]));
    // Sessions seldom end in one instant, so protection may hold on to only the last provider.
    await served(left);
    for (const name of cutOff) relays[name].swallowing = false;
    await eventually(async () => expect(await listed()).toEqual([3, 1]), 60_000);
    await served();
  }
  expect(await finish()).toEqual(FLAWLESS);
});

test('killing the leader of three ZooKeepers fails no call', async () => {
  const { servers, address } = await startEnsemble();
  const { listed, startProvider, begin, served, finish } = await startCluster({ address });
  await begin();
  const modes = await Promise.all(servers.map((server) => server.mode()));
  const [leader] = servers.splice(modes.indexOf('leader'), 1);
  expect(await leader.mode()).toBe('leader');
  await leader.stop();
  await eventually(async () => (await Promise.all(servers.map((server) => server.mode()))).includes('leader'), 60_000);
  await eventually(async () => expect(await listed(servers[0])).toEqual([3, 1]), 60_000);
  // The consumer's watch works again.
  await startProvider('d', await freePort());
  await served([...NAMES, 'd']);
  expect(await finish()).toEqual(FLAWLESS);
});

test('ten times the load that executes allows gets quick refusals, in bounded memory', async () => {
  const [executes, work] = [10, 500];
  const { app, ledger, providers, runs } = await startCluster({ executes, work });
  const direct: any = await app.refer(Ledger, { url: `dubbo://127.0.0.1:${providers[0].port}`, timeout: 30_000 });
  const padding = ' '.repeat(10_000);
  const refusalTimes: number[] = [];
  const others: unknown[] = [];
  let [made, succeeded] = [0, 0];

  async function offer() {
    const start = performance.now();
    try {
      await ledger.write(made++ + padding);
      succeeded++;
    } catch (error: any) {
      if (error.code === 'OVERLOADED' && error.outcome === 'not-run') refusalTimes.push(performance.now() - start);
      else others.push(error);
    }
  }

  /** Calls arrive by the clock, whether or not earlier ones have ended. */
  async function overload(calls: number) {
    const perMillisecond = (10 * providers.length * executes) / work;
    const pending: Promise<void>[] = [];
    for (const start = performance.now(); pending.length < calls; await sleep(5)) {
      while (pending.length < Math.min(calls, (performance.now() - start) * perMillisecond)) pending.push(offer());
    }
    await Promise.all(pending);
  }

  await overload(900);
  const before = await direct.heap();
  const second = overload(3000);
  await eventually(() => made > 3700);
  const during = await direct.heap();
  await second;

  expect(others).toEqual([]);
  expect(runs()).toHaveLength(succeeded);
  expect(succeeded / made).toBeGreaterThan(0.05);
  expect(succeeded / made).toBeLessThan(0.2);
  // A refusal does not wait for a running call to end.
  expect(refusalTimes.sort((one, other) => one - other)[refusalTimes.length >> 1]).toBeLessThan(work / 4);
  // Holding on to its third of the refused calls would take over 8 MB.
  expect(during - before).toBeLessThan(3_000_000);
});
