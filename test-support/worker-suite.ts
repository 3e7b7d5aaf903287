import { contract, method, type ApplicationOptions, type ReferenceOptions, type Router } from 'beanwire';
import { join } from 'node:path';
import { z } from 'zod';
import { freePort, startApp } from './apps';
import { startNode } from './processes';
import { eventually, onCleanup, sleep } from './waiting';

const Who = contract('test.Who', { who: method([], z.int()) });

/** Workers are numbered from 1, and each answers with its number. */
export function startPrimary(options: ApplicationOptions, env: Record<string, string> = {}) {
  const all = { ...options, application: { name: 'workers', ...options.application } };
  const child = startNode(join(__dirname, 'worker-provider.cjs'), [JSON.stringify(all)], { env });
  let count = 0;
  const ask = (command: string, answer: string) => {
    child.process.stdin!.write(`${command}\n`);
    return child.waitFor(new RegExp(`^${answer}$`, 'm'));
  };
  return {
    child,
    fork: () => ask(`fork ${++count}`, `up ${count}`),
    /** Returns the exit code. */
    stop: async (id: number, how = 'SIGINT') => (await ask(`${how} ${id}`, `exit ${id} (\\w+)`))[1],
  };
}

/** Calls without a pause until the test ends. The method is not idempotent, so no retry hides a lost call. */
export async function keepCalling(options: ApplicationOptions, reference: ReferenceOptions = {}) {
  const app = await startApp({ module: { checkReferenceTimeout: 20_000 }, ...options });
  const proxy = await app.refer(Who, { timeout: 30_000, ...reference });
  const answerers = new Set<number>();
  const failures = new Set<string>();
  let isOver = false;
  const callers = Array.from({ length: 4 }, async () => {
    for (; !isOver; await sleep(2))
      await proxy.who().then(
        (id) => answerers.add(id),
        (error) => failures.add(error.message),
      );
  });
  onCleanup(() => ((isOver = true), Promise.all(callers)));
  return {
    failures,
    /** Waits until, from now on, each of these workers has answered. */
    async answeredBy(...ids: number[]) {
      answerers.clear();
      await eventually(() => expect([...answerers]).toEqual(expect.arrayContaining(ids)));
    },
  };
}

/** What holds for node:cluster workers in every registry. `setUp` gives the options of providers and consumers. */
export function workerSuite(setUp: () => ApplicationOptions): void {
  test.each([
    ['dubbo', 'fixed'],
    ['dubbo', 'free'],
    ['tri', 'fixed'],
    ['tri', 'free'],
  ])('over %s on a %s port, every worker gets calls, and a reload of all at once loses none', async (name, kind) => {
    const options = setUp();
    const primary = startPrimary({ ...options, protocol: { name, port: kind === 'free' ? -1 : await freePort() } });
    await Promise.all([primary.fork(), primary.fork()]);
    const { answeredBy, failures } = await keepCalling(options);
    await answeredBy(1, 2);
    const replace = (id: number, how: string) => primary.fork().then(() => primary.stop(id, how));
    expect(await Promise.all([replace(1, 'SIGINT'), replace(2, 'disconnect')])).toEqual(['0', '0']);
    await answeredBy(3, 4);
    expect([...failures]).toEqual([]);
  });

  test.each(['dubbo', 'tri'])('over %s, a consumer that may reach only the fixed port loses no call', async (name) => {
    const [options, port] = [setUp(), await freePort()];
    const primary = startPrimary({ ...options, protocol: { name, port } });
    await primary.fork();
    const routers: Record<string, Router> = { firewall: (all) => all.filter(({ record }) => record.port === port) };
    const { answeredBy, failures } = await keepCalling({ ...options, extensions: { routers } }, { router: 'firewall' });
    await answeredBy(1);
    failures.clear();
    await primary.fork();
    await primary.stop(1);
    await answeredBy(2);
    expect([...failures]).toEqual([]);
  });

  test.each(['dubbo', 'tri'])(
    'over %s, a mapped port stays listed through a reload, which loses no call',
    async (name) => {
      const [options, port] = [setUp(), await freePort()];
      const primary = startPrimary({ ...options, protocol: { name, port } }, { DUBBO_PORT_TO_REGISTRY: String(port) });
      await primary.fork();
      const { answeredBy, failures } = await keepCalling(options);
      for (const id of [1, 2]) {
        await answeredBy(id);
        await primary.fork();
        await primary.stop(id);
      }
      await answeredBy(3);
      expect([...failures]).toEqual([]);
      // A worker that came later and left first must not take the entry with it.
      await primary.fork();
      await primary.stop(4);
      await (await keepCalling(options)).answeredBy(3);
      expect(primary.child.output.match(/(?<=^.*Exported.* at )[^ ,]+/gm)).toEqual(
        Array(4).fill(`${name}://127.0.0.1:${port}`),
      );
    },
  );
}
