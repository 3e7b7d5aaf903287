import type { Registry } from 'beanwire';
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toNodeName } from '../../packages/registry/src/zookeeper/dubbo-url';
import { ServerConnection, type Ticket } from '../../packages/registry/src/zookeeper/server-connection';
import { freePort, startApp, tempFolder } from '../../test-support/apps';
import { Child } from '../../test-support/processes';
import {
  answerers,
  follow,
  Greeter,
  openRegistry,
  providerRecord,
  startGreeter,
} from '../../test-support/registry-suite';
import { startRelay, startServer } from '../../test-support/relay';
import { eventually, failureOf, onCleanup, sleep } from '../../test-support/waiting';
import {
  forwardPort,
  openTree,
  startEnsemble,
  shareZooKeeper,
  startZooKeeper,
  type Tree,
  type ZooKeeper,
} from '../support/zookeeper';

let zookeeper: ZooKeeper;
let tree: Tree;
let registry: { address: string; group: string };
let providers: string;

shareZooKeeper((server, client, group) => {
  [zookeeper, tree] = [server, client];
  registry = { address: zookeeper.address, group };
  providers = `/${group}/org.example.Greeter/providers`;
});

const application = { registerMode: 'interface' } as const;
const addressAt = (port: number) => `zookeeper://127.0.0.1:${port}`;
const warningsOf = ({ logs }: { logs: string[] }) => logs.filter((line) => !line.startsWith('info'));
const forward = (port: number) => forwardPort(port, zookeeper.port);
const open = (more = {}) => openRegistry({ registry: { ...registry, ...more }, application });

/** A way to the server that can be broken. */
async function fragile(session = 60_000) {
  const relay = await startRelay(zookeeper.port);
  return { relay, options: { ...registry, address: addressAt(relay.port), session } };
}

/** Calls without a pause, until `stop` gives the counts. */
function keepCalling(greeter: Greeter) {
  const counts = { answered: 0, failures: [] as string[] };
  let going = true;
  const loop = (async () => {
    for (; going; await sleep(5))
      await greeter.sayHello('Ada').then(
        () => counts.answered++,
        (error) => counts.failures.push(error.message),
      );
  })();
  const stop = () => ((going = false), loop.then(() => counts));
  onCleanup(stop);
  return { stop };
}

/** Takes over a session with its ticket, and closes it, as the server does on expiry. */
async function expire(port: number, ticket: Ticket) {
  await new Promise((resolve) => {
    const link: ServerConnection = new ServerConnection({
      server: { host: '127.0.0.1', port },
      credentials: undefined,
      sessionTimeout: 60_000,
      handshakeTimeout: 20_000,
      ticket,
      onOpen: () => link.endSession(),
      onChange: () => undefined,
      onEnd: resolve,
    });
  });
}

const sessionOf = (opened: Registry) => (opened as any).store.session;

describe('a session', () => {
  test('is shared by the registries, config center and metadata report of one address, and ends with the application', async () => {
    const { relay, options } = await fragile();
    const { address } = options;
    const app = await startApp({
      registries: { a: options, b: { address, group: 'b' } },
      configCenter: { address },
      metadataReport: { address },
    });
    await app.export(Greeter, { sayHello: async () => 'one' });
    await app.refer(Greeter, { scope: 'remote' });
    expect(relay.accepted).toBe(1);
    await app.close();
    await eventually(() => relay.sockets.size === 0);
    expect(await tree.children(providers)).toEqual([]);
    expect(warningsOf(app)).toEqual([]);
  });

  test('that is dropped and expired 20 times leaves one socket, and each change is told once', async () => {
    const { relay, options } = await fragile();
    const { app, registry: subject } = await open(options);
    const session = sessionOf(subject);
    await subject.register(providerRecord(1));
    const [name] = await tree.children(providers);
    const { registry: writer } = await open();
    await writer.register(providerRecord(2));
    const seen = await follow(subject);
    for (let round = 0; round < 20; round++) {
      const { connection: link, generation } = session;
      relay.resetClients();
      await eventually(() => session.connection !== undefined && session.connection !== link);
      await eventually(async () => {
        if (session.generation === generation && session.ticket) await expire(zookeeper.port, session.ticket);
        expect(session.generation).toBeGreaterThan(generation);
      });
      await eventually(async () => (await session.connection.read(`${providers}/${name}`))?.owned === true);
      // Without this the flapping link would rightly wait longer and longer.
      session.failures = 0;
    }
    await writer.register(providerRecord(3));
    await seen.reaches(1, 2, 3);
    expect(seen.lists.map((list) => list.length)).toEqual([2, 3]);
    expect(relay.sockets.size).toBe(1);
    expect(app.logs.length).toBeLessThan(10);
  });

  test("takes its node over from an old session's, with no gap, and keeps it when that ends", async () => {
    const old = await openTree(zookeeper);
    const path = `${providers}/${toNodeName(providerRecord(1))}`;
    await old.link.create(path, '', true);
    const seen = await follow((await open()).registry);
    const { registry: subject } = await open();
    await subject.register(providerRecord(1));
    old.link.endSession();
    await eventually(() => old.link.ended);
    expect((await sessionOf(subject).connection.read(path)).owned).toBe(true);
    await subject.register(providerRecord(2));
    await seen.reaches(1, 2);
    expect(seen.lists.map((list) => list.length)).toEqual([1, 2]);
  });

  test('does not fight a live one for a node, and takes it back when that lets go', async () => {
    const [first, second] = [(await open()).registry, (await open()).registry];
    const path = `${providers}/${toNodeName(providerRecord(1))}`;
    const owns = async (each: Registry) => (await sessionOf(each).connection.read(path))?.owned === true;
    await first.register(providerRecord(1));
    await second.register(providerRecord(1));
    for (let round = 0; round < 20; round++) expect([await owns(first), await owns(second)]).toEqual([false, true]);
    await second.close();
    await eventually(() => owns(first));
  });

  test('puts back a node that someone deleted', async () => {
    await (await open()).registry.register(providerRecord(1));
    const names = await tree.children(providers);
    await tree.remove(`${providers}/${names[0]}`);
    await eventually(async () => expect(await tree.children(providers)).toEqual(names));
  });

  test('catches up on what was registered and undone while its link was down', async () => {
    const { relay, options } = await fragile();
    const { registry: subject } = await open(options);
    const undo = await subject.register(providerRecord(1));
    const seen = await follow((await open()).registry);
    relay.swallowing = true;
    relay.resetClients();
    await eventually(() => subject.problem !== undefined);
    await undo();
    await subject.register(providerRecord(2));
    expect(seen.ports()).toEqual([1]);
    relay.swallowing = false;
    await seen.reaches(2);
  });

  test('stays up while idle for longer than its timeout', async () => {
    const { relay, options } = await fragile(3000);
    const { registry: subject } = await open(options);
    await sleep(4000);
    expect([subject.problem, relay.accepted]).toEqual([undefined, 1]);
  });
});

describe('a partition', () => {
  test('is noticed, gives no false empty list, and nodes and watches come back after it', async () => {
    const [near, far] = [await fragile(3000), await fragile(3000)];
    const provider = await startGreeter('one', { registry: far.options });
    const { app, registry: subject } = await open(near.options);
    const seen = await follow(subject);
    const calls = keepCalling(await app.refer(Greeter, { timeout: 20_000 }));
    near.relay.swallowing = far.relay.swallowing = true;
    await eventually(async () => subject.problem !== undefined && (await tree.children(providers)).length === 0);
    expect(warningsOf(app)).toEqual([expect.stringMatching(/cannot be reached: the server has fallen silent/)]);

    // The consumer is back first, and finds nobody.
    near.relay.swallowing = false;
    await eventually(() => subject.problem === undefined);
    far.relay.swallowing = false;
    await eventually(async () => (await tree.children(providers)).length === 1);
    await eventually(async () => (await tree.children(`/${registry.group}/greeters`)).length === 1);
    expect(await calls.stop()).toEqual({ answered: expect.any(Number), failures: [] });
    expect(seen.lists).toHaveLength(1);
    expect(app.logs.at(-1)).toMatch(/Reached ZooKeeper .* in a new session/);
    await provider.close();
    await seen.reaches();
  });

  test("that ends only the provider's session gives no false empty list either", async () => {
    const [near, far] = [await fragile(), await fragile(1000)];
    await (await open(far.options)).registry.register(providerRecord(1));
    const { registry: subject } = await open(near.options);
    const seen = await follow(subject);
    near.relay.swallowing = far.relay.swallowing = true;
    await eventually(async () => (await tree.children(providers)).length === 0);
    await (await open()).registry.register(providerRecord(2));
    near.relay.swallowing = false;
    near.relay.resetClients();
    await seen.reaches(1, 2);
    expect(sessionOf(subject).generation).toBe(1);
  });

  test('does not hide for good that a provider went meanwhile', async () => {
    const { relay, options } = await fragile(1000);
    const undo = await (await open()).registry.register(providerRecord(1));
    const { registry: subject } = await open(options);
    await subject.register(providerRecord(2));
    const seen = await follow(subject);
    relay.swallowing = true;
    await undo();
    await eventually(async () => (await tree.children(providers)).length === 0);
    relay.swallowing = false;
    await seen.reaches(2);
  });

  test.each([
    ['before it is noticed', /Exported/],
    ['after it is noticed', /cannot be reached/],
  ])('lets a process that closes %s exit', async (_name, cue) => {
    const { relay, options } = await fragile(cue.test('Exported') ? 60_000 : 1000);
    const script = `
      const { bootstrap, contract, method } = require('beanwire');
      const Greeter = contract('org.example.Greeter', { ping: method([], require('zod').void()) });
      bootstrap({ protocol: { port: -1 }, registry: ${JSON.stringify(options)} }).then(async (app) => {
        await app.refer(Greeter, { check: false });
        await app.export(Greeter, { ping: async () => {} });
        process.stdin.on('end', () => app.close()).resume();
      })`;
    const child = new Child(process.execPath, ['-e', script]);
    await child.waitFor(/Exported/);
    relay.swallowing = true;
    await child.waitFor(cue);
    child.process.stdin!.end();
    await eventually(() => child.ended, 15_000);
    expect(await child.exit).toBe(0);
    expect(child.output).not.toMatch(/did not finish/);
  });
});

describe('servers', () => {
  test('stopped and started 5 times, once with their data gone, cost no call and few log lines', async () => {
    const server = await startZooKeeper();
    await startGreeter('one', { registry: { address: server.address } });
    const { app, registry: subject } = await openRegistry({ registry: { address: server.address } });
    const seen = await follow(subject);
    const greeter = await app.refer(Greeter, { timeout: 20_000 });
    const calls = keepCalling(greeter);
    for (let round = 0; round < 5; round++) {
      await server.restart({ wipe: round === 2 });
      const now = await openTree(server);
      await eventually(async () => {
        expect(subject.problem).toBeUndefined();
        expect(await now.children('/dubbo/org.example.Greeter/providers')).toHaveLength(1);
        expect(await now.children('/dubbo/org.example.Greeter/consumers')).toHaveLength(1);
        expect(await now.children('/services/greeters')).toHaveLength(1);
        expect(await now.text('/dubbo/mapping/org.example.Greeter')).toBe('greeters');
        expect(await now.children('/dubbo/metadata/org.example.Greeter/provider')).toEqual(['greeters']);
      });
    }
    const { answered, failures } = await calls.stop();
    expect([answered > 0, failures]).toEqual([true, []]);
    expect(seen.lists).toHaveLength(1);
    expect(app.logs.length).toBeLessThanOrEqual(10);
    await startGreeter('two', { registry: { address: server.address }, application: { registerMode: 'instance' } });
    await eventually(async () => expect(await answerers(greeter)).toEqual(['one', 'two']));
  });

  test('in backup take over when the leader of three is killed', async () => {
    const { servers, address } = await startEnsemble();
    const { registry: subject } = await openRegistry({ registry: { address }, application });
    await subject.register(providerRecord(1));
    const seen = await follow(subject);
    const { connection: link } = sessionOf(subject);
    const modes = await Promise.all(servers.map((server) => server.mode()));
    await servers[modes.indexOf('leader')].stop();
    await eventually(() => link.ended && subject.problem === undefined, 60_000);
    await subject.register(providerRecord(2));
    await seen.reaches(1, 2);
    expect(seen.lists).toHaveLength(2);
  });

  test('that are mute, down or no ZooKeeper are passed over', async () => {
    const mute = await startServer(() => undefined);
    const web = await startServer((socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'));
    const garbled = await startServer((socket) => socket.write(Buffer.from([0, 0, 0, 1, 7])));
    const backup = [web.port, garbled.port, await freePort(), zookeeper.port].map((port) => `127.0.0.1:${port}`);
    const { registry: subject } = await open({ address: `${addressAt(mute.port)}?backup=${backup}` });
    expect((await follow(subject)).lists).toEqual([[]]);
    for (const [{ port }, problem] of [
      [mute, /no answer/],
      [web, /its answer is not ZooKeeper's/],
      [garbled, /its answer is not ZooKeeper's/],
    ] as const)
      await expect(open({ address: addressAt(port), timeout: 1000 })).rejects.toThrow(problem);
  });

  test('that keep failing are tried less and less often', async () => {
    const times: number[] = [];
    const { port } = await startServer((socket) => (times.push(performance.now()), socket.destroy()));
    await open({ address: addressAt(port), check: false });
    await eventually(() => times.length >= 6);
    expect(times[5] - times[4]).toBeGreaterThan(700);
  });
});

describe('nodes', () => {
  test('that Java wrote are used if they match and are supported, and a malformed one is skipped with one warning', async () => {
    const { port } = await startGreeter('right', {}, { group: 'a', version: '1.0.0' });
    const java = (scheme: string, at: number, key: string) =>
      encodeURIComponent(
        `${scheme}://127.0.0.1:${at}/org.example.Greeter?application=java&deprecated=false&dubbo=2.0.2&dynamic=true&generic=false&${key}&interface=org.example.Greeter&methods=sayHello&prefer.serialization=hessian2,fastjson2&release=3.3.6&service-name-mapping=true&side=provider&timestamp=1734660000000`,
      );
    const names = [
      java('dubbo', port, 'default.group=a&version=1.0.0'),
      java('dubbo', 1, 'group=a&version=2.0.0'),
      java('tri', 2, 'group=b&version=1.0.0'),
      java('rmi', 3, 'group=a&version=1.0.0'),
      'dubbo%3A%2F%2F127.0.0.1%3A4%2Fx%3Ftoken%3Dhush%E0%A4%A',
    ];
    for (const name of names) await tree.put(`${providers}/${name}`);
    const app = await startApp({ registry });
    const greeter = await app.refer(Greeter, { group: 'a', version: '1.0.0' });
    expect(await answerers(greeter)).toEqual(['right']);
    expect(app.references[0].providers.filter(({ available }) => available)).toHaveLength(1);
    const second = await startGreeter('second', { registry }, { group: 'a', version: '1.0.0' });
    await eventually(() => app.references[0].providers.some(({ address }) => address.endsWith(`:${second.port}`)));
    expect(warningsOf(app)).toEqual([expect.stringMatching(/Skipped the node .*%3A4%2Fx%3F… .*is not an encoded URL/)]);
  });

  test('of a killed provider give way to those of its successor on that port', async () => {
    const { registry: subject } = await open();
    await subject.register(providerRecord(1, { timestamp: '20', token: 'new' }));
    await subject.register(providerRecord(1, { timestamp: '3', token: 'old' }));
    expect((await follow(subject)).lists).toMatchObject([[{ parameters: { token: 'new' } }]]);
  });

  test('are short in a simplified registry, but for its extra keys', async () => {
    const { registry: subject } = await open({ simplified: true, extraKeys: ['owner'] });
    await subject.register(providerRecord(1, { timeout: '5', owner: 'ada', methods: 'sayHello' }));
    const [[{ parameters }]] = (await follow(subject)).lists;
    expect(parameters).toEqual({ interface: 'org.example.Greeter', timeout: '5', owner: 'ada' });
  });

  test('that are too large for the server are refused, and the session goes on', async () => {
    const { registry: subject } = await open();
    const huge = providerRecord(1, { token: 'hush', note: 'x'.repeat(1_100_000) });
    const { message } = await failureOf(subject.register(huge));
    expect(message).toMatch(/over the limit of 1000000/);
    expect(message).not.toContain('hush');
    await subject.register(providerRecord(2));
    expect((await follow(subject)).ports()).toEqual([2]);
  });

  test('follow register, subscribe and dynamic, in several registries at once', async () => {
    const at = (name: string) => ({ address: zookeeper.address, group: `${registry.group}-${name}` });
    const nodesIn = (name: string) => tree.children(`/${at(name).group}/org.example.Greeter/providers`);
    const registries = { a: { ...at('a'), dynamic: false }, b: { ...at('b'), register: false }, c: at('c') };
    const one = await startGreeter('one', { registry: undefined, registries });
    await startGreeter('two', { registry: at('b') });
    const reach = async (given: typeof registries | object) =>
      answerers(await (await startApp({ registries: { ...given } })).refer(Greeter));
    await eventually(async () => expect(await reach({ b: at('b'), c: at('c') })).toEqual(['one', 'two']));
    expect(await reach({ b: at('b'), c: { ...at('c'), subscribe: false } })).toEqual(['two']);
    await one.close();
    expect([(await nodesIn('a')).length, (await nodesIn('c')).length]).toEqual([1, 0]);
  });
});

describe('credentials', () => {
  test('make nodes that only their holders can read or change, and stay out of messages', async () => {
    const address = zookeeper.address.replace('//', '//ada:hush@');
    const provider = await startGreeter('one', { registry: { ...registry, address } });
    const holder = await startApp({ registry: { ...registry, username: 'ada', password: 'hush' } });
    expect(await (await holder.refer(Greeter)).sayHello('Ada')).toBe('one');
    expect(await (await openTree(zookeeper, 'ada:hush')).children(providers)).toHaveLength(1);
    await expect(tree.children(providers)).rejects.toThrow(/NO_AUTH/);

    const wrong = { ...registry, username: 'ada', password: 'hush-wrong' };
    const reading = await failureOf(startApp({ registry: wrong }).then((app) => app.refer(Greeter)));
    const writing = await failureOf(startGreeter('two', { registry: wrong }, { token: 'hush' }));
    expect(reading.message).toMatch(/Cannot read .*providers .*check the username and password/);
    expect(writing.message).toMatch(/Cannot write .*check the username and password/);
    expect([reading.message, writing.message, provider.logs, holder.logs].join()).not.toContain('hush');
  });

  test('are given again in each new session', async () => {
    const { registry: subject } = await open({ username: 'ada', password: 'hush' });
    const session = sessionOf(subject);
    await subject.register(providerRecord(1));
    await expire(zookeeper.port, session.ticket);
    const holder = await openTree(zookeeper, 'ada:hush');
    await eventually(async () => session.generation === 2 && (await holder.children(providers)).length === 1);
  });
});

describe('a start while the server is down', () => {
  /** Runs a consumer once while the server can be reached, and then takes the way there away. */
  async function afterOneRun(more = {}, applicationOptions = {}) {
    const { relay, options } = await fragile();
    const file = join(tempFolder(), 'cache/providers.json');
    const all = { registry: { ...options, file, timeout: 500, ...more }, application: applicationOptions };
    await startGreeter('one', { registry, application: { registerMode: 'instance' } }, { token: true });
    const first = await startApp({ ...all, registry: { ...all.registry, timeout: 20_000 } });
    await first.refer(Greeter);
    await first.close();
    relay.close();
    return {
      file,
      port: relay.port,
      start: () => startApp(all).then(async (app) => ({ app, greeter: await app.refer(Greeter) })),
    };
  }

  test('goes on from the cache file, and follows the server once that is back', async () => {
    const { file, port, start } = await afterOneRun({ session: 1000 });
    const { app, greeter } = await start();
    expect(await greeter.sayHello('Ada')).toBe('one');
    expect(warningsOf(app)).toContainEqual(expect.stringContaining(`The registry starts from ${file},`));
    await startGreeter('two', { registry });
    await forward(port);
    await eventually(async () => expect(await answerers(greeter)).toEqual(['one', 'two']));
  });

  test('finds a cache file that is private, whole and has a format', async () => {
    const { file } = await afterOneRun();
    expect(readdirSync(join(file, '..')).sort()).toEqual(['providers.json', 'providers.json.config']);
    expect([statSync(file).mode & 0o777, statSync(join(file, '..')).mode & 0o777]).toEqual([0o600, 0o700]);
    expect(JSON.parse(readFileSync(file, 'utf8')).format).toBe(1);
  });

  test('finds the cache with no setting', async () => {
    const { start } = await afterOneRun({ file: undefined });
    expect(await (await start()).greeter.sayHello('Ada')).toBe('one');
  });

  test.each([
    ['check is true', { check: true }, {}, () => undefined],
    ['the cache is off', {}, { enableFileCache: false }, () => undefined],
    ['the file is cut short', {}, {}, (file: string) => writeFileSync(file, readFileSync(file).subarray(0, 50))],
    ['others can write the file', {}, {}, (file: string) => chmodSync(file, 0o666)],
  ])('fails if %s', async (_name, more, applicationOptions, spoil) => {
    const { file, start } = await afterOneRun(more, applicationOptions);
    spoil(file);
    await expect(start()).rejects.toThrow(/was not reached within 500 ms: the connection was refused. Start it/);
  });

  test('goes on with check false, tells no list, and registers when the server comes', async () => {
    const port = await freePort();
    const options = { ...registry, address: addressAt(port), check: false };
    await startGreeter('one', { registry: options });
    const seen = await follow((await open(options)).registry);
    expect(seen.lists).toEqual([]);
    await forward(port);
    await eventually(() => expect(seen.lists.at(-1)).toHaveLength(1));
  });

  test('waits for a server that is only late', async () => {
    const refusing = await startServer((socket) => (socket.destroy(), refusing.close(), void forward(refusing.port)));
    await startGreeter('one', { registry: { ...registry, address: addressAt(refusing.port) } });
    expect(await tree.children(providers)).toHaveLength(1);
  });

  test('waits once for a mute server, not for the config center and then again for the registry', async () => {
    const mute = await startServer(() => undefined);
    const options = { registry: { address: addressAt(mute.port), check: false, timeout: 1600 } };
    const app = await startApp(options);
    // The registry opens now. A second wait would outlast the first attempt, which is still under way.
    await app.refer(Greeter, { check: false });
    expect(warningsOf(app)).toEqual([
      expect.stringMatching(/no answer has come yet. The config-center starts without it/),
      expect.stringMatching(/no answer has come yet. The registry starts without it/),
    ]);
  });
});

test.each([
  ['zookeeper://', 'it names no host'],
  ['zookeeper://127.0.0.1:99999', 'is not of the form host:port'],
  ['zookeeper://127.0.0.1:1?backup=a b', 'is not of the form host:port'],
])('the address %s is refused with the remedy', async (address, problem) => {
  const { message } = await failureOf(startApp({ registry: { address } }));
  expect(message).toContain(problem);
  expect(message).toContain('Write it like zookeeper://');
});

test('the address may be given in parts', async () => {
  await startGreeter('one', {
    registry: { ...registry, protocol: 'zookeeper', address: '127.0.0.1', port: zookeeper.port },
  });
  expect(await tree.children(providers)).toHaveLength(1);
});
