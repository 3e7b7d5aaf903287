import { ConfigError, type Origin } from '#config';

interface Packages {
  api: typeof import('@opentelemetry/api');
  core: typeof import('@opentelemetry/core');
  resources: typeof import('@opentelemetry/resources');
  'sdk-trace-base': typeof import('@opentelemetry/sdk-trace-base');
  'propagator-b3': typeof import('@opentelemetry/propagator-b3');
  'exporter-zipkin': typeof import('@opentelemetry/exporter-zipkin');
  'exporter-trace-otlp-http': typeof import('@opentelemetry/exporter-trace-otlp-http');
}

export type PackageName = keyof Packages;
export type Api = Packages['api'];

/** Each `require` is written out under `try`, so that a bundler takes in the installed packages and skips the rest. */
function find(name: PackageName): unknown {
  try {
    switch (name) {
      case 'api':
        return require('@opentelemetry/api');
      case 'core':
        return require('@opentelemetry/core');
      case 'resources':
        return require('@opentelemetry/resources');
      case 'sdk-trace-base':
        return require('@opentelemetry/sdk-trace-base');
      case 'propagator-b3':
        return require('@opentelemetry/propagator-b3');
      case 'exporter-zipkin':
        return require('@opentelemetry/exporter-zipkin');
      case 'exporter-trace-otlp-http':
        return require('@opentelemetry/exporter-trace-otlp-http');
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

/** Fails with one command that installs all that are missing. */
export function requirePackages(names: readonly PackageName[], origin: Origin): void {
  const missing = [...new Set(names)].filter((name) => !find(name)).map((name) => `@opentelemetry/${name}`);
  if (missing.length > 0)
    throw ConfigError.at(
      origin,
      `tracing needs packages that are not installed. Run: npm install ${missing.join(' ')}`,
    );
}

/** @internal The user's own copy, which `requirePackages` has found. */
export function load<Name extends PackageName>(name: Name): Packages[Name] {
  return find(name) as Packages[Name];
}
