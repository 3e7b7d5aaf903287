import { freePort } from '../../test-support/apps';
import { startRelay } from '../../test-support/relay';
import { eventually } from '../../test-support/waiting';
import { faultTable, FLAWLESS, NAMES, startCluster } from './fault-table';
import { openTree, startEnsemble, startZooKeeper, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
beforeAll(async () => void (zookeeper = await startZooKeeper()));
// A server that a test restarted has ended with that test.
beforeEach(async () => void (zookeeper.child.ended && (await zookeeper.start())));

async function listedIn(server: ZooKeeper, group: string) {
  const tree = await openTree(server);
  const count = async (kind: string) => (await tree.children(`/${group}/test.Ledger/${kind}`)).length;
  return Promise.all([count('providers'), count('consumers')]).finally(() => tree.link.destroy());
}

faultTable({
  address: () => zookeeper.address,
  async relay() {
    const relay = await startRelay(zookeeper.port);
    return { relay, address: `zookeeper://127.0.0.1:${relay.port}` };
  },
  setCutOff: (relay, isCutOff) => void (relay.swallowing = isCutOff),
  listed: (group) => listedIn(zookeeper, group),
  stop: () => zookeeper.stop(),
  restartEmpty: () => zookeeper.restart({ wipe: true }),
});

test('killing the leader of three ZooKeepers fails no call', async () => {
  const { servers, address } = await startEnsemble();
  const { listed, startProvider, begin, served, finish } = await startCluster({
    address: () => address,
    listed: (group) => listedIn(servers[0], group),
  });
  await begin();
  const modes = await Promise.all(servers.map((server) => server.mode()));
  const [leader] = servers.splice(modes.indexOf('leader'), 1);
  expect(await leader.mode()).toBe('leader');
  await leader.stop();
  await eventually(async () => (await Promise.all(servers.map((server) => server.mode()))).includes('leader'), 60_000);
  await eventually(async () => expect(await listed()).toEqual([3, 1]), 60_000);
  // The consumer's watch works again.
  await startProvider('d', await freePort());
  await served([...NAMES, 'd']);
  expect(await finish()).toEqual(FLAWLESS);
});
