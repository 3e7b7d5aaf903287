import type { ApplicationOptions } from 'beanwire';
import { join } from 'node:path';
import { freePort, startApp, tempFolder } from '../../test-support/apps';
import { openRegistry, startGreeter } from '../../test-support/registry-suite';
import { startRelay } from '../../test-support/relay';
import { eventually } from '../../test-support/waiting';
import { forwardPort, openTree, shareZooKeeper, type Tree, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let tree: Tree;
let configCenter: { address: string; namespace: string };
let root: string;

shareZooKeeper((server, client, namespace) => {
  [zookeeper, tree] = [server, client];
  configCenter = { address: zookeeper.address, namespace };
  root = `/${namespace}/config`;
});

/** What a provider publishes under these options. */
const published = async (options: ApplicationOptions) =>
  (await startGreeter('one', options)).handle.records[0].parameters;

async function watchRule(options: ApplicationOptions) {
  const { app, runtime } = await openRegistry({ registry: { address: zookeeper.address }, ...options });
  const seen: (string | undefined)[] = [];
  const undo = await runtime.configCenter!.watch('a::.configurators', (content) => seen.push(content));
  return {
    app,
    center: runtime.configCenter!,
    seen,
    undo,
    sees: (...all: unknown[]) => eventually(() => expect(seen).toStrictEqual(all)),
  };
}

describe('dubbo.properties', () => {
  test("rank below the environment and above code, the application's file above the global one", async () => {
    await tree.put(
      `${root}/dubbo/dubbo.properties`,
      'dubbo.provider.timeout=1\ndubbo.provider.weight=1\ndubbo.provider.warmup=1',
    );
    await tree.put(`${root}/greeters/dubbo.properties`, 'dubbo.provider.weight=2\ndubbo.provider.warmup=2');
    const provider = { timeout: 9, weight: 9, warmup: 9, retries: 9 };
    const parameters = await published({ configCenter, provider, env: { DUBBO_PROVIDER_WARMUP: '3' } });
    expect(parameters).toMatchObject({ timeout: '1', weight: '2', warmup: '3', retries: '9' });
  });

  test('follow group, configFile, appConfigFile and highestPriority', async () => {
    await tree.put(`${root}/team/all`, 'dubbo.provider.timeout=1\ndubbo.provider.weight=1');
    await tree.put(`${root}/greeters/own`, 'dubbo.provider.warmup=2');
    const files = { group: 'team', configFile: 'all', appConfigFile: 'own', highestPriority: false };
    const folder = tempFolder({
      'app.properties': 'dubbo.provider.timeout=9',
      'app.xml': `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:c="http://www.springframework.org/schema/context">
        <c:property-placeholder location="app.properties"/></beans>`,
    });
    const own = { xml: [join(folder, 'app.xml')], protocol: { port: -1 }, registry: { address: 'N/A' } };
    const parameters = await published({ configCenter: { ...configCenter, ...files }, ...own });
    expect(parameters).toMatchObject({ timeout: '9', weight: '1', warmup: '2' });
  });

  test('come from a registry that doubles as the config center, unless it is told not to', async () => {
    const { address } = zookeeper;
    await tree.put('/dubbo/config/dubbo/dubbo.properties', 'dubbo.provider.weight=5');
    await tree.put('/tenant/config/tenant/dubbo.properties', 'dubbo.provider.weight=6');
    expect((await published({ registry: { address } })).weight).toBe('5');
    expect((await published({ registry: { address, group: 'tenant' } })).weight).toBe('6');
    expect((await published({ registry: { address, useAsConfigCenter: false } })).weight).toBeUndefined();
  });

  test('can name the registry', async () => {
    await tree.put(`${root}/dubbo/dubbo.properties`, `dubbo.registry.address=${zookeeper.address}?group=named`);
    await startGreeter('one', { configCenter, registry: {} });
    expect(await tree.children('/named/org.example.Greeter/providers')).toHaveLength(1);
  });

  test('that were saved with a byte-order mark and CRLF read the same', async () => {
    await tree.put(`${root}/dubbo/dubbo.properties`, '\ufeffdubbo.provider.owner = Zoë\r\ndubbo.provider.weight=4\r\n');
    expect(await published({ configCenter })).toMatchObject({ owner: 'Zoë', weight: '4' });
  });

  test('with a wrong value stop the start, naming the file', async () => {
    await tree.put(`${root}/dubbo/dubbo.properties`, '\ndubbo.provider.weight=heavy');
    await expect(startApp({ configCenter })).rejects.toThrow(/dubbo\/dubbo.properties:2.*weight/);
  });

  test('that may not be read stop the start', async () => {
    await (await openTree(zookeeper, 'ada:hush')).put(`${root}/dubbo/dubbo.properties`, 'dubbo.provider.weight=4');
    await expect(startApp({ configCenter })).rejects.toThrow(/Cannot read .*dubbo.properties .*NO_AUTH/);
    expect((await published({ configCenter: { ...configCenter, username: 'ada', password: 'hush' } })).weight).toBe(
      '4',
    );
  });
});

test('a watch tells of a file that comes, changes and goes, each once, until it is undone', async () => {
  const path = `${root}/dubbo/a::.configurators`;
  const { center, seen, sees, undo } = await watchRule({ configCenter });
  expect(seen).toStrictEqual([undefined]);
  await tree.put(path, 'one');
  await sees(undefined, 'one');
  await tree.put(path, 'one');
  await tree.put(path, 'two');
  await sees(undefined, 'one', 'two');
  await tree.remove(path);
  await sees(undefined, 'one', 'two', undefined);
  await undo();
  await tree.put(path, 'three');
  expect(await center.get('a::.configurators')).toBe('three');
  expect(seen).toHaveLength(4);
});

test('a key that no node can have is a file that does not exist', async () => {
  const listener = jest.fn();
  await (await watchRule({ configCenter })).center.watch('a/../😀.tag-router', listener);
  expect(listener.mock.calls).toStrictEqual([[undefined]]);
});

test('a start while the server is down has the last properties and rules, and then catches up', async () => {
  const relay = await startRelay(zookeeper.port);
  const options = {
    configCenter: { ...configCenter, address: `zookeeper://127.0.0.1:${relay.port}` },
    application: { name: 'greeters' },
  };
  await tree.put(`${root}/dubbo/dubbo.properties`, 'dubbo.provider.weight=4');
  await tree.put(`${root}/dubbo/a::.configurators`, 'old');
  await (await watchRule(options)).app.close();
  relay.close();
  await tree.put(`${root}/dubbo/a::.configurators`, 'new');
  expect((await published(options)).weight).toBe('4');
  const { seen, sees } = await watchRule(options);
  expect(seen).toStrictEqual(['old']);
  await forwardPort(relay.port, zookeeper.port);
  await sees('old', 'new');
});

test('a config center that was never reached stops the start, unless check is false', async () => {
  const down = { address: `zookeeper://127.0.0.1:${await freePort()}`, timeout: 300 };
  await expect(startApp({ configCenter: down })).rejects.toThrow(/was not reached within 300 ms/);
  expect((await watchRule({ configCenter: { ...down, check: false } })).seen).toStrictEqual([]);
});
