import { freePort, startApp, tempRegistry } from '../../../test-support/apps';
import { startServer } from '../../../test-support/relay';
import { eventually, failureOf } from '../../../test-support/waiting';
import { LEGACY_MONITOR_SERVICE, MONITOR_SERVICE, monitorContract } from '../src/monitor/monitor-service';
import { Shop, shopAt, shopService } from './support';

async function startMonitor(options = {}, service = {}, name = MONITOR_SERVICE) {
  const reports: any[] = [];
  const ref = { collect: (url) => void reports.push(url) };
  const app = await startApp({ ...options, services: [{ contract: monitorContract(name), ref, ...service }] });
  /** `side` is the end that a report names: the other one. */
  const total = (figure: string, side = 'consumer') =>
    reports
      .filter(({ parameters }) => parameters[side])
      .reduce((sum, { parameters }) => sum + Number(parameters[figure]), 0);
  return { reports, total, address: `127.0.0.1:${app.port}` };
}

test('both sides report each method, each interval, and each call once', async () => {
  const { address, reports, total } = await startMonitor();
  const monitor = { address, interval: 50 };
  const provider = await startApp({
    application: { name: 'shop' },
    monitor,
    services: [shopService({ version: '2' })],
  });
  const remote = await shopAt(provider.port, { monitor }, { version: '2' });
  const counts = () => ['consumer', 'provider'].flatMap((side) => [total('success', side), total('failure', side)]);
  await Promise.all([remote.buy('pear'), remote.buy('plum'), failureOf(remote.buy('bug'))]);
  await eventually(() => expect(counts()).toEqual([2, 1, 2, 1]));
  await remote.wait(30);
  await eventually(() => expect(counts()).toEqual([3, 1, 3, 1]));

  const report = reports.find(({ parameters }) => parameters.method === 'wait' && parameters.consumer);
  expect(report).toMatchObject({
    protocol: 'count',
    host: '127.0.0.1',
    port: provider.port,
    path: 'org.example.Shop/wait',
    parameters: {
      application: 'shop',
      interface: 'org.example.Shop',
      version: '2',
      consumer: '127.0.0.1',
      'max.concurrent': '1',
    },
  });
  expect(Number(report.parameters['max.elapsed'])).toBeGreaterThan(25);
  expect(reports.find(({ parameters }) => parameters.provider).parameters.provider).toBe(`127.0.0.1:${provider.port}`);
});

test('finds the monitor through the registry, by group and version, and reports the rest at close', async () => {
  const registry = tempRegistry();
  const key = { group: 'ops', version: '3' };
  const { total } = await startMonitor({ registry }, key);
  const provider = await startApp({ registry, monitor: { protocol: 'registry', ...key }, services: [shopService()] });
  await (await shopAt(provider.port)).buy('pear');
  expect(total('success')).toBe(0);
  await provider.close();
  expect(total('success')).toBe(1);
});

test("the address's path names Dubbo 2.6's interface", async () => {
  const { address, total } = await startMonitor({}, {}, LEGACY_MONITOR_SERVICE);
  const app = await startApp({
    monitor: { address: `${address}/${LEGACY_MONITOR_SERVICE}`, protocol: 'dubbo' },
    services: [shopService()],
  });
  await (await shopAt(app.port)).buy('pear');
  await app.close();
  expect(total('success')).toBe(1);
});

test('a service, a module or the application chooses its monitor, or none', async () => {
  const [shared, own] = [await startMonitor(), await startMonitor()];
  const groups = { byId: 'main', byAddress: own.address, off: 'false', unset: undefined };
  const services = Object.entries(groups).map(([group, monitor]) => shopService({ group, monitor }));
  const reportedGroups = async (options) => {
    const app = await startApp({
      monitor: { id: 'main', address: shared.address, default: false },
      consumer: { monitor: 'false' },
      services,
      ...options,
    });
    for (const group of Object.keys(groups)) await (await app.refer(Shop, { group })).buy('pear');
    await app.close();
    return [shared, own].map(({ reports }) =>
      reports
        .splice(0)
        .map(({ parameters }) => parameters.group)
        .sort(),
    );
  };
  expect(await reportedGroups({})).toEqual([['byId'], ['byAddress']]);
  expect(await reportedGroups({ application: { monitor: 'main' } })).toEqual([['byId', 'unset'], ['byAddress']]);
  expect(await reportedGroups({ application: { monitor: 'main' }, module: { monitor: own.address } })).toEqual([
    ['byId'],
    ['byAddress', 'unset'],
  ]);
});

test('a monitor that is down touches no call, and hears of them when it is back', async () => {
  const port = await freePort();
  const provider = await startApp({
    monitor: { address: `dubbo://127.0.0.1:${port}`, interval: 20 },
    services: [shopService()],
  });
  const remote = await shopAt(provider.port);
  await remote.buy('pear');
  await eventually(() => provider.logs.some((line) => line.startsWith('warn: Cannot report to the monitor')));
  expect(await remote.buy('plum')).toBe('one plum');
  const { total } = await startMonitor({ protocol: { port } });
  await eventually(() => total('success') === 2);
  expect(provider.logs.filter((line) => line.includes('Cannot report'))).toHaveLength(1);
});

test.each(['mute', 'malformed'])('a %s monitor holds up neither calls nor the close', async (kind) => {
  const address = kind === 'mute' ? `127.0.0.1:${(await startServer(() => undefined)).port}` : 'not an address';
  const provider = await startApp({
    application: { shutwait: 1000 },
    monitor: { address, interval: 10 },
    services: [shopService()],
  });
  const remote = await shopAt(provider.port);
  for (let round = 0; round < 5; round++) await remote.wait(10);
  await provider.close();
  expect(provider.state).toBe('stopped');
});
