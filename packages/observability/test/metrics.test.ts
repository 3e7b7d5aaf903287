import { contract, genericService, method, withOptions } from 'beanwire';
import { z } from 'zod';
import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { startRelay } from '../../../test-support/relay';
import { deferred, eventually, failureOf, sleep } from '../../../test-support/waiting';
import { http, portIn, samples, Shop, shop, shopAt, shopService, startWithQos } from './support';

const scrape = async (app) => (await app.ask('/metrics')).text;
const HISTOGRAM = 'dubbo_provider_rt_milliseconds_histogram_seconds';

test("counts calls and failures by kind on both sides, under Dubbo's labels", async () => {
  const key = { group: 'eu', version: '1.0.0' };
  const provider = await startWithQos({ metrics: {}, services: [shopService(key)] });
  const consumer = await startWithQos({ metrics: { protocol: 'prometheus' }, application: { name: 'buyer' } });
  const remote = await consumer.refer(Shop, {
    ...key,
    url: `dubbo://127.0.0.1:${provider.port}`,
    timeout: 20_000,
    payload: 20_000,
  });
  expect(samples(await scrape(consumer), 'dubbo_consumer_requests_total')).toEqual([0, 0]);

  await Promise.allSettled(
    ['pear', 'plum', 'nothing', 'bug', 'rush', 7, 'x'.repeat(30_000)].map((item: any) => remote.buy(item)),
  );
  await failureOf(withOptions(remote, { timeout: 1 }).wait(300));

  const read = (text: string, side: string, names: string[]) =>
    names.flatMap((name) => samples(text, `dubbo_${side}_requests_${name}total`, { method: 'buy' }));
  const names = ['', 'succeed_', 'failed_', 'business_failed_', 'limit_', 'unknown_failed_', 'failed_codec_'];
  const { text, type } = await provider.ask('/metrics');
  expect(type).toBe('text/plain; version=0.0.4; charset=utf-8');
  expect(read(text, 'provider', names)).toEqual([6, 2, 4, 2, 1, 1, 0]);
  expect(read(await scrape(consumer), 'consumer', names)).toEqual([7, 2, 5, 2, 1, 1, 1]);
  expect(samples(await scrape(consumer), 'dubbo_consumer_requests_timeout_total', { method: 'wait' })).toEqual([1]);
  expect(text).toContain(
    'dubbo_provider_requests_total{application_module_id="1.0",application_name="shop",group="eu",interface="org.example.Shop",method="buy",version="1.0.0"} 6',
  );
});

test('counts each packed call once, whatever it took: a retry, a bad result or no connection', async () => {
  const Counter = contract('org.example.Counter', { next: method([z.int32()], z.int32(), { idempotent: true }) });
  let hasHung = false;
  const next = async (value: number) => {
    if (value === 3 && !hasHung) await new Promise(() => (hasHung = true));
    if (value === 4) await sleep(40);
    return value === 5 ? 0.5 : value;
  };
  const provider = await startWithQos({
    metrics: {},
    application: { shutwait: 100 },
    services: [{ contract: Counter, ref: { next } }],
  });
  const consumer = await startWithQos({ metrics: {} });
  const counter = await consumer.refer(Counter, { url: `dubbo://127.0.0.1:${provider.port}`, timeout: 20_000 });
  for (const value of [0, 1, 2, 4]) await counter.next(value);
  const [longest] = samples(await scrape(consumer), 'dubbo_consumer_rt_milliseconds_max');
  expect(longest).toBeGreaterThan(30);
  expect(await withOptions(counter, { timeout: 500 }).next(3)).toBe(3);
  await failureOf(counter.next(5));
  const read = async (app, side: string) => {
    const text = await scrape(app);
    return ['', 'succeed_', 'failed_', 'processing_'].flatMap((name) =>
      samples(text, `dubbo_${side}_requests_${name}total`, { method: 'next' }),
    );
  };
  expect(await read(provider, 'provider')).toEqual([7, 5, 1, 1]);
  await provider.close();
  await failureOf(counter.next(6));
  expect(await read(consumer, 'consumer')).toEqual([7, 5, 2, 0]);
});

test('tells a missing provider from a lost connection', async () => {
  const entered = deferred();
  const ref = {
    ...shop,
    buy: (_item, call) => new Promise((resolve) => entered.resolve(call.signal.addEventListener('abort', resolve))),
  };
  const relay = await startRelay((await startApp({ services: [shopService({ ref })] })).port);
  const app = await startWithQos({ metrics: {}, registry: tempRegistry() });
  await failureOf((await app.refer(Shop, { check: false, group: 'none' })).buy('pear'));
  const cut = failureOf(
    (await app.refer(Shop, { url: `dubbo://127.0.0.1:${relay.port}`, timeout: 20_000 })).buy('pear'),
  );
  await entered.promise;
  relay.resetClients();
  await cut;
  const text = await scrape(app);
  expect(
    samples(text, 'dubbo_consumer_requests_failed_service_unavailable_total', { group: 'none', method: 'buy' }),
  ).toEqual([1]);
  expect(samples(text, 'dubbo_consumer_requests_failed_network_total', { group: '', method: 'buy' })).toEqual([1]);
});

test('shows calls in flight, then their durations in the buckets that were asked for', async () => {
  const gate = deferred<string>();
  const services = [shopService({ ref: { ...shop, buy: () => gate.promise } })];
  const app = await startWithQos({ metrics: { histogram: { bucketsMs: '60000, 20' } }, services });
  const remote = await shopAt(app.port);
  const purchases = [remote.buy('a'), remote.buy('b')];
  const inFlight = async () =>
    samples(await scrape(app), 'dubbo_provider_requests_processing_total', { method: 'buy' })[0];
  await eventually(async () => (await inFlight()) === 2);
  await remote.wait(40);
  gate.resolve('');
  await Promise.all(purchases);
  expect(await inFlight()).toBe(0);

  const text = await scrape(app);
  const read = (name: string, labels = {}) => samples(text, name, { method: 'buy', ...labels });
  expect(['0.02', '60.0', '+Inf'].flatMap((le) => read(`${HISTOGRAM}_bucket`, { le }))).toEqual([0, 2, 2]);
  expect(read(`${HISTOGRAM}_count`)).toEqual([2]);
  const [min, avg, max, sum, last] = ['min', 'avg', 'max', 'sum', 'last'].flatMap((name) =>
    read(`dubbo_provider_rt_milliseconds_${name}`),
  );
  expect(min).toBeGreaterThan(30);
  expect([min, max]).toContain(last);
  expect(min + max).toBeCloseTo(sum);
  expect(avg * 2).toBeCloseTo(sum);
  expect(read(`${HISTOGRAM}_sum`)[0]).toBeCloseTo(sum / 1000);
});

test('aggregates over a window that slides', async () => {
  const metrics = {
    histogram: { bucketsMs: '10000' },
    aggregation: { enabled: true, timeWindowSeconds: 3, bucketNum: 6 },
  };
  const app = await startWithQos({ metrics, services: [shopService()] });
  await (await shopAt(app.port)).buy('pear');
  const read = (text: string, name: string) => samples(text, `dubbo_provider_${name}`, { method: 'buy' })[0];
  const text = await scrape(app);
  expect(
    ['requests_total_aggregate', 'rt_milliseconds_p50', 'rt_milliseconds_p99'].map((name) => read(text, name)),
  ).toEqual([1, 5000, 9900]);
  expect(read(text, 'qps_total')).toBeGreaterThan(0.1);
  await eventually(async () => read(await scrape(app), 'qps_total') === 0);
  expect(read(await scrape(app), 'requests_total')).toBe(1);
});

test('a peer cannot create a label value', async () => {
  const generic = { contract: genericService('org.example.Any'), ref: { $invoke: () => 'ok' } };
  const app = await startWithQos({ metrics: {}, services: [shopService(), generic] });
  const series = async () => (await scrape(app)).replace(/ \S+$/gm, '');
  const before = await series();
  const peer = await startApp({ application: { name: 'stranger' } });
  const url = `dubbo://127.0.0.1:${app.port}`;
  const invented = (name: string) => contract(name, { invented: method([], z.void()) });
  await failureOf((await peer.refer(invented('org.example.Shop'), { url })).invented());
  await failureOf((await peer.refer(invented('org.example.Invented'), { url })).invented());
  await failureOf((await peer.refer(Shop, { url, group: 'invented' })).buy('pear'));
  const anyShop = await peer.refer(genericService('org.example.Shop'), { url, timeout: 20_000 });
  await failureOf(anyShop.$invoke('invented', [], []));
  await anyShop.$invoke('buy', [], ['pear']);
  await (await peer.refer(generic.contract, { url, timeout: 20_000 })).$invoke('invented', [], []);
  expect(await series()).toBe(before);
  expect(samples(await scrape(app), 'dubbo_provider_requests_total', { method: 'buy' })).toEqual([1]);
});

test('names stay text in a label', async () => {
  const app = await startWithQos({ metrics: {}, application: { name: 'a"b\\c\nd' }, services: [shopService()] });
  expect(await scrape(app)).toContain('application_name="a\\"b\\\\c\\nd"');
});

describe('options', () => {
  const scrapeWith = async (metrics) => (await startWithQos({ metrics, services: [shopService()] })).ask('/metrics');

  test('rpc-level SERVICE leaves out the method', async () => {
    const { text } = await scrapeWith({ rpcLevel: 'SERVICE' });
    expect(samples(text, 'dubbo_provider_requests_total')).toEqual([0]);
    expect(text).not.toContain('method=');
  });

  test('enable-rpc and histogram turn their parts off', async () => {
    const { text } = await scrapeWith({ enableRpc: false });
    expect(text).toContain('process_cpu_seconds_total');
    expect(text).not.toContain('dubbo_provider');
    expect((await scrapeWith({ histogram: { enabled: false } })).text).not.toMatch(/histogram|_aggregate/);
  });

  test.each([undefined, { protocol: 'disabled' }, { prometheusExporter: { enabled: false } }])(
    '%j is off',
    async (metrics) => {
      expect(await scrapeWith(metrics)).toMatchObject({
        status: 404,
        text: expect.stringContaining('Metrics are off'),
      });
    },
  );

  test('without QoS, its port or the given one serves the metrics and nothing else', async () => {
    const [qosPort, port] = [await freePort(), await freePort()];
    await startApp({ application: { qosPort }, metrics: {} });
    const both = await startWithQos({ metrics: { port } });
    expect(portIn(both.logs.join('\n'), 'Metrics')).toBe(port);
    const metricsPort = await freePort();
    await startApp({ metrics: { prometheusExporter: { metricsPort } } });
    for (const each of [qosPort, port, metricsPort]) {
      expect((await http(each, '/metrics')).status).toBe(200);
      expect((await http(each, '/offline')).status).toBe(404);
    }
  });

  test('what cannot work says so', async () => {
    const app = await startApp({ application: { qosEnable: false }, metrics: { protocol: 'dubbo' } });
    expect(app.logs).toEqual([
      expect.stringContaining('lacks the metrics protocol "dubbo"'),
      expect.stringContaining('nothing serves the metrics'),
    ]);
    expect((await failureOf(scrapeWith({ histogram: { bucketsMs: '5,fast' } }))).message).toContain(
      '"buckets-ms" must list',
    );
  });
});
