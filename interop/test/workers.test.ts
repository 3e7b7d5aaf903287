import { workerSuite } from '../../test-support/worker-suite';
import { shareZooKeeper } from '../support/zookeeper';

let registry: { address: string; group: string };

shareZooKeeper(({ address }, _client, group) => {
  registry = { address, group };
});

describe.each(['interface', 'instance'] as const)('at the %s level', (registerMode) => {
  workerSuite(() => ({ registry, application: { registerMode, enableFileCache: false } }));
});
