import { contract, method, type ApplicationOptions } from 'beanwire';
import { z } from 'zod';
import { freePort, startApp } from '../../test-support/apps';
import {
  answerers,
  consumerRecord,
  follow,
  Greeter,
  openRegistry,
  startGreeter,
} from '../../test-support/registry-suite';
import { startRelay } from '../../test-support/relay';
import { eventually, failureOf } from '../../test-support/waiting';
import { forwardPort, shareZooKeeper, type Tree, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let tree: Tree;
let registry: { address: string; group: string };
let root: string;

shareZooKeeper((server, client, group) => {
  [zookeeper, tree] = [server, client];
  registry = { address: zookeeper.address, group };
  root = `/${group}`;
});

const instanceOnly = { registerMode: 'instance' } as const;
const Other = contract('org.example.Other', { ping: method([], z.void()) });
const instanceAt = async (port: number) => JSON.parse((await tree.text(`${root}/greeters/127.0.0.1:${port}`))!);
const revisionAt = async (port: number) => (await instanceAt(port)).payload.metadata['dubbo.metadata.revision'];
const warningsOf = ({ logs }: { logs: string[] }) => logs.filter((line) => !line.startsWith('info'));
const counts = async () => [
  (await tree.children(`${root}/org.example.Greeter/providers`)).length,
  (await tree.children(`${root}/greeters`)).length,
];

async function watch(options: ApplicationOptions = {}, consumer = consumerRecord()) {
  const opened = await openRegistry({ registry, ...options });
  return { ...opened, ...(await follow(opened.registry, consumer)) };
}

describe('a provider', () => {
  test("is at both levels by default, in Dubbo's paths", async () => {
    const { port } = await startGreeter(
      'one',
      { registry: { address: zookeeper.address } },
      { group: 'g', version: '1' },
    );
    expect(await tree.children('/dubbo/org.example.Greeter/providers')).toEqual([
      expect.stringMatching(`^dubbo%3A%2F%2F127.0.0.1%3A${port}%2Forg.example.Greeter%3Fapplication%3Dgreeters%26`),
    ]);
    expect(await tree.children('/services/greeters')).toEqual([`127.0.0.1:${port}`]);
    expect(await tree.text('/dubbo/mapping/org.example.Greeter')).toBe('greeters');
    expect(await tree.children('/dubbo/metadata/org.example.Greeter/1/g/provider')).toEqual(['greeters']);
    expect(await tree.children('/dubbo/metadata')).toEqual(['org.example.Greeter']);
  });

  test.each([
    [{ registerMode: 'interface' }, {}, [1, 0]],
    [{ registerMode: 'instance' }, {}, [0, 1]],
    [{ registerMode: 'instance' }, { registerMode: 'all' }, [1, 1]],
    [{}, { registryType: 'service' }, [0, 1]],
    [{}, { registryType: 'interface' }, [1, 0]],
    [{ registerMode: 'all' }, { registryType: 'service' }, [1, 1]],
  ] as const)(
    'with application %j and registry %j has %j nodes at the two levels',
    async (application, own, wanted) => {
      await startGreeter('one', { application, registry: { ...registry, ...own } });
      expect(await counts()).toEqual(wanted);
    },
  );

  test('has left both levels when offline returns, and before a stop drains', async () => {
    const app = await startApp({ registry, application: { name: 'greeters' } });
    let whileDraining: number[] | undefined;
    const sayHello = async () => {
      void app.close();
      await eventually(async () => expect((whileDraining = await counts())).toEqual([0, 0]), 5000);
      return 'late';
    };
    const handle = await app.export(Greeter, { sayHello });
    await handle.setOnline(false);
    expect(await counts()).toEqual([0, 0]);
    await handle.setOnline(true);
    expect(await counts()).toEqual([1, 1]);
    const greeter = await (await startApp({ registry })).refer(Greeter, { timeout: 20_000 });
    expect(await greeter.sayHello('Ada')).toBe('late');
    expect(whileDraining).toEqual([0, 0]);
  });

  test('takes one service offline, and keeps its others at the application level', async () => {
    const app = await startGreeter('one', { registry, application: instanceOnly });
    await app.export(Other, { ping: async () => undefined });
    const [greeters, others] = [await watch(), await watch({}, consumerRecord({ interface: 'org.example.Other' }))];
    expect([greeters.ports(), others.ports()]).toEqual([[app.port], [app.port]]);
    await app.handle.setOnline(false);
    await greeters.reaches();
    expect(others.lists.map((list) => list.length)).not.toContain(0);
  });

  test.each(['together', 'one by one'])(
    'of 1,000 services, exported %s, writes its instance a few times',
    async (how) => {
      const app = await startApp({ registry, application: { name: 'greeters' } });
      const exportOne = (n: number) => app.export(Greeter, { sayHello: async () => String(n) }, { group: `g${n}` });
      const numbers = Array.from({ length: 1000 }, (_, n) => n);
      const began = Date.now();
      if (how === 'together') await Promise.all(numbers.map(exportOne));
      else for (const n of numbers) await exportOne(n);
      const seen = await watch({ application: { serviceDiscovery: { migration: 'FORCE_APPLICATION' } } });
      await eventually(() => expect(seen.ports()).toHaveLength(1000));
      const [name] = await tree.children(`${root}/greeters`);
      const writes = (await tree.link.read(`${root}/greeters/${name}`))!.version + 1;
      expect(writes).toBeLessThanOrEqual(how === 'together' ? 1 : 6 + (Date.now() - began) / 1000);
      await app.close();
      await eventually(async () => expect(await counts()).toEqual([0, 0]));
    },
  );

  test('is added to a mapping beside others that start at the same time, and again if it is lost', async () => {
    const path = `${root}/mapping/org.example.Greeter`;
    const names = ['a', 'b', 'c', 'd', 'e', 'f'];
    const mapped = async () => (await tree.text(path))?.split(',').sort();
    await tree.put(path, 'java');
    await Promise.all(names.map((name) => startGreeter(name, { registry, application: { name } })));
    expect(await mapped()).toEqual([...names, 'java']);
    await tree.remove(path);
    await eventually(async () => expect(await mapped()).toEqual(names));
  });

  test('in two registries has one MetadataService for both', async () => {
    const second = { ...registry, group: `${registry.group}-b` };
    const app = await startApp({ application: instanceOnly, registries: { first: registry, second } });
    const { records } = await app.export(Greeter, { sayHello: async () => 'one' });
    for (const each of [registry, second]) expect((await watch({ registry: each })).ports()).toEqual([records[0].port]);
  });

  test('serves metadata beside a service that has a context path, or on the port that is set', async () => {
    const metadataServicePort = await freePort();
    const beside = await startGreeter('one', {
      registry,
      application: instanceOnly,
      protocol: { port: -1, contextpath: 'x' },
    });
    const apart = await startGreeter('two', { registry, application: { ...instanceOnly, metadataServicePort } });
    const portOf = async (port: number) =>
      Number(JSON.parse((await instanceAt(port)).payload.metadata['dubbo.metadata-service.url-params']).port);
    expect([await portOf(beside.port), await portOf(apart.port)]).toEqual([beside.port, metadataServicePort]);
    const greeter = await (await startApp({ registry })).refer(Greeter);
    await eventually(async () => expect(await answerers(greeter)).toEqual(['one', 'two']));
  });

  test('serves metadata over the protocol that is set', async () => {
    const { port } = await startGreeter('one', {
      registry,
      application: { ...instanceOnly, metadataServiceProtocol: 'tri' },
    });
    expect((await instanceAt(port)).payload.metadata['dubbo.metadata-service.url-params']).toContain(
      '"protocol":"tri"',
    );
    expect((await watch()).ports()).toEqual([port]);
  });
});

describe('a consumer', () => {
  test.each([
    [undefined, ['both', 'instance', 'interface']],
    ['APPLICATION_FIRST', ['both', 'instance', 'interface']],
    ['FORCE_INTERFACE', ['both', 'interface']],
    ['FORCE_APPLICATION', ['both', 'instance']],
  ] as const)('with migration %s sees %j, each once', async (migration, wanted) => {
    const ports: Record<string, number> = {};
    for (const [name, registerMode] of [
      ['both', 'all'],
      ['instance', 'instance'],
      ['interface', 'interface'],
    ] as const)
      ports[name] = (await startGreeter(name, { registry, application: { registerMode } })).port;
    const seen = await watch({ application: { serviceDiscovery: { migration } } });
    expect(seen.ports()).toEqual(wanted.map((name) => ports[name]).sort((a, b) => a - b));
  });

  test('gets the same record from either level', async () => {
    await startGreeter(
      'one',
      { registry },
      { group: 'g', version: '1', token: true, methods: { sayHello: { timeout: 7 } } },
    );
    const [first, second] = await Promise.all(
      (['interface', 'service'] as const).map((registryType) => watch({ registry: { ...registry, registryType } })),
    );
    expect(first.lists[0][0].parameters).toMatchObject({ 'sayHello.timeout': '7', application: 'greeters' });
    expect(second.lists).toEqual(first.lists);
  });

  test.each(['providedBy', 'services'])('finds an application with no mapping by %s', async (option) => {
    const unmapped = { ...registry, useAsMetadataCenter: false };
    await startGreeter('one', { registry: unmapped, application: instanceOnly });
    const app = await startApp({ registry });
    expect(await failureOf(app.refer(Greeter))).toMatchObject({ message: expect.stringMatching(/no provider/i) });
    expect(await (await app.refer(Greeter, { [option]: ['greeters'] })).sayHello('Ada')).toBe('one');
  });

  describe('of instances that others wrote', () => {
    let port: number;
    let model: any;
    /** A copy of the real instance on another loopback address, whose metadata is served at `metadataPort`. */
    const put = (name: number, metadataPort: number, metadata = {}) => {
      const urlParams = JSON.stringify({ protocol: 'dubbo', port: String(metadataPort) });
      const all = { ...model.payload.metadata, 'dubbo.metadata-service.url-params': urlParams, ...metadata };
      const text = JSON.stringify({ ...model, address: `127.0.0.${name}`, payload: { metadata: all } });
      return tree.put(`${root}/greeters/127.0.0.${name}:${port}`, text);
    };

    beforeEach(async () => {
      ({ port } = await startGreeter('one', { registry, application: instanceOnly }));
      model = await instanceAt(port);
    });

    test('fetches a revision once, from an instance that answers', async () => {
      await put(2, await freePort());
      await put(3, await freePort());
      const seen = await watch();
      await put(4, await freePort());
      await eventually(() => expect(seen.ports()).toHaveLength(4));
      expect(warningsOf(seen.app)).toEqual([]);
    });

    test('skips a malformed one with one warning, and one that offers nothing with none', async () => {
      await tree.put(`${root}/greeters/bad:1`, '{"address": 7, "port": 1, "token": "hush"}');
      await tree.put(`${root}/greeters/bad:2`, JSON.stringify({ ...model, address: 'a/b?c', port: 2 }));
      await put(2, port, { 'dubbo.metadata.revision': '0' });
      await tree.put(`${root}/mapping/org.example.Greeter`, ' greeters , .. ,');
      const seen = await watch();
      await put(3, port);
      await seen.reaches(port, port);
      expect(warningsOf(seen.app)).toEqual([
        'warn: Skipped the application ".." of org.example.Greeter: it cannot be the name of a node.',
        expect.stringMatching(/Skipped the node .*bad:1 .*: it is not the JSON of a service instance\.$/),
        'warn: Skipped the instance of greeters at a/b?c:2: it has a malformed address.',
      ]);
    });

    test('warns once of metadata that cannot be had, and keeps asking', async () => {
      const late = await freePort();
      const other = await startGreeter('two', { registry: { ...registry, group: `${registry.group}-b` } });
      const node = JSON.parse((await tree.text(`${root}-b/greeters/127.0.0.1:${other.port}`))!);
      node.payload.metadata['dubbo.metadata-service.url-params'] = JSON.stringify({ protocol: 'dubbo', port: late });
      await tree.put(`${root}/greeters/127.0.0.1:${other.port}`, JSON.stringify(node));
      const seen = await watch();
      expect(seen.ports()).toEqual([port]);
      await forwardPort(late, other.port);
      await eventually(() => expect(seen.ports()).toContain(other.port));
      expect(warningsOf(seen.app)).toEqual([
        expect.stringContaining(`Cannot learn what greeters at 127.0.0.1:${other.port} offers`),
      ]);
    });
  });
});

describe('a metadata report', () => {
  test('holds remote metadata, and no MetadataService is named', async () => {
    const { port } = await startGreeter('one', { registry, application: { ...instanceOnly, metadataType: 'remote' } });
    expect((await instanceAt(port)).payload.metadata).not.toHaveProperty(['dubbo.metadata-service.url-params']);
    expect(await tree.children(`${root}/metadata/greeters`)).toEqual([await revisionAt(port)]);
    expect((await watch()).ports()).toEqual([port]);
  });

  test('is needed for remote metadata', async () => {
    const options = {
      registry: { ...registry, useAsMetadataCenter: false },
      application: { metadataType: 'remote' },
    } as const;
    await expect(startGreeter('one', options)).rejects.toThrow(/remote metadata needs a metadata report/);
  });

  test('may be elsewhere, serve one registry, and choose what it holds', async () => {
    const relay = await startRelay(zookeeper.port);
    const address = `zookeeper://127.0.0.1:${relay.port}`;
    const metadataReport = [
      { address, group: `${registry.group}-idle`, registry: 'another' },
      { address, group: `${registry.group}-meta`, registry: 'main', reportMetadata: true, reportDefinition: false },
    ];
    const options = { registries: { main: registry }, registry: undefined, metadataReport };
    const app = await startGreeter('one', { ...options, application: instanceOnly });
    expect(await tree.children(root)).toEqual(['greeters']);
    expect(await tree.children(`${root}-meta/metadata`)).toEqual(['greeters']);
    expect(relay.sockets.size).toBe(1);
    expect(warningsOf(app)).toEqual([expect.stringMatching(/the metadata report zookeeper:.* has no effect/)]);
    expect((await watch(options)).ports()).toEqual([app.port]);
  });

  test('that is down stops a start only with check', async () => {
    const metadataReport = { address: `zookeeper://127.0.0.1:${await freePort()}`, timeout: 300 };
    await startGreeter('one', { registry, metadataReport });
    expect(await counts()).toEqual([1, 1]);
    const checked = startGreeter('two', { registry, metadataReport: { ...metadataReport, check: true } });
    await expect(checked).rejects.toThrow(/was not reached within 300 ms/);
  });

  test("holds a consumer's parameters, and its malformed definitions are skipped", async () => {
    await startGreeter('one', { registry });
    await (await startApp({ registry, application: { name: 'caller' } })).refer(Greeter, { timeout: 9 });
    expect(JSON.parse((await tree.text(`${root}/metadata/org.example.Greeter/consumer/caller`))!).timeout).toBe('9');
    await tree.put(`${root}/metadata/org.example.Greeter/provider/broken`, '{"methods": [');
    const opened = await openRegistry({ registry });
    expect(await opened.registry.definitions!()).toMatchObject([{ application: 'greeters' }]);
    expect(warningsOf(opened.app)).toEqual([expect.stringMatching(/org.example.Greeter by broken .*it is not JSON/)]);
  });
});
