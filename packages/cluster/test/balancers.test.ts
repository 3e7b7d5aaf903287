import fc from 'fast-check';
import { deferred, eventually, sleep } from '../../../test-support/waiting';
import { consistentHash } from '../src/balancers/consistent-hash';
import { betterOfTwo, leastActive, shortestResponse } from '../src/balancers/least-loaded';
import { random } from '../src/balancers/random';
import { roundRobin } from '../src/balancers/round-robin';
import { altered, answerers, Rig } from './rig';

const stubs = (weights: number[]): any[] =>
  weights.map((weight, index) => ({ address: `10.0.0.${index}:20880`, weight, active: 0, responseTime: 0 }));

function shares(providers: any[], pick: () => unknown, count = 20_000): number[] {
  const picks = providers.map(() => 0);
  for (let made = 0; made < count; made++) picks[providers.indexOf(pick())]++;
  return picks.map((picked) => picked / count);
}

describe.each(Object.entries({ random, roundRobin, leastActive, shortestResponse, betterOfTwo }))(
  '%s',
  (_name, balancer) => {
    test('idle providers get calls by weight, and none at weight 0 unless all have it', () => {
      const weights = fc.array(fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 200 })), {
        minLength: 2,
        maxLength: 8,
      });
      const property = fc.property(weights, (given) => {
        const providers = stubs(given);
        const total = given.reduce((sum, weight) => sum + weight);
        shares(providers, balancer(providers), 10_000).forEach((share, index) => {
          // Seven standard deviations.
          expect(Math.abs(share - (total ? given[index] / total : 1 / given.length))).toBeLessThan(0.035);
          if (total > 0 && given[index] === 0) expect(share).toBe(0);
        });
      });
      fc.assert(property, { numRuns: 12 });
    });

    test('it follows a weight that rises', () => {
      const providers = stubs([100, 1]);
      const pick = balancer(providers);
      providers[1].weight = 100;
      expect(shares(providers, pick)[1]).toBeCloseTo(0.5, 1);
    });
  },
);

test('round robin spreads a heavy provider over the cycle', () => {
  const providers = stubs([5, 1, 1]);
  const pick = roundRobin(providers);
  expect(Array.from({ length: 14 }, () => providers.indexOf(pick())).join('')).toMatch(/^(0010200|0020100)\1$/);
});

test('the power of two choices takes a busy provider only when it draws it twice', () => {
  const providers = stubs([100, 100, 100, 100]);
  providers[0].active = 5;
  expect(shares(providers, betterOfTwo(providers))[0]).toBeCloseTo(1 / 16, 1);
});

test('consistent hashing moves only the keys of the provider that left', () => {
  const providers = stubs([1, 1, 1, 1, 1]);
  const site: any = { parameter: () => undefined };
  const [before, after] = [providers, providers.slice(1).reverse()].map((list) => consistentHash(list, site));
  const calls: any[] = Array.from({ length: 2000 }, (_, key) => ({
    method: { name: 'get' },
    args: [{ id: BigInt(key) }],
  }));
  const moved = calls.filter((call) => before(call) !== after(call));
  expect(moved).toEqual(calls.filter((call) => before(call) === providers[0]));
  expect(moved.length / calls.length).toBeCloseTo(0.2, 1);
});

test('hash.arguments and hash.nodes shape the ring', () => {
  const providers = stubs([1, 1, 1, 1, 1]);
  const ring = (parameters: Record<string, string>) => {
    const pick = consistentHash(providers, { parameter: (name: string) => parameters[name] } as any);
    return Array.from({ length: 200 }, (_, key) => providers.indexOf(pick({ method: {}, args: [key, 'same'] } as any)));
  };
  expect(new Set(ring({ 'hash.arguments': '1' })).size).toBe(1);
  expect(new Set(ring({ 'hash.arguments': '0, 1' })).size).toBe(5);
  expect(ring({ 'hash.nodes': '160' })).toEqual(ring({}));
  expect(ring({ 'hash.nodes': '8' })).not.toEqual(ring({}));
});

describe('over real providers', () => {
  const countOf = async (name: string, call: () => Promise<string>, count: number) => {
    let found = 0;
    for (let made = 0; made < count; made++) if ((await call()) === name) found++;
    return found;
  };

  test("weight counts, and a new provider's rises through its warm-up", async () => {
    const rig = new Rig();
    await rig.provider('a', { weight: 300 });
    const b = await rig.provider('b', { weight: 100, warmup: 3_600_000 });
    const { store } = await rig.consumer({ loadbalance: 'roundrobin' });
    expect(await countOf('b', () => store.read('x'), 301)).toBe(1);
    rig.add(altered(b.record, { parameters: { warmup: '1500', timestamp: String(Date.now()) } }));
    await eventually(async () => (await countOf('b', () => store.read('x'), 200)) === 50);
  });

  test('leastactive leaves a busy provider alone', async () => {
    const rig = new Rig();
    const providers = await rig.providers('abc');
    const gate = deferred();
    providers.forEach((each) => (each.behave = (key) => key === 'hold' && gate.promise));
    const { store } = await rig.consumer({ loadbalance: 'leastactive' });
    const held = store.read('hold');
    const others = await answerers(() => store.read('x'));
    gate.resolve();
    expect(others).toBe('abc'.replace(await held, ''));
  });

  test('shortestresponse prefers the quick provider', async () => {
    const rig = new Rig();
    const [slow] = await rig.providers('ab');
    slow.behave = () => sleep(300);
    const { store } = await rig.consumer({ loadbalance: 'shortestresponse' });
    expect(await countOf('b', () => store.read('x'), 100)).toBeGreaterThan(90);
  });

  test("consistenthash takes hash.arguments from the provider's method", async () => {
    const rig = new Rig();
    const methods = { write: { parameters: { 'hash.arguments': '1' } } };
    await rig.providers('abc', { loadbalance: 'consistenthash', methods });
    const { store } = await rig.consumer();
    let key = 0;
    expect(await answerers(() => store.read('same'))).toHaveLength(1);
    expect(await answerers(() => store.read(`key ${key++}`))).toBe('abc');
    expect(await answerers(() => store.write(`key ${key++}`))).toHaveLength(1);
  });
});
