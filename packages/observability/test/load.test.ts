import { withOptions } from 'beanwire';
import { eventually, failureOf } from '../../../test-support/waiting';
import { samples, shop, shopAt, shopService, startWithQos } from './support';

test('refusals, queue time and the delay of the event loop show in the metrics and the status', async () => {
  const wait = (milliseconds: number) =>
    void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  const app = await startWithQos({ metrics: {}, services: [shopService({ ref: { ...shop, wait } })] });
  const remote = await shopAt(app.port);
  await remote.wait(0);
  const results = await Promise.allSettled(
    Array.from({ length: 40 }, () => withOptions(remote, { timeout: 1000 }).wait(100)),
  );
  const refused = results.filter(
    (result) => result.status === 'rejected' && result.reason.code === 'OVERLOADED',
  ).length;
  expect(refused).toBeGreaterThan(0);

  const { text } = await app.ask('/metrics');
  const total = (name: string, labels = {}) =>
    samples(text, `beanwire_provider_${name}`, labels).reduce((a, b) => a + b);
  expect(total('refused_total')).toBeGreaterThanOrEqual(refused);
  expect([total('refused_total', { cause: 'saturated' }), total('queued_calls')]).toEqual([0, 0]);
  expect([total('queue_seconds_count')]).toEqual(samples(text, 'dubbo_provider_requests_total', { method: 'wait' }));
  expect(total('queue_seconds_bucket', { le: '0.025' })).toBeLessThan(total('queue_seconds_count'));
  expect(total('queue_seconds_sum')).toBeGreaterThan(0.09);
  expect(Number(/^nodejs_eventloop_lag_max_seconds (.*)/m.exec(text)![1])).toBeGreaterThan(0.07);

  await eventually(async () => {
    const { load, loopDelays } = JSON.parse((await app.ask('/status/json')).text);
    expect(load.points.some(([refusals]: number[]) => refusals > 0)).toBe(true);
    expect(load.points.some(([, waited]: number[]) => waited > 10)).toBe(true);
    expect(Math.max(...loopDelays)).toBeGreaterThan(70);
  });
});

test('the memory budget shows in the metrics, with what it refuses', async () => {
  const app = await startWithQos({ metrics: {}, application: { memoryBudget: 1_000_000 }, services: [shopService()] });
  await failureOf((await shopAt(app.port)).buy('x'.repeat(3_000_000)));
  const { text } = await app.ask('/metrics');
  expect(text).toMatch(/^beanwire_memory_budget_bytes 1000000$/m);
  expect(text).toMatch(/^beanwire_memory_refused_total 1$/m);
});
