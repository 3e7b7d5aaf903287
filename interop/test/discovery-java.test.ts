import type { ApplicationOptions } from 'beanwire';
import { freePort, startApp } from '../../test-support/apps';
import { answerers, Greeter, openRegistry, startGreeter } from '../../test-support/registry-suite';
import { eventually } from '../../test-support/waiting';
import { startJavaGreeter, type Peer, type PeerOptions } from '../support/java-greeter';
import { openTree, startZooKeeper, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let registry: { address: string };

beforeAll(async () => {
  zookeeper = await startZooKeeper();
  registry = { address: zookeeper.address };
});

const startPeer = (name: string, options?: PeerOptions) => startJavaGreeter(zookeeper.address, name, options);

type Migration = 'APPLICATION_FIRST' | 'FORCE_INTERFACE' | 'FORCE_APPLICATION';

async function refer(group: string, migration?: Migration, options: ApplicationOptions = {}, reference = {}) {
  const app = await startApp({
    registry,
    application: { name: 'caller', serviceDiscovery: { migration } },
    ...options,
  });
  const greeter = await app.refer(Greeter, { group, timeout: 20_000, ...reference });
  const reaches = (...names: string[]) => eventually(async () => expect(await answerers(greeter)).toEqual(names));
  return { app, reaches };
}

const offer = (name: string, group: string, application = {}, options: ApplicationOptions = {}) =>
  startGreeter(name, { registry, application: { name: `node-${group}`, ...application }, ...options }, { group });

describe('Dubbo 3.3', () => {
  let consumer: Peer;
  let providers: Peer[];

  beforeAll(async () => {
    const sameApplication = { offers: 'four', properties: { 'dubbo.application.name': 'java-four' } };
    [consumer, ...providers] = await Promise.all([
      startPeer('java-consumer'),
      startPeer('java-1', sameApplication),
      startPeer('java-2', sameApplication),
    ]);
  });

  describe('with two Java and two beanwire providers', () => {
    const all = ['java-1', 'java-2', 'node-1', 'node-2'];
    let nodes: Awaited<ReturnType<typeof offer>>[];
    let ours: Awaited<ReturnType<typeof refer>>;
    const bothReach = (...names: string[]) =>
      consumer.reaches({ group: 'four' }, ...names).then(() => ours.reaches(...names));

    beforeAll(async () => {
      nodes = [await offer('node-1', 'four'), await offer('node-2', 'four')];
      ours = await refer('four');
    });

    test('a default Java consumer and a beanwire consumer each reach all four, each listed once', async () => {
      await bothReach(...all);
      expect(ours.app.references[0].providers).toHaveLength(4);
      expect(ours.app.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
    });

    test.each(['FORCE_INTERFACE', 'FORCE_APPLICATION'] as const)('so do both under %s', async (step) => {
      await consumer.reaches({ group: 'four', 'migration.step': step }, ...all);
      await (await refer('four', step)).reaches(...all);
    });

    test('a routing rule moves both alike', async () => {
      const tree = await openTree(zookeeper);
      const path = '/dubbo/config/dubbo/org.example.Greeter::four.condition-router';
      const ports = `${providers[0].port},${nodes[1].port}`;
      const rule = `configVersion: v3.0\nscope: service\nkey: org.example.Greeter::four\nforce: true\nenabled: true\n`;
      await tree.put(path, `${rule}conditions:\n  - method = sayHello => port = ${ports}\n`);
      await bothReach('java-1', 'node-2');
      await tree.remove(path);
      await bothReach(...all);
    });

    test('an override moves both alike', async () => {
      const tree = await openTree(zookeeper);
      const path = '/dubbo/config/dubbo/org.example.Greeter::four.configurators';
      const drain = (port: number) =>
        `  - side: provider\n    addresses: ["127.0.0.1:${port}"]\n    parameters:\n      weight: 0\n`;
      const rule = `configVersion: v3.0\nscope: service\nkey: four/org.example.Greeter\nenabled: true\n`;
      await tree.put(path, `${rule}configs:\n${drain(providers[0].port)}${drain(nodes[1].port)}`);
      await bothReach('java-2', 'node-1');
      await tree.remove(path);
      await bothReach(...all);
    });

    test('a beanwire provider that goes offline, or stops, loses the calls of both', async () => {
      await nodes[0].handle.setOnline(false);
      await bothReach('java-1', 'java-2', 'node-2');
      await nodes[0].handle.setOnline(true);
      await nodes[1].close();
      await bothReach('java-1', 'java-2', 'node-1');
    });

    test("a Java provider's definition is read, and ours has the same types", async () => {
      const found = await (await openRegistry({ registry })).registry.definitions!('org.example.Greeter');
      const [java, node] = ['java-four', 'node-four'].map((name) => found.find((each) => each.application === name)!);
      expect(java.group).toBe('four');
      const { parameters: _parameters, ...types } = node.definition as Record<string, unknown>;
      expect(java.definition).toMatchObject(types);
    });
  });

  test.each([
    ['interface', 'local'],
    ['instance', 'local'],
    ['instance', 'remote'],
  ])('a default Java consumer finds register-mode %s with %s metadata', async (registerMode, metadataType) => {
    const group = `${registerMode}-${metadataType}`;
    await offer('node', group, { registerMode, metadataType });
    await consumer.reaches({ group }, 'node');
  });

  test('a Java consumer finds an unmapped application by provided-by, and its metadata on another port', async () => {
    const application = { registerMode: 'instance', metadataServicePort: await freePort() };
    await offer('node', 'unmapped', application, { registry: { ...registry, useAsMetadataCenter: false } });
    await consumer.reaches({ group: 'unmapped', 'provided-by': 'node-unmapped' }, 'node');
  });
});

test('Dubbo 3.3 with only tri, and only at the application level, both ways', async () => {
  const properties = { 'dubbo.protocol.name': 'tri', 'dubbo.application.register-mode': 'instance' };
  const java = await startPeer('java-tri', { offers: 'java-tri', properties });
  await (await refer('java-tri')).reaches('java-tri');
  await offer('node', 'tri', { registerMode: 'instance' }, { protocol: { name: 'tri', port: -1 } });
  await java.reaches({ group: 'tri' }, 'node');
});

test("Dubbo 3.3 with registry-type=service, a registry's group, credentials and remote metadata, both ways", async () => {
  const address = `${zookeeper.address.replace('//', '//ada:hush@')}?registry-type=service`;
  const properties = {
    'dubbo.registry.address': address,
    'dubbo.registry.group': 'tenant',
    'dubbo.application.metadata-type': 'remote',
  };
  // Both take their weight from the config center that the registry doubles as.
  const tree = await openTree(zookeeper);
  await tree.put('/tenant/config/tenant/dubbo.properties', 'dubbo.provider.weight=77');
  const java = await startPeer('java-remote', { offers: 'java-remote', properties });
  const options = { registry: { address, group: 'tenant' } };
  await (await refer('java-remote', undefined, options)).reaches('java-remote');
  await offer('node', 'tenant', {}, options);
  await java.reaches({ group: 'tenant' }, 'node');
  const providers = (await (await openRegistry(options)).registry.list!()).filter(({ port }) => port > 0);
  expect(providers.map(({ parameters }) => parameters.weight)).toEqual(['77', '77']);
  for (const name of ['java-remote', 'node-tenant'])
    await expect(tree.children(`/tenant/${name}`)).rejects.toThrow('NO_AUTH');
});

test.each([
  ['3.2', ['FORCE_INTERFACE', 'FORCE_APPLICATION']],
  ['2.7', ['FORCE_INTERFACE']],
  ['2.6', ['FORCE_INTERFACE']],
] as const)('Dubbo %s, both ways, under %j and by default', async (release, steps) => {
  const name = `java-${release}`;
  const group = `for-${release}`;
  await offer('node', group);
  const java = await startPeer(name, { profile: `dubbo-${release}`, offers: name });
  await java.reaches({ group }, 'node');
  await (await refer(name)).reaches(name);
  for (const step of steps) {
    await java.reaches({ group, 'migration.step': step }, 'node');
    await (await refer(name, step)).reaches(name);
  }
});

test('Dubbo 3.3 and beanwire meet under a rootPath, and both ignore the path of an address', async () => {
  const address = `${zookeeper.address}/ignored?rootPath=/apps`;
  const options = { registry: { address } };
  await offer('node', 'rooted', { registerMode: 'instance' }, options);
  const properties = { 'dubbo.registry.address': address, 'dubbo.application.register-mode': 'instance' };
  // A Java application that offers the service itself would only call itself.
  const [consumer] = await Promise.all([
    startPeer('java-caller', { properties }),
    startPeer('java', { offers: 'rooted', properties }),
  ]);
  await consumer.reaches({ group: 'rooted', 'migration.step': 'FORCE_APPLICATION' }, 'java', 'node');
  await (await refer('rooted', 'FORCE_APPLICATION', options)).reaches('java', 'node');
  expect(await (await openTree(zookeeper)).children('/apps')).toEqual(expect.arrayContaining(['java', 'node-rooted']));
});
