import type { Extensions } from '#extensions';
import { warnOfIdleReports } from './declared-reports';

/** Each loads its code when it is first used. */
export const registryExtensions = {
  registries: {
    local(config, runtime) {
      const { LocalRegistry } = require('./local/local-registry') as typeof import('./local/local-registry');
      return new LocalRegistry(config, runtime.logger);
    },
    zookeeper(config, runtime) {
      const { ZooKeeperRegistry } =
        require('./zookeeper/zookeeper-registry') as typeof import('./zookeeper/zookeeper-registry');
      return ZooKeeperRegistry.open(config, runtime);
    },
  },
  configCenters: {
    zookeeper(config, runtime) {
      const { ZooKeeperConfigCenter } =
        require('./zookeeper/config-center') as typeof import('./zookeeper/config-center');
      return ZooKeeperConfigCenter.open(config, runtime);
    },
  },
  addons: { metadataReports: warnOfIdleReports },
} satisfies Extensions;
