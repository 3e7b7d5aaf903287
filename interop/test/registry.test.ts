import { registrySuite } from '../../test-support/registry-suite';
import { startZooKeeper, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let groups = 0;

beforeAll(async () => {
  zookeeper = await startZooKeeper();
});

registrySuite('ZooKeeper', async () => ({
  registry: { address: zookeeper.address, group: `suite-${++groups}` },
  loseData: () => zookeeper.restart({ wipe: true }),
}));
