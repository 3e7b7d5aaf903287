import {
  choice,
  flag,
  fraction,
  inert,
  integer,
  JAVA_ONLY,
  list,
  NO_THREADS,
  period,
  port,
  text,
  UNSUPPORTED,
} from './attribute';

export const monitor = {
  id: text,
  address: text,
  protocol: text,
  group: text,
  version: text,
  interval: period,
  default: flag,
  ...inert('a MonitorService has no login', 'username', 'password'),
};

export const metrics = {
  id: text,
  protocol: text,
  port,
  enableRpc: flag,
  rpcLevel: choice('SERVICE', 'METHOD'),
  histogram: {
    enabled: flag,
    bucketsMs: list,
    ...inert(
      'the buckets are those of "buckets-ms"',
      'minExpectedMs',
      'maxExpectedMs',
      'enabledPercentiles',
      'percentiles',
      'distributionStatisticExpiryMin',
    ),
  },
  aggregation: {
    enabled: flag,
    bucketNum: integer(1, 100),
    timeWindowSeconds: integer(1, 86_400, 'seconds'),
    ...inert(
      'all aggregates are computed together, over one window',
      'enableQps',
      'enableRtPxx',
      'enableRt',
      'enableRequest',
      'qpsTimeWindowMillSeconds',
    ),
  },
  prometheusExporter: {
    enabled: flag,
    metricsPort: port,
    ...inert('the metrics are always at /metrics', 'metricsPath'),
    ...inert(UNSUPPORTED, 'enableHttpServiceDiscovery', 'httpServiceDiscoveryUrl'),
  },
  prometheusPushgateway: inert(UNSUPPORTED, 'enabled', 'baseUrl', 'username', 'password', 'pushInterval', 'job'),
  ...inert(
    JAVA_ONLY,
    'enableJvm',
    'enableNetty',
    'exportMetricsService',
    'exportServiceProtocol',
    'exportServicePort',
    'useGlobalRegistry',
    'enableMetricsInit',
    'enableCollectorSync',
    'collectorSyncPeriod',
  ),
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
    zipkinConfig: {
      endpoint: text,
      ...inert("OpenTelemetry's Zipkin exporter has no such setting", 'connectTimeout', 'readTimeout'),
    },
    otlpConfig: { endpoint: text, timeout: text, compressionMethod: choice('none', 'gzip') },
  },
};
