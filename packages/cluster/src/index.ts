export { Cluster } from './cluster';
export type { ProviderLink } from './member';
export type { ProviderSource } from './directory';
