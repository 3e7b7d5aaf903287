export { ZooKeeperConfigStore } from './config-store';
export { ZooKeeperMetadataReport } from './metadata-report';
export { ZooKeeperRegistryStore } from './registry-store';
