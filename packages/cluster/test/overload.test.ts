import { RpcError, withOptions } from 'beanwire';
import { SHEDDING_NOTE } from '#core';
import { deferred, eventually, failureOf, sleep } from '../../../test-support/waiting';
import { adaptive } from '../src/balancers/least-loaded';
import { PeakLatency } from '../src/peak-latency';
import { FIRST, Rig } from './rig';

/** Options for a provider that refuses the key "refused", with that reason. */
function refusing(reason: string) {
  const provider = (next: any) => (call: any) =>
    call.args[0] === 'refused' ? Promise.reject(new RpcError('OVERLOADED', reason)) : next(call);
  return { extensions: { filters: { refusing: { always: true, provider } } } };
}

describe('a provider that sheds calls', () => {
  test('stays in, and its calls go elsewhere without using up the retry budget', async () => {
    const rig = new Rig();
    await rig.provider('a', {}, refusing(SHEDDING_NOTE));
    await rig.provider('b');
    const { store, usable } = await rig.consumer({ loadbalance: 'first' }, FIRST);
    for (let made = 0; made < 300; made++) expect(await store.write('refused')).toBe('b');
    expect([usable(), await store.write('x')]).toEqual([2, 'a']);
  });

  async function refusedBesideFour(reason: string, reference = {}) {
    const rig = new Rig();
    const provider = await rig.provider('a', {}, refusing(reason));
    const gate = deferred();
    provider.behave = (key) => key === 'held' && gate.promise;
    const { store } = await rig.consumer(reference);
    const held = Promise.all([1, 2, 3, 4].map(() => store.write('held')));
    await failureOf(store.write('refused'));
    return { store, provider, release: () => (gate.resolve(), held) };
  }

  test('gets no more calls at once than it kept, until those end', async () => {
    const { store, provider, release } = await refusedBesideFour(SHEDDING_NOTE);
    expect(await failureOf(store.write('extra'))).toMatchObject({ code: 'OVERLOADED', outcome: 'not-run' });
    expect(await withOptions(store, { timeout: 50_000 }).write('patient')).toBe('a');
    expect(await store.read('another method')).toBe('a');
    await release();
    await Promise.all(Array.from({ length: 20 }, () => store.write('burst')));
    expect(provider.calls).not.toContain('extra');
  });

  test('is tried again after a moment', async () => {
    const { store, release } = await refusedBesideFour(SHEDDING_NOTE);
    await eventually(() => store.write('extra'));
    await release();
  });

  test.each([
    ['the refusal has another cause', 'this tenant is over its quota.', {}],
    ['the reference turns shedding off', SHEDDING_NOTE, { shedding: false }],
  ])('is not spared if %s', async (_title, reason, reference) => {
    const { store, release } = await refusedBesideFour(reason, reference);
    expect(await store.write('extra')).toBe('a');
    await release();
  });
});

describe('adaptive', () => {
  /** Returns the way to make calls at that rate on a simulated clock, which gives each provider's share of them. */
  function cluster(rate: number, latencies: number[], weights = latencies.map(() => 100)) {
    const traffic = { attempts: 0, providerCount: latencies.length };
    let now = 0;
    let replies: { at: number; arrive(): void }[] = [];
    const providers: any[] = weights.map((weight) => ({
      weight,
      active: 0,
      peak: new PeakLatency(traffic),
      get peakResponseTime() {
        return this.active > 0 ? this.peak.last : this.peak.at(now);
      },
    }));
    const pick = adaptive(providers);
    return (calls: number) => {
      const shares = latencies.map(() => 0);
      for (let made = 0; made < calls; made++, now += 1000 / rate, traffic.attempts++) {
        replies = replies.filter(({ at, arrive }) => at > now || void arrive());
        const chosen: any = pick();
        const index = providers.indexOf(chosen);
        const latency = latencies[index] * (0.75 + Math.random() / 2);
        const at = now + latency;
        shares[index] += 1 / calls;
        chosen.active++;
        replies.push({ at, arrive: () => (chosen.active--, chosen.peak.record(at, latency)) });
      }
      return shares;
    };
  }

  test.each([5, 200, 2000])('at %d calls a second, one 60 times slower gets under 1%% until it recovers', (rate) => {
    const latencies = [2, 2, 120];
    const call = cluster(rate, latencies);
    expect(call(5000)[2]).toBeLessThan(0.01);
    latencies[2] = 2;
    call(Math.max(1000, 6 * rate));
    expect(call(5000)[2]).toBeGreaterThan(0.15);
  });

  test('a light weight gets few calls, and weight 0 none', () => {
    const [, , light, none] = cluster(1000, [5, 5, 5, 5], [100, 100, 5, 0])(5000);
    expect([light < 0.05, none]).toEqual([true, 0]);
  });

  test('a pick looks at a few providers, however many there are', () => {
    let looks = 0;
    const providers = Array.from({ length: 10_000 }, () => ({ weight: 1, active: 0, peakResponseTime: 1 }));
    const pick = adaptive(new Proxy(providers, { get: (all, key) => (looks++, Reflect.get(all, key)) }) as any);
    looks = 0;
    pick();
    expect(looks).toBeLessThan(6);
  });

  test('over real providers it leaves a slow one alone, and comes back to it', async () => {
    const rig = new Rig();
    const [slow] = await rig.providers('abc');
    slow.behave = () => sleep(1000);
    const { store } = await rig.consumer({ loadbalance: 'adaptive' });
    for (let made = 0; made < 300; made++) await store.read('x');
    expect(slow.calls.length).toBeLessThan(3);
    slow.behave = undefined;
    await eventually(
      async () => (await Promise.all([1, 2, 3].map(() => store.read('x')))) && slow.calls.length > 20,
      40_000,
    );
  });
});
