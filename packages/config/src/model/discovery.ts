import { registerMode } from './application';
import {
  choice,
  flag,
  inert,
  JAVA_ONLY,
  list,
  milliseconds,
  period,
  port,
  secret,
  text,
  UNSUPPORTED,
} from './attribute';

const server = {
  id: text,
  address: text,
  protocol: text,
  port,
  username: text,
  password: secret,
  group: text,
  timeout: period,
  check: flag,
};

export const registry = {
  ...server,
  default: flag,
  session: period,
  file: text,
  register: flag,
  subscribe: flag,
  dynamic: flag,
  wait: milliseconds,
  simplified: flag,
  extraKeys: list,
  accepts: list,
  preferred: flag,
  useAsConfigCenter: flag,
  useAsMetadataCenter: flag,
  registerMode,
  registryType: choice('service', 'interface'),
  enableEmptyProtection: flag,
  ...inert(JAVA_ONLY, 'transport', 'transporter', 'server', 'client', 'version'),
  ...inert('the providers of all registries form one cluster', 'cluster', 'forks', 'zone', 'weight'),
  ...inert(UNSUPPORTED, 'secure'),
};

export const configCenter = {
  ...server,
  namespace: text,
  configFile: text,
  appConfigFile: text,
  highestPriority: flag,
  ...inert(JAVA_ONLY, 'cluster', 'includeSpringEnv'),
};

export const metadataReport = {
  ...server,
  registry: text,
  reportMetadata: flag,
  reportDefinition: flag,
  ...inert('a report is tried again until it is written, with backoff', 'retryTimes', 'retryPeriod'),
  ...inert('an export always waits for its report while the server is up', 'syncReport'),
  ...inert('reports are written again whenever the server has lost them', 'cycleReport', 'file'),
  ...inert(JAVA_ONLY, 'cluster'),
};
