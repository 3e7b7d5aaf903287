import {
  choice,
  flag,
  fraction,
  inert,
  JAVA_ONLY,
  list,
  NO_THREADS,
  period,
  port,
  secret,
  text,
  UNSUPPORTED,
} from './attribute';

export const monitor = {
  id: text,
  address: text,
  protocol: text,
  username: text,
  password: secret,
  group: text,
  version: text,
  interval: period,
  default: flag,
};

export const metrics = {
  id: text,
  protocol: text,
  port,
  enableRpc: flag,
  rpcLevel: choice('SERVICE', 'METHOD'),
  histogram: { enabled: flag },
  aggregation: inert(
    'Prometheus computes rates and quantiles from the histograms',
    'enabled',
    'bucketNum',
    'timeWindowSeconds',
  ),
  prometheusExporter: { enabled: flag, ...inert(UNSUPPORTED, 'enableHttpServiceDiscovery', 'httpServiceDiscoveryUrl') },
  prometheusPushgateway: inert(UNSUPPORTED, 'enabled', 'baseUrl', 'username', 'password', 'pushInterval', 'job'),
  ...inert(JAVA_ONLY, 'enableJvm', 'enableNetty', 'exportMetricsService'),
  ...inert(NO_THREADS, 'enableThreadpool'),
  ...inert(UNSUPPORTED, 'enableRegistry', 'enableMetadata'),
};

export const tracing = {
  id: text,
  enabled: flag,
  sampling: { probability: fraction },
  propagation: { type: choice('W3C', 'B3') },
  baggage: { enabled: flag, remoteFields: list, correlation: inert(JAVA_ONLY, 'enabled', 'fields') },
  tracingExporter: {
    zipkinConfig: { endpoint: text, connectTimeout: text, readTimeout: text },
    otlpConfig: { endpoint: text, timeout: text, compressionMethod: text },
  },
};
