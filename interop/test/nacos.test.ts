import { contract, method, type ApplicationOptions } from 'beanwire';
import { z } from 'zod';
import { freePort, startApp } from '../../test-support/apps';
import { clientSsl, createAuthority, type Authority } from '../../test-support/certificates';
import { startNode } from '../../test-support/processes';
import {
  answerers,
  follow,
  Greeter,
  openRegistry,
  providerRecord,
  consumerRecord,
  startGreeter,
} from '../../test-support/registry-suite';
import { eventually, failureOf, sleep } from '../../test-support/waiting';
import { startProject } from '../fixtures/java/imported';
import { startJavaGreeter, type Peer } from '../support/java-greeter';
import { ADMIN, Nacos, SHOPKEEPER } from '../support/nacos';
import { forwardPort, startZooKeeper } from '../support/zookeeper';

const GREETER = 'org.example.Greeter';
const open = new Nacos();
let guarded: Nacos;
let authority: Authority;
let cases = 0;
/** Each test has a namespace of its own on the open server. */
let namespace: string;
let registry: { address: string };
let operator: ReturnType<Nacos['operator']>;

beforeAll(async () => {
  authority = await createAuthority();
  guarded = new Nacos({ auth: true, tls: await authority.issue({ names: ['localhost'] }) });
  await Promise.all([open.start(), guarded.start()]);
});

beforeEach(() => {
  namespace = `case-${++cases}`;
  registry = { address: `${open.address}?namespace=${namespace}&namespace-check=false` };
  operator = open.operator(namespace);
});

async function refer(options: ApplicationOptions, reference = {}) {
  const app = await startApp(options);
  const greeter = await app.refer(Greeter, { timeout: 20_000, ...reference });
  const reaches = (...names: string[]) => eventually(async () => expect(await answerers(greeter)).toEqual(names));
  return { app, reaches };
}

async function beanwire(...args: string[]) {
  const child = startNode('dist/cli/src/main.js', [...args, '--timeout', '30000']);
  return { code: await child.exit, output: child.output };
}

const messageOf = async (promise: Promise<unknown>): Promise<string> => (await failureOf(promise)).message;
const onlyPort = (port: number) => `configVersion: v3.0\nforce: true\nconditions:\n  - => port = ${port}\n`;

/** A Greeter with 200 methods. */
async function startWide(options: ApplicationOptions, service = {}) {
  const names = ['sayHello', ...Array.from({ length: 199 }, (_each, index) => `anotherMethod${index}`)];
  const each = (value: unknown): any => Object.fromEntries(names.map((name) => [name, value]));
  const app = await startApp({ ...options, application: { name: 'wide' } });
  await app.export(
    contract(GREETER, each(method([z.string()], z.string()))),
    each(async () => 'wide'),
    service,
  );
}

describe.each([
  {
    title: 'with no authentication, and credentials that the server does not know',
    server: () => open,
    query: 'username=nacos&password=nacos',
    files: '',
  },
  {
    title: 'with authentication, a namespace and a group',
    server: () => guarded,
    query: `${new URLSearchParams(SHOPKEEPER)}&namespace=shop-id&group=blue`,
    files: 'shop-id',
  },
  {
    title: 'over tri, with remote metadata, and a group outside the address, which becomes the namespace of rules',
    server: () => open,
    query: '',
    files: 'green',
    group: 'green',
    protocol: 'tri',
    metadataType: 'remote' as const,
  },
])(
  'beside Dubbo 3.3, $title',
  ({ server, query, files, group, protocol = 'dubbo', metadataType = 'local' as const }) => {
    let java: Peer;
    let address: string;
    let nodes: Awaited<ReturnType<typeof startGreeter>>[];
    const options = (application = {}) => ({
      registry: { address, group },
      protocol: { name: protocol, port: -1 },
      application: { metadataType, ...application },
    });

    beforeAll(async () => {
      address = `${server().address}${query && `?${query}`}`;
      const properties = {
        'dubbo.protocol.name': protocol,
        'dubbo.application.metadata-type': metadataType,
        'dubbo.consumer.timeout': '20000',
        ...(group && { 'dubbo.registry.group': group }),
      };
      nodes = await Promise.all(['one', 'two'].map((name) => startGreeter(name, options(), { group: 'node' })));
      java = await startJavaGreeter(address, 'java', { profile: 'dubbo-3.3-nacos', offers: 'java', properties });
    });

    test.each(['FORCE_INTERFACE', 'FORCE_APPLICATION'])('each calls the other under %s', async (migration) => {
      await java.reaches({ group: 'node', 'migration.step': migration }, 'one', 'two');
      const ours = await refer(options({ serviceDiscovery: { migration } }), { group: 'java', check: false });
      await ours.reaches('java');
    });

    test('a rule moves both consumers alike, and so does its removal', async () => {
      const ours = await refer(options(), { group: 'node' });
      const bothReach = (...names: string[]) =>
        Promise.all([java.reaches({ group: 'node' }, ...names), ours.reaches(...names)]);
      const rule = `${GREETER}::node.condition-router`;
      await bothReach('one', 'two');
      await server().operator(files).put(rule, onlyPort(nodes[1].port));
      await bothReach('two');
      await server().operator(files).remove(rule);
      await bothReach('one', 'two');
      expect(ours.app.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
    });

    if (group) return;

    test('both consumers leave an instance that an operator disables, and come back to it', async () => {
      const setEnabled = (isOn: boolean) =>
        server()
          .operator(files)
          .setEnabled(`${files ? 'blue' : 'DEFAULT_GROUP'}@@greeters`, nodes[0].port, isOn);
      const early = await refer(options(), { group: 'node' });
      await setEnabled(false);
      await Promise.all([java.reaches({ group: 'node' }, 'two'), early.reaches('two')]);
      const late = await refer(options(), { group: 'node' });
      await late.reaches('two');
      await setEnabled(true);
      await Promise.all([java.reaches({ group: 'node' }, 'one', 'two'), early.reaches('one', 'two')]);
    });

    test('a service with 200 methods registers, and Java calls it at both levels', async () => {
      await startWide(options(), { group: 'wide' });
      await java.reaches({ group: 'wide', 'migration.step': 'FORCE_INTERFACE' }, 'wide');
      await java.reaches({ group: 'wide', 'migration.step': 'FORCE_APPLICATION' }, 'wide');
      const { services } = JSON.parse((await beanwire('ls', '--registry', address, '--json')).output);
      expect(services.find((each) => each.group === 'wide').methods).toHaveLength(200);
    });

    test('ls, call and import work with the Java provider', async () => {
      const { services } = JSON.parse((await beanwire('ls', '--registry', address, '--json')).output);
      expect(services.find((each) => each.interface === GREETER && each.group === 'java')).toMatchObject({
        methods: ['sayHello'],
        providers: [{ address: `127.0.0.1:${java.port}`, application: 'java' }],
      });
      const called = await beanwire('call', '--registry', address, `java/${GREETER}`, 'sayHello', '"Ada"');
      expect(called).toEqual({ code: 0, output: 'java\n' });
      const project = startProject({});
      expect(await project.runImport(GREETER, '--registry', address, '--group', 'java')).toMatchObject({ code: 0 });
      const imported: any = await (await startApp(options())).refer(project.load(GREETER).Greeter, { group: 'java' });
      expect(await imported.sayHello('Ada')).toBe('java');
    });
  },
);

test('applications that start together are all in the mapping, and one that is struck from it comes back', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  await Promise.all(names.map((name) => startGreeter(name, { registry, application: { name } })));
  const mapped = async () => (await operator.text(GREETER, 'mapping'))?.split(',').sort();
  await eventually(async () => expect(await mapped()).toEqual(names));
  await operator.put(GREETER, 'java', 'mapping');
  await eventually(async () => expect(await mapped()).toEqual([...names, 'java']));
});

test('a service on two protocols is listed on both, and withdrawing one leaves the other', async () => {
  const { registry: writer } = await openRegistry({ registry, application: { registerMode: 'interface' } });
  const listed = async () => (await operator.hosts(`providers:${GREETER}::`)).map(({ port }) => port).sort();
  const undo = await writer.register(providerRecord(1));
  await writer.register({ ...providerRecord(2), protocol: 'tri' });
  expect(await listed()).toEqual([1, 2]);
  await undo();
  await eventually(async () => expect(await listed()).toEqual([2]));
});

test('a nested class and a group with a slash are spelled as Java spells them', async () => {
  const Nested = contract('a.Outer$Inner', { ping: method([], z.string()) });
  await (
    await startApp({ registry, application: { name: 'app' } })
  ).export(Nested, { ping: async () => 'pong' }, { group: 'x/y' });
  expect(await operator.hosts('providers:a.Outer___Inner::x/y')).toHaveLength(1);
  expect(await operator.text('a.Outer___Inner', 'mapping')).toBe('app');
  expect(await operator.text('a.Outer___Inner::x-y:provider:app')).toContain('ping');
  const { app, registry: reader } = await openRegistry({ registry });
  expect(await reader.definitions!()).toMatchObject([{ interface: 'a.Outer$Inner', group: 'x/y' }]);
  expect(await (await app.refer(Nested, { group: '*' })).ping()).toBe('pong');
});

test('at the interface level, a list of groups follows each, and a wildcard finds one that comes later', async () => {
  const options = { registry, application: { registerMode: 'interface' as const } };
  const { registry: store } = await openRegistry(options);
  await store.register(providerRecord(1, { group: 'a' }));
  const [some, any] = await Promise.all(['a,b', '*'].map((group) => follow(store, consumerRecord({ group }))));
  await Promise.all([
    store.register(providerRecord(2, { group: 'b' })),
    store.register(providerRecord(3, { group: 'c' })),
  ]);
  await any.reaches(1, 2, 3);
  await some.reaches(1, 2);
});

test('metadata that the server refuses fails that export with the cause, and no other', async () => {
  const provider = await startGreeter('one', { registry });
  const big = { group: 'big', parameters: { note: 'x'.repeat(2000) } };
  const message = await messageOf(provider.export(Greeter, { sayHello: async () => 'big' }, big));
  expect(message).toMatch(/Cannot register with .*Greeter::big in Nacos .*1024.*has 2\d{3} characters.*simplified/);
  await (await refer({ registry })).reaches('one');
  await startGreeter('big', { registry: { ...registry, simplified: true } }, big);
});

test('properties come from the namespace, whatever group the address has', async () => {
  await operator.put('dubbo.properties', '\ufeffdubbo.provider.timeout=111\r\ndubbo.provider.weight=5');
  await operator.put('dubbo.properties', 'dubbo.provider.timeout=222', 'greeters');
  await eventually(() => operator.text('dubbo.properties', 'greeters').then(Boolean));
  const published = async (options: ApplicationOptions) =>
    (await startGreeter('one', options)).handle.records[0].parameters;
  const expected = { timeout: '222', weight: '5' };
  expect(await published({ registry: { address: `${registry.address}&group=blue` } })).toMatchObject(expected);
  const configCenter = { address: `${open.address}?namespace-check=false`, namespace };
  expect(await published({ configCenter })).toMatchObject(expected);
  expect(await published({ registry: { address: open.address } })).not.toHaveProperty('weight', '5');
});

test('a start while Nacos is down goes on from the cache of its namespace, and catches up', async () => {
  const port = await freePort();
  const at = (id: string) => ({
    address: `nacos://127.0.0.1:${port}?nacos.server.grpc.port.offset=0&namespace=${id}&namespace-check=false`,
    timeout: 1000,
  });
  const consumer = { registry: at(namespace), application: { name: 'cached' } };
  const [, two] = await Promise.all(['one', 'two'].map((name) => startGreeter(name, { registry })));
  const rule = `${GREETER}::.condition-router`;
  await operator.put(rule, onlyPort(two.port));
  const relay = await forwardPort(port, open.port + 1000);
  const first = await refer({ ...consumer, registry: { ...consumer.registry, timeout: 20_000 } });
  await first.reaches('two');
  await first.app.close();
  relay.close();

  expect(await messageOf(refer({ ...consumer, registry: at('other') }))).toMatch(
    /Nacos at .* was not reached.*refused/,
  );
  const second = await refer(consumer);
  await second.reaches('two');
  await startGreeter('three', { registry: { ...at(namespace), check: false }, application: { name: 'late' } });
  await operator.remove(rule);
  await forwardPort(port, open.port + 1000);
  await second.reaches('one', 'three', 'two');
});

test('the cache has the providers of each group that an application refers to', async () => {
  const groups = ['a', 'b'];
  const application = { registerMode: 'interface' as const };
  await Promise.all(groups.map((group) => startGreeter(group, { registry, application }, { group })));
  const relay = await forwardPort(0, open.port + 1000);
  const address = `nacos://127.0.0.1:${relay.port}?nacos.server.grpc.port.offset=0&namespace=${namespace}&namespace-check=false`;
  const callEach = async () => {
    const app = await startApp({ registry: { address } });
    for (const group of groups)
      expect(await (await app.refer(Greeter, { group, timeout: 20_000 })).sayHello('Ada')).toBe(group);
    await app.close();
  };
  await callEach();
  relay.close();
  await callEach();
});

test('one application uses ZooKeeper and Nacos together', async () => {
  const old = { address: (await startZooKeeper()).address };
  const both = {
    registries: [
      { id: 'old', ...old },
      { id: 'new', ...registry },
    ],
  };
  await Promise.all([
    startGreeter('old', { registry: old }),
    startGreeter('both', both),
    startGreeter('new', { registry }),
  ]);
  await (await refer({ registry: old })).reaches('both', 'old');
  await (await refer({ registry })).reaches('both', 'new');
  const { app, reaches } = await refer(both);
  await reaches('both', 'new', 'old');
  expect(app.references[0].providers).toHaveLength(3);

  // A registry on one can keep its mapping and metadata on the other.
  const application = { name: 'mixed', registerMode: 'instance', metadataType: 'remote' } as const;
  const mixed = { registry: { ...old, group: 'mixed' }, metadataReport: registry, application };
  await startGreeter('mixed', mixed);
  expect(await operator.text(GREETER, 'mapping')).toContain('mixed');
  await (await refer(mixed)).reaches('mixed');
});

test('examples/nacos greets, and then its process ends', async () => {
  const env = {
    NACOS_ADDRESS: `127.0.0.1:${guarded.port}`,
    NACOS_USERNAME: ADMIN.username,
    NACOS_PASSWORD: ADMIN.password,
  };
  const example = startNode('examples/nacos/main.ts', [], { env });
  expect([await example.exit, example.output]).toEqual([0, expect.stringContaining('Hello, Nacos')]);
});

describe('a server that asks for a login', () => {
  const at = (query: string, credentials = {}) => ({
    registry: { address: `${guarded.address}?${query}`, ...credentials },
  });

  test.each([
    ['no credentials', '', {}, /needs a login.*Set username and password/],
    ['a wrong password', '', { ...ADMIN, password: 'hunter2' }, /login of "admin" was refused.*password is wrong/],
    [
      "another's namespace",
      'namespace=bank&namespace-check=false',
      SHOPKEEPER,
      /namespace bank.*"shopkeeper" has no permission/,
    ],
    ["a namespace's name", 'namespace=shop', ADMIN, /no namespace with that id.*name of "shop-id"/],
    ['a namespace that nobody created', 'namespace=shpo', ADMIN, /no namespace with that id.*namespace-check=false/],
    ['a wrong context path', 'contextPath=/other', ADMIN, /login of "admin" failed: it answered 404/],
  ])('says so, given %s', async (_title, query, credentials, expected) => {
    const { registry: given } = at(query, credentials);
    const bare = { registry: { ...given, useAsConfigCenter: false } };
    for (const attempt of [() => startApp({ registry: given }), () => startGreeter('one', bare), () => refer(bare)]) {
      const failure = await failureOf(attempt());
      expect(failure).toMatchObject({ name: 'ConfigError', message: expect.stringMatching(expected) });
      expect(failure.message).not.toMatch(/hunter2|s3cret/);
    }
  });

  test('"no provider" names a namespace that is not checked', async () => {
    const app = await startApp(at('namespace=shop&namespace-check=false', ADMIN));
    expect(await messageOf(app.refer(Greeter))).toContain('namespace=shop');
  });

  test('is reached over TLS, if its certificate is trusted and has its name', async () => {
    const secure = (host: string, timeout: number) => ({
      address: `nacos://${host}:${guarded.port}?ssl-enabled=grpc&namespace=tls&namespace-check=false`,
      timeout,
      ...ADMIN,
    });
    const ssl = clientSsl(authority);
    await startGreeter('one', { registry: secure('localhost', 20_000), ssl });
    await (await refer({ registry: secure('localhost', 20_000), ssl })).reaches('one');
    const refusal = (options: ApplicationOptions) =>
      messageOf(startApp({ ...options, application: { name: 'uncached' } }));
    expect(await refusal({ registry: secure('127.0.0.1', 3000), ssl })).toMatch(
      /server's certificate is for the wrong name/,
    );
    expect(await refusal({ registry: secure('localhost', 3000) })).toMatch(/TLS: the server's certificate/);
  });

  // Last, since it makes all tokens void.
  test('a token that is void or has run out is replaced', async () => {
    const options = at('namespace=shop-id', SHOPKEEPER);
    const provider = await startGreeter('one', options);
    await guarded.replaceTokenKey(3);
    for (const group of ['void', 'expired']) {
      await sleep(3000);
      await provider.export(Greeter, { sayHello: async () => group }, { group });
      expect(await guarded.operator('shop-id').hosts(`providers:${GREETER}::${group}`)).toHaveLength(1);
    }
    expect(provider.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
  });
});
