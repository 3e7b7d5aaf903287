import type { RegistryElement } from '#config';
import type { ExtensionKinds, Extensions, RegistryStore, Runtime } from '#extensions';
import { warnOfIdleReports } from './declared-reports';

const overStores = new WeakSet<object>();

/** Makes a registry extension of a store. It has both levels of discovery, a metadata report and a cache file. */
export function storeRegistry(
  createStore: (config: RegistryElement, runtime: Runtime) => RegistryStore,
): ExtensionKinds['registries'] {
  const open: ExtensionKinds['registries'] = async (config, runtime) => {
    const { StoreRegistry } = require('./discovery/store-registry') as typeof import('./discovery/store-registry');
    return StoreRegistry.open(createStore(config, runtime), config, runtime);
  };
  overStores.add(open);
  return open;
}

const zookeeper = (): typeof import('./zookeeper') => require('./zookeeper') as typeof import('./zookeeper');

/** Each loads its code when it is first used. */
export const registryExtensions = {
  registries: {
    local(config, runtime) {
      const { LocalRegistry } = require('./local/local-registry') as typeof import('./local/local-registry');
      return new LocalRegistry(config, runtime.logger);
    },
    zookeeper: storeRegistry((config, runtime) => new (zookeeper().ZooKeeperRegistryStore)(config, runtime)),
  },
  configCenters: {
    zookeeper(config, runtime) {
      const { StoreConfigCenter } = require('./config-center') as typeof import('./config-center');
      return StoreConfigCenter.open(new (zookeeper().ZooKeeperConfigStore)(config, runtime), config, runtime);
    },
  },
  metadataReports: { zookeeper: (config, runtime) => new (zookeeper().ZooKeeperMetadataReport)(config, runtime) },
  addons: {
    metadataReports: (runtime) =>
      warnOfIdleReports(runtime, (scheme) => overStores.has(runtime.extensions.all('registries').get(scheme)!)),
  },
} satisfies Extensions;
