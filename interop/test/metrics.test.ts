import { spawnSync } from 'node:child_process';
import { converse, http, samples, startWithQos } from '../../packages/observability/test/support';
import { freePort } from '../../test-support/apps';
import { ROOT } from '../../test-support/processes';
import { eventually, failureOf } from '../../test-support/waiting';
import { Relay, relayAt, startJavaRelay } from '../support/java-relay';

let ours: Awaited<ReturnType<typeof startWithQos>>;
let javaQos: number;

/** TypeScript calls Java, which calls TypeScript, so that each has both sides. */
beforeAll(async () => {
  const ref = { pass: (text) => text, fail: () => Promise.reject(new Error('no')) };
  ours = await startWithQos({
    metrics: { aggregation: { enabled: true } },
    application: { name: 'a "b" \\ é\n' },
    services: [{ contract: Relay, ref, version: '1.0.0' }],
  });
  javaQos = await freePort();
  const properties = {
    'dubbo.application.qos-enable': true,
    'dubbo.application.qos-port': javaQos,
    'dubbo.metrics.protocol': 'prometheus',
    'dubbo.metrics.enable-rpc': true,
    'dubbo.metrics.enable-collector-sync': true,
    'dubbo.metrics.collector-sync-period': 1,
    'dubbo.metrics.aggregation.enabled': true,
    'dubbo.metrics.histogram.enabled': true,
    'dubbo.metrics.use-global-registry': true,
  };
  const java = await startJavaRelay(properties, { next: `dubbo://127.0.0.1:${ours.port}` });
  for (const port of [java.port, ours.port])
    await failureOf((await ours.refer(Relay, relayAt(`dubbo://127.0.0.1:${port}`))).fail('no'));
  await (await ours.refer(Relay, relayAt(`dubbo://127.0.0.1:${java.port}`))).pass('a');
});

const promtool = (input: string) =>
  spawnSync(`${ROOT}/interop/target/promtool`, ['check', 'metrics'], { input, encoding: 'utf8' });

test("promtool reads the metrics, and remarks only on Dubbo's choice of names", async () => {
  const { text } = await ours.ask('/metrics');
  const { status, stderr } = promtool(text);
  // 1 is a parse error; 3 is style.
  expect(status).toBe(3);
  const dubbosNames =
    /^dubbo_(provider|consumer)_(rt_\w*milliseconds\w*|requests_processing_total|qps_total) (use base unit|.*suffix|.*include type)/;
  expect(
    stderr
      .trim()
      .split('\n')
      .filter((line) => !dubbosNames.test(line)),
  ).toEqual([]);
  expect(promtool(text.replaceAll('\\"', '"')).status).toBe(1);
});

test('the same calls give the names, types, labels and counts that Java gives', async () => {
  const describe = (text: string) =>
    new Set(
      [...text.matchAll(/^(dubbo_(?:provider|consumer)_\w+)\{(.*interface="org.example.ops.Relay".*)\}/gm)].map(
        ([, name, labels]) => {
          const type = new RegExp(`# TYPE ${name} (\\w+)`).exec(text)?.[1] ?? 'histogram';
          return `${name} ${type} ${labels.match(/\w+(?==")/g)!.sort()}`;
        },
      ),
    );
  const java = await eventually(async () => {
    const { text } = await http(javaQos, '/metrics');
    expect(text).toContain('dubbo_consumer_rt_milliseconds_max');
    expect(text).toContain('dubbo_provider_rt_milliseconds_max');
    return text;
  });
  const { text } = await ours.ask('/metrics');
  const own = describe(text);
  expect([...describe(java)].filter((line) => !own.has(line))).toEqual([]);
  const counts = (all: string) =>
    ['total', 'succeed_total', 'failed_total', 'business_failed_total'].flatMap((name) =>
      ['pass', 'fail'].flatMap((method) =>
        samples(all, `dubbo_provider_requests_${name}`, { method, group: '', version: '1.0.0' }),
      ),
    );
  expect(counts(text)).toEqual(counts(java));
  expect(counts(text)).toEqual([1, 1, 1, 0, 0, 1, 0, 1]);
});

test('QoS answers as Java does', async () => {
  const answers = async (port: number) => {
    const texts: string[] = [];
    for (const path of ['/live', '/ready', '/startup', '/offline/none', '/offline', '/online', '/ps/1'])
      texts.push((await http(port, path)).text);
    const headings = (await http(port, '/ls')).text.match(/As \w+ side:|\w+ Service Name|PUB|NUM/g);
    return [texts, headings, (await http(port, '/nope')).status, (await converse(port, 'live\r\nquit\r\n')).slice(-17)];
  };
  expect(await answers(ours.qos)).toEqual(await answers(javaQos));
});
