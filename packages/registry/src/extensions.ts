import type { RegistryElement, ServerElement } from '#config';
import type { ExtensionKinds, Extensions, RegistryStore, Runtime } from '#extensions';
import type { ConfigStore } from './config-center';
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
const nacos = (): typeof import('./nacos') => require('./nacos') as typeof import('./nacos');

function storeConfigCenter(
  createStore: (config: ServerElement<'configCenter'>, runtime: Runtime) => ConfigStore,
): ExtensionKinds['configCenters'] {
  return (config, runtime) => {
    const { StoreConfigCenter } = require('./config-center') as typeof import('./config-center');
    return StoreConfigCenter.open(createStore(config, runtime), config, runtime);
  };
}

/** Each loads its code when it is first used. */
export const registryExtensions = {
  registries: {
    local(config, runtime) {
      const { LocalRegistry } = require('./local/local-registry') as typeof import('./local/local-registry');
      return new LocalRegistry(config, runtime.logger);
    },
    zookeeper: storeRegistry((config, runtime) => new (zookeeper().ZooKeeperRegistryStore)(config, runtime)),
    nacos: storeRegistry((config, runtime) => new (nacos().NacosRegistryStore)(config, runtime)),
  },
  configCenters: {
    zookeeper: storeConfigCenter((config, runtime) => new (zookeeper().ZooKeeperConfigStore)(config, runtime)),
    // As in Dubbo, a group in the address of a Nacos registry moves its services, and not its files.
    nacos: Object.assign(
      storeConfigCenter((config, runtime) => new (nacos().NacosConfigStore)(config, runtime)),
      { ignoresAddressGroup: true },
    ),
  },
  metadataReports: {
    zookeeper: (config, runtime) => new (zookeeper().ZooKeeperMetadataReport)(config, runtime),
    nacos: (config, runtime) => new (nacos().NacosMetadataReport)(config, runtime),
  },
  addons: {
    metadataReports: (runtime) =>
      warnOfIdleReports(runtime, (scheme) => overStores.has(runtime.extensions.all('registries').get(scheme)!)),
  },
} satisfies Extensions;
