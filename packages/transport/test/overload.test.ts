// Overload over real sockets. The simulation in scheduler.test.ts has the exact figures.
import { withOptions } from 'beanwire';
import { startApp } from '../../../test-support/apps';
import { startNode } from '../../../test-support/processes';
import { eventually, sleep } from '../../../test-support/waiting';

const { Costly } = require('../../../test-support/costly-provider.cjs');

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const outcomeOf = (call: Promise<unknown>) =>
  call.then(
    () => 'ok',
    ({ code, outcome }) => (code === 'OVERLOADED' && outcome === 'not-run' ? 'refused' : code),
  );
const count = (outcomes: string[], wanted: string) => outcomes.filter((outcome) => outcome === wanted).length;

describe.each(['dubbo', 'tri', 'rest'])('%s', (protocol) => {
  async function start(shedding = true) {
    const [, port] = await startNode('test-support/costly-provider.cjs', [protocol, String(shedding)]).waitFor(
      /port (\d+)/,
    );
    const connect = async (): Promise<any> => {
      const proxy: any = await (
        await startApp({})
      ).refer(Costly, { url: `${protocol}://127.0.0.1:${port}`, timeout: 30_000 });
      await proxy.started();
      return proxy;
    };
    const costly = await connect();
    return { costly, connect, within: (timeout: number): any => withOptions(costly, { timeout }) };
  }

  test.each(['work', 'workLater'])('%s serves what fits of a burst, and refuses the rest', async (name) => {
    const { costly, within } = await start();
    await costly[name]('warm-up', 0);
    const outcomes = await Promise.all(times(30, (index) => outcomeOf(within(1500)[name](`${index}`, 100))));
    expect(count(outcomes, 'ok')).toBeGreaterThanOrEqual(7);
    expect(count(outcomes, 'refused')).toBeGreaterThanOrEqual(10);
    const started: string[] = await costly.started();
    expect(started.filter((index) => outcomes[Number(index)] === 'refused')).toEqual([]);
  });

  test('a pool under five times its capacity goes on serving', async () => {
    const { within } = await start();
    const calls: Promise<string>[] = [];
    let lateSuccesses = 0;
    const query = async (isLate: boolean) => {
      const outcome = await outcomeOf(within(2000).query(100));
      if (isLate && outcome === 'ok') lateSuccesses++;
      return outcome;
    };
    // Unprotected, no call after the first second or so succeeds, however long the load lasts.
    const goesOn = () => calls.length < 400 || (lateSuccesses <= 15 && calls.length < 2000);
    for (const began = Date.now(); goesOn(); await sleep(5))
      while (calls.length < (Date.now() - began) / 10) calls.push(query(calls.length >= 200));
    const late = (await Promise.all(calls)).slice(200);
    expect(count(late, 'ok')).toBeGreaterThan(15);
    expect(count(late, 'refused')).toBeGreaterThan(100);
  });

  test('a call that is cancelled or expires while the provider is busy never starts, even without shedding', async () => {
    const { costly, within } = await start(false);
    const busy = costly.work('busy', 1500);
    await sleep(200);
    const cancelled = withOptions<any>(costly, { signal: AbortSignal.timeout(100) }).work('cancelled', 0);
    const outcomes = await Promise.all([cancelled, within(100).work('expired', 0), busy].map(outcomeOf));
    expect(outcomes).toEqual(['CANCELLED', 'TIMEOUT', 'ok']);
    await costly.work('next', 0);
    expect(await costly.started()).toEqual(['busy', 'next']);
    expect(await Promise.all(times(20, () => outcomeOf(within(500).work('', 50))))).not.toContain('refused');
  });

  test('a long queue keeps its order, and holds up no other connection', async () => {
    const { costly, connect } = await start();
    const other = await connect();
    const names = times(60, String);
    const flood = names.map((name) => costly.work(name, 20));
    await flood[0];
    await Promise.all([other.work('other', 0), ...flood]);
    const started: string[] = await costly.started();
    expect(started.indexOf('other')).toBeLessThan(50);
    expect(started.filter((name) => name !== 'other')).toEqual(names);
  });

  test('calls that wait for one another all start, and so do one-way calls that wait past any timeout', async () => {
    const { costly } = await start();
    await Promise.all(times(300, () => costly.gather(300)));
    await Promise.allSettled(times(30, (index) => withOptions<any>(costly, { timeout: 500 }).note(`${index}`, 40)));
    await eventually(async () => (await costly.started()).length === 30);
  });
});
