// Three provider processes on a real registry server, under 64 steady calls.
import * as beanwire from 'beanwire';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startApp, tempFolder } from '../../test-support/apps';
import { Child } from '../../test-support/processes';
import type { startRelay } from '../../test-support/relay';
import { eventually, onCleanup, sleep } from '../../test-support/waiting';

const Ledger = require('../fixtures/cluster/ledger.cjs').declareLedger(beanwire);

const IN_FLIGHT = 64;
export const NAMES = ['a', 'b', 'c'];

type Relay = Awaited<ReturnType<typeof startRelay>>;

export interface ServerUnderFaults {
  address(): string;
  /** A relay to the server, and the address that leads through it. */
  relay(): Promise<{ relay: Relay; address: string }>;
  /** Makes the server give up on those behind the relay, or lets them back. */
  setCutOff(relay: Relay, isCutOff: boolean): void;
  /** How many providers and consumers of the ledger that group has. */
  listed(group: string): Promise<number[]>;
  stop(): Promise<void>;
  restartEmpty(): Promise<void>;
}

let groups = 0;

/** `timeout` is long unless a test is about it, so that a busy machine fails no call. */
export async function startCluster(server: Pick<ServerUnderFaults, 'address' | 'listed'>, options: any = {}) {
  const { session = 30_000, timeout = 30_000, work = 10, executes, addressOf = server.address, application } = options;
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

  const listed = () => server.listed(group);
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

export const FLAWLESS = { failures: [], repeated: [], neverRan: 0 };

/** What must hold on every registry server. */
export function faultTable(server: ServerUnderFaults): void {
  test('a rolling restart of all providers fails no call, and runs none twice', async () => {
    const { providers, startProvider, begin, served, finish } = await startCluster(server);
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
    const { providers, startProvider, begin, served, finish } = await startCluster(server, { work: 50 });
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
    const { app, ledger, providers, statuses, begin, served, finish } = await startCluster(server, { timeout });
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

  test('the server stopped for longer than a session, and back without its data, fails no call', async () => {
    const { listed, begin, served, finish } = await startCluster(server, { session: 3000 });
    await begin();
    await server.stop();
    await sleep(4000);
    await served();
    await server.restartEmpty();
    await eventually(async () => expect(await listed()).toEqual([3, 1]), 60_000);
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
    const relays: Record<string, { relay: Relay; address: string }> = {};
    for (const name of [...NAMES, 'consumer']) relays[name] = await server.relay();
    const { listed, begin, served, finish } = await startCluster(server, {
      session: 3000,
      addressOf: (name: string) => relays[name].address,
      application: { enableEmptyProtection },
    });
    await begin();
    for (const cutOff of rounds) {
      for (const name of cutOff) server.setCutOff(relays[name].relay, true);
      const left = NAMES.filter((name) => !cutOff.includes(name));
      await eventually(async () => expect(await listed()).toEqual([left.length, cutOff.includes('consumer') ? 0 : 1]));
      // Sessions seldom end in one instant, so protection may hold on to only the last provider.
      await served(left);
      for (const name of cutOff) server.setCutOff(relays[name].relay, false);
      await eventually(async () => expect(await listed()).toEqual([3, 1]), 60_000);
      await served();
    }
    expect(await finish()).toEqual(FLAWLESS);
  });

  test('ten times the load that executes allows gets quick refusals, in bounded memory', async () => {
    const [executes, work] = [10, 500];
    const { app, ledger, providers, runs } = await startCluster(server, { executes, work });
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
}
