// How ZooKeeper is found, and what its refusals lead to.
import { ConfigError } from 'beanwire';
import dns from 'node:dns';
import { connect } from 'node:net';
import { ReplySplitter } from '../../packages/registry/src/zookeeper/reply-splitter';
import { freePort, startApp } from '../../test-support/apps';
import {
  consumerRecord,
  follow,
  Greeter,
  openRegistry,
  providerRecord,
  startGreeter,
} from '../../test-support/registry-suite';
import { startServer } from '../../test-support/relay';
import { eventually, failureOf, onCleanup } from '../../test-support/waiting';
import { openTree, shareZooKeeper, startZooKeeper, type Tree, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let tree: Tree;
let group: string;

shareZooKeeper((server, client, name) => ([zookeeper, tree, group] = [server, client, name]));

const providersIn = (root: string) => tree.children(`/${root}/org.example.Greeter/providers`);
const warningsOf = ({ logs }: { logs: string[] }) => logs.filter((line) => line.startsWith('warn'));

describe('a name', () => {
  /** Answers for names that end in `.test`. No addresses mean that the name is unknown. */
  function serveNames(answer: (host: string) => string[] | Promise<string[]>) {
    const real = dns.lookup as (...args: unknown[]) => void;
    const lookup = async (host: string, options: object, done: typeof real) => {
      if (!host.endsWith('.test')) return real(host, options, done);
      const found = (await answer(host)).map((address) => ({ address, family: 4 }));
      done(found.length > 0 ? null : Object.assign(new Error('unknown'), { code: 'ENOTFOUND' }), found);
    };
    const spy = jest.spyOn(dns, 'lookup').mockImplementation(lookup as never);
    onCleanup(() => spy.mockRestore());
  }
  const open = (hosts: string, more = {}) =>
    openRegistry({ registry: { address: `zookeeper://${hosts}`, port: zookeeper.port, group, ...more } });

  test('has each of its addresses tried before a start gives up', async () => {
    serveNames(() => ['127.0.0.7', '127.0.0.8', '127.0.0.1', '127.0.0.9']);
    for (let round = 0; round < 4; round++)
      expect(warningsOf((await open('zk.test', { check: false })).app)).toEqual([]);
  });

  test('may take longer to resolve than a handshake may take', async () => {
    serveNames(() => new Promise((resolve) => setTimeout(resolve, 3500, ['127.0.0.1'])));
    expect(warningsOf((await open('zk.test', { check: false, timeout: 30_000 })).app)).toEqual([]);
  });

  test('that is unknown or never answered hides no other, and is named if it is alone', async () => {
    serveNames((host) => (host === 'mute.test' ? new Promise(() => undefined) : []));
    expect((await open('mute.test,unknown.test,127.0.0.1')).registry.problem).toBeUndefined();
    await expect(open('unknown.test', { timeout: 500 })).rejects.toThrow('unknown.test cannot be resolved (ENOTFOUND)');
    await expect(open('mute.test', { timeout: 2000 })).rejects.toThrow('DNS has not answered for mute.test');
  });

  test('is followed to a new address, and keeps its last one while DNS fails', async () => {
    let addresses = ['127.0.0.9'];
    serveNames(() => addresses);
    const { registry } = await open('zk.test', { check: false });
    const { session } = (registry as any).store;
    addresses = ['127.0.0.1'];
    const first = await eventually(() => session.connection ?? false);
    addresses = [];
    first.manager.socket.destroy();
    await eventually(() => session.connection !== undefined && session.connection !== first);
  });
});

describe('an address', () => {
  test.each([
    'zookeeper://127.0.0.1:PORT/org.apache.dubbo.registry.RegistryService',
    'zookeeper://127.0.0.1:1 ,, localhost:PORT',
    'zookeeper://127.0.0.1:1?backup=[::ffff:127.0.0.1]:PORT',
    'zookeeper://0:0:0:0:0:ffff:7f00:1:PORT',
    'zookeeper://127.0.0.1:0?port=PORT',
  ])('may be %s', async (address) => {
    const app = await startGreeter('one', {
      registry: { address: address.replace('PORT', `${zookeeper.port}`), group },
    });
    expect([(await providersIn(group)).length, warningsOf(app)]).toEqual([1, []]);
  });

  test.each(['|', ';'])('lists several registries with %s', async (separator) => {
    const address = ['a', 'b'].map((name) => `${zookeeper.address}?group=${group}${name}`).join(separator);
    await startGreeter('one', { registry: { address } });
    expect([(await providersIn(`${group}a`)).length, (await providersIn(`${group}b`)).length]).toEqual([1, 1]);
  });

  test('has its path ignored, as in Dubbo, with a warning', async () => {
    const app = await startGreeter('one', { registry: { address: `${zookeeper.address}/ignored`, group } });
    expect(await providersIn(group)).toHaveLength(1);
    expect(warningsOf(app)).toEqual([expect.stringMatching(/the path in .*ignored has no effect/)]);
  });

  test('moves the instances, and nothing else, with rootPath', async () => {
    const registry = { address: `${zookeeper.address}?rootPath=/${group}-apps/live`, group };
    const { port } = await startGreeter('one', { registry });
    expect(await tree.children(`/${group}-apps/live/greeters`)).toEqual([`127.0.0.1:${port}`]);
    expect(await tree.children(`/${group}`)).toEqual(['mapping', 'metadata', 'org.example.Greeter']);
    const opened = await openRegistry({ registry: { ...registry, registryType: 'service' } });
    expect((await follow(opened.registry)).ports()).toEqual([port]);
  });

  test('that is down at first is opened again by the next reference', async () => {
    const port = await freePort();
    const registry = { address: `zookeeper://127.0.0.1:${port}`, group, timeout: 1000, useAsConfigCenter: false };
    const app = await startApp({ registry });
    await expect(app.refer(Greeter)).rejects.toThrow('was not reached');
    await startGreeter('one', { registry: { address: zookeeper.address, group } });
    await startRefuser(() => 0, port);
    expect(await (await eventually(() => app.refer(Greeter))).sayHello('Ada')).toBe('one');
  });
});

const OPERATIONS = { create: 1, exists: 3, getData: 4, setData: 5, getChildren: 12, multi: 14 };

/** Relays to the real server, and puts the code that `choose` gives for a request in place of its answer. */
function startRefuser(choose: (operation: number, request: string) => number, port?: number) {
  return startServer((socket) => {
    const upstream = connect(zookeeper.port, '127.0.0.1').on('error', () => socket.destroy());
    const [requests, replies] = [new ReplySplitter(), new ReplySplitter()];
    const refused = new Map<number, { code: number; operation: number }>();
    let sent = 0;
    socket.on('close', () => upstream.destroy());
    socket.on('data', (chunk: Buffer) => {
      for (const request of requests.push(chunk)) {
        const operation = request.readInt32BE(8);
        const code = sent++ > 0 && choose(operation, request.toString('latin1'));
        if (code) refused.set(request.readInt32BE(4), { code, operation });
        // The server is asked whether "/" exists instead, which changes nothing and keeps the replies in order.
        upstream.write(
          code ? Buffer.from(`0000000e${request.toString('hex', 4, 8)}00000003000000012f00`, 'hex') : request,
        );
      }
    });
    upstream.on('close', () => socket.end());
    upstream.on('data', (chunk: Buffer) => {
      for (const reply of replies.push(chunk)) {
        const { code, operation } = refused.get(reply.readInt32BE(4)) ?? {};
        if (!code) socket.write(reply);
        else {
          // A transaction's refusal is the result of one of its steps.
          const step = Buffer.from('ffffffff000000000000000000ffffffff01ffffffff', 'hex');
          step.writeInt32BE(code, 9);
          const answer = Buffer.concat([
            reply.subarray(0, 20),
            operation === OPERATIONS.multi ? step : Buffer.alloc(0),
          ]);
          answer.writeInt32BE(answer.length - 4);
          answer.writeInt32BE(operation === OPERATIONS.multi ? 0 : code, 16);
          socket.write(answer);
        }
      }
    });
  }, port);
}

describe('a refusal', () => {
  const refusing = async (operation: keyof typeof OPERATIONS, path: string, code: number) => {
    const { port } = await startRefuser((given, request) =>
      given === OPERATIONS[operation] && request.includes(path) ? code : 0,
    );
    return `zookeeper://127.0.0.1:${port}`;
  };
  const expectNamed = async (start: Promise<unknown>, name: string) => {
    const error = await failureOf(start);
    expect(error.message).toContain(name);
    expect(error).toBeInstanceOf(ConfigError);
  };

  test.each([
    [-102, 'NO_AUTH'],
    [-119, 'NOT_READ_ONLY'],
    [-127, 'THROTTLED'],
    [-999, 'error -999'],
  ])('with the code %i is named, whatever was asked', async (code, name) => {
    const via = async (operation: keyof typeof OPERATIONS, path: string) => ({
      address: await refusing(operation, path, code),
      group,
    });
    const refer = async (registry: object) => (await startApp({ registry })).refer(Greeter, { check: false });
    await expectNamed(startGreeter('one', { registry: await via('create', 'providers/') }), name);
    await expectNamed(startGreeter('one', { registry: await via('create', '/greeters/127') }), name);
    await expectNamed(refer(await via('getChildren', 'providers')), name);
    await expectNamed(startApp({ configCenter: await via('exists', 'properties') }), name);
    await expectNamed(startApp({ configCenter: await via('getData', 'properties') }), name);

    const registry = { address: zookeeper.address, group };
    await tree.put(`/${group}/mapping/org.example.Greeter`, 'java');
    const metadataReport = await via('setData', 'mapping');
    await expectNamed(
      startGreeter('one', { registry, metadataReport, application: { name: 'late', registerMode: 'instance' } }),
      name,
    );

    const application = { registerMode: 'interface' } as const;
    await (await openRegistry({ registry, application })).registry.register(providerRecord(1));
    const successor = await openRegistry({ registry: await via('multi', 'providers'), application });
    await expectNamed(successor.registry.register(providerRecord(1)), name);
    // The session outlives a refusal.
    await successor.registry.register(consumerRecord());
    expect(warningsOf(successor.app)).toEqual([]);
  });

  test('by a quota fails the start', async () => {
    const server = await startZooKeeper({ 'zookeeper.enforceQuota': true });
    const admin = await openTree(server);
    await admin.put('/dubbo');
    await admin.put('/zookeeper/quota/dubbo/zookeeper_limits', 'count=-1,bytes=-1=;byteHardLimit=-1;countHardLimit=1');
    await admin.put('/zookeeper/quota/dubbo/zookeeper_stats', 'count=0,bytes=0');
    await expectNamed(startGreeter('one', { registry: { address: server.address } }), 'a quota is used up');
  });

  test('by enforced authentication fails the start at once, whatever check says', async () => {
    const { address } = await startZooKeeper({
      'zookeeper.enforce.auth.enabled': true,
      'zookeeper.enforce.auth.schemes': 'digest',
    });
    const closed = { address, timeout: 600_000 };
    const open = { address: zookeeper.address, group };
    for (const options of [
      { configCenter: closed },
      { registry: { ...closed, useAsConfigCenter: false, check: false } },
      { registry: open, metadataReport: { ...closed, check: true } },
      { registry: open, metadataReport: closed, application: { registerMode: 'instance' as const } },
    ])
      await expectNamed(startGreeter('one', options), 'enforces authentication');
    const admitted = await startGreeter('one', { registry: { address, username: 'ada', password: 'hush' } });
    expect(warningsOf(admitted)).toEqual([]);
  });
});
