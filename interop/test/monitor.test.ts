import { shopAt, shopService } from '../../packages/observability/test/support';
import { freePort, startApp } from '../../test-support/apps';
import { startJava } from '../support/java';
import { servingAt } from '../support/java-relay';

test.each([
  ['dubbo-3.3', 'ops/monitor', 'MonitorMain', ''],
  ['dubbo-2.7', 'ops/monitor', 'MonitorMain', ''],
  ['dubbo-2.6', 'ops/legacy-monitor', 'LegacyMonitorMain', '/com.alibaba.dubbo.monitor.MonitorService'],
])("%s's MonitorService reads the statistics", async (profile, source, main, path) => {
  const port = await freePort();
  const java = startJava({ profile, sources: [source], main: `org.example.ops.${main}`, properties: servingAt(port) });
  await java.waitFor(/READY/, 150_000);
  const monitor = { address: `dubbo://127.0.0.1:${port}${path}`, interval: 100 };
  const app = await startApp({ application: { name: 'shop' }, monitor, services: [shopService()] });
  await (await shopAt(app.port)).buy('pear');

  const [, success, text] = await java.waitFor(/COLLECTED (\S+) (\S+)\n/);
  const url = new URL(text);
  expect([success, url.protocol, url.host, url.pathname]).toEqual([
    '1',
    'count:',
    `127.0.0.1:${app.port}`,
    '/org.example.Shop/buy',
  ]);
  expect(Object.fromEntries(url.searchParams)).toMatchObject({
    application: 'shop',
    method: 'buy',
    consumer: '127.0.0.1',
    failure: '0',
    'max.concurrent': '1',
  });
});
