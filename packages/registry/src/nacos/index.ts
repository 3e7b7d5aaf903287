export { NacosConfigStore } from './config-store';
export { NacosMetadataReport } from './metadata-report';
export { NacosRegistryStore } from './registry-store';
