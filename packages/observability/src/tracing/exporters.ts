import type { BasicTracerProvider, SpanExporter } from '@opentelemetry/sdk-trace-base';
import { ConfigError, describeOrigin, originOf, type Element } from '#config';
import { MAX_DELAY, messageOf, redactAddress, throttledWarnings } from '#core';
import type { Runtime } from '#extensions';
import { load, type PackageName } from './packages';

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000 };

/** What the exporter settings need. It is empty if there are none. */
export function exporterPackages({ options }: Element<'tracing'>): PackageName[] {
  const { zipkinConfig, otlpConfig } = options.tracingExporter ?? {};
  const exporters: PackageName[] = [];
  if (zipkinConfig) exporters.push('exporter-zipkin');
  if (otlpConfig) exporters.push('exporter-trace-otlp-http');
  return exporters.length > 0 ? ['core', 'resources', 'sdk-trace-base', ...exporters] : [];
}

/** An SDK for this application alone, which sends its spans to the exporters that the settings name. */
export function createProvider(runtime: Runtime, tracing: Element<'tracing'>): BasicTracerProvider {
  const { BasicTracerProvider, BatchSpanProcessor } = load('sdk-trace-base');
  const { defaultResource, resourceFromAttributes } = load('resources');
  const { name, options } = runtime.config.application;
  const own = resourceFromAttributes({
    'service.name': name,
    ...(options.version && { 'service.version': options.version }),
  });
  const warn = throttledWarnings(runtime.logger, 1);
  return new BasicTracerProvider({
    resource: defaultResource().merge(own),
    spanProcessors: createExporters(runtime, tracing).map(
      (exporter) => new BatchSpanProcessor(reportingFailures(exporter, warn)),
    ),
  });
}

function createExporters({ logger }: Runtime, tracing: Element<'tracing'>): SpanExporter[] {
  const { zipkinConfig, otlpConfig } = tracing.options.tracingExporter ?? {};
  const exporters: SpanExporter[] = [];
  if (zipkinConfig) {
    const url = readEndpoint(tracing, 'zipkinConfig', '/api/v2/spans');
    exporters.push(new (load('exporter-zipkin').ZipkinExporter)({ url: url?.href }));
  }
  if (otlpConfig) {
    const url = readEndpoint(tracing, 'otlpConfig', '/v1/traces');
    if (url?.port === '4317')
      logger.warn(
        `${describeOrigin(tracing.origin)}: port 4317 is usually OTLP over gRPC, and beanwire sends OTLP over HTTP, usually to port 4318.`,
      );
    const { OTLPTraceExporter } = load('exporter-trace-otlp-http');
    const settings = { url: url?.href, timeoutMillis: readTimeout(tracing), compression: otlpConfig.compressionMethod };
    exporters.push(new OTLPTraceExporter(settings as ConstructorParameters<typeof OTLPTraceExporter>[0]));
  }
  return exporters;
}

/** The SDK keeps a failed export to itself unless its diagnostics are on. */
function reportingFailures(exporter: SpanExporter, warn: (message: string) => void): SpanExporter {
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        if (result.error) warn(`Tracing lost ${spans.length} spans: ${redactAddress(messageOf(result.error))}`);
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

function readEndpoint(
  tracing: Element<'tracing'>,
  exporter: 'zipkinConfig' | 'otlpConfig',
  defaultPath: string,
): URL | undefined {
  const endpoint = tracing.options.tracingExporter?.[exporter]?.endpoint;
  if (endpoint === undefined) return undefined;
  if (!/^https?:\/\//.test(endpoint) || !URL.canParse(endpoint)) {
    const problem = `the endpoint "${redactAddress(endpoint)}" is not a URL. Write it like http://host:port${defaultPath}.`;
    throw ConfigError.at(originOf(tracing, `tracingExporter.${exporter}.endpoint`), problem);
  }
  const url = new URL(endpoint);
  if (url.pathname === '/') url.pathname = defaultPath;
  return url;
}

/** A duration as Spring writes it: 500, 500ms, 10s, 1m or PT10S. */
function readTimeout(tracing: Element<'tracing'>): number | undefined {
  const text = tracing.options.tracingExporter?.otlpConfig?.timeout;
  if (text === undefined) return undefined;
  const [, amount, unit = 'ms'] = /^(?:pt)?(\d+(?:\.\d+)?)(ms|s|m)?$/.exec(text.toLowerCase()) ?? [];
  const milliseconds = Number(amount) * UNITS[unit];
  if (milliseconds > 0 && milliseconds <= MAX_DELAY) return milliseconds;
  throw ConfigError.at(
    originOf(tracing, 'tracingExporter.otlpConfig.timeout'),
    `the timeout "${text}" is not a duration. Write it like 10s or 500ms.`,
  );
}
