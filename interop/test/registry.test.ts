import { registrySuite } from '../../test-support/registry-suite';
import { startZooKeeper, type ZooKeeper } from '../support/zookeeper';

let zookeeper: ZooKeeper;
let groups = 0;

beforeAll(async () => {
  zookeeper = await startZooKeeper();
});

registrySuite(
  'ZooKeeper',
  async () => {
    // A server that a test restarted has ended with that test.
    if (zookeeper.child.ended) await zookeeper.start();
    return {
      registry: { address: zookeeper.address, group: `suite-${++groups}` },
      loseData: () => zookeeper.restart({ wipe: true }),
    };
  },
  { overStore: true },
);
