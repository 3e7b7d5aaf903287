import {
  activeNames,
  NO_REGISTRY,
  type Origin,
  type ReferenceConfig,
  type ResolvedConfig,
  type ServiceConfig,
  type Settings,
} from '#config';
import type { ExtensionKind, ExtensionTable } from '#extensions';

/** The options whose values name extensions. */
const NAMING_OPTIONS: Readonly<Record<string, string>> = {
  filter: 'filters',
  listener: 'listeners',
  serialization: 'serializations',
  cluster: 'clusters',
  loadbalance: 'loadbalancers',
  router: 'routers',
};

/** Dubbo's own serializations. A file that asks for one still works, since every Dubbo also speaks Hessian. */
const JAVA_SERIALIZATIONS = new Set(
  'fastjson2 fastjson java compactedjava nativejava kryo kryo2 fst avro protostuff gson jackson fury fory protobuf protobuf-json dubbo native-hessian'.split(
    ' ',
  ),
);

export interface ExtensionReport {
  /** Reports a name that is not registered. */
  missing(origin: Origin, problem: string): void;
  warn(origin: Origin, problem: string, topic: string): void;
}

/** Finds the extensions that the configuration names and the application lacks. It runs none of them. */
export function checkExtensions(config: ResolvedConfig, extensions: ExtensionTable, report: ExtensionReport): void {
  const servers = [
    ['registries', config.registries],
    ['configCenters', config.configCenters],
    // A registry extension may read the reports of its own scheme by itself.
    ['metadataReports', config.metadataReports.filter(({ scheme }) => !extensions.all('registries').has(scheme))],
  ] as const;
  for (const [kind, elements] of servers) {
    for (const { scheme, settings, origin } of elements) {
      if (scheme === NO_REGISTRY || extensions.all(kind).has(scheme)) continue;
      report.missing(settings.get('address')?.[0].origin ?? origin, extensions.describeMissing(kind, scheme));
    }
  }
  for (const protocol of config.protocols)
    checkProtocol(protocol.name, protocol.settings.get('name')?.[0].origin ?? protocol.origin, extensions, report);
  for (const each of [...config.services, ...config.references]) checkInterface(each, extensions, report);
}

export function checkInterface(
  config: ServiceConfig | ReferenceConfig,
  extensions: ExtensionTable,
  report: ExtensionReport,
): void {
  for (const { settings } of [config, ...config.methods.values()]) checkNames(settings, extensions, report);
  if (config.kind === 'service')
    for (const { name } of config.protocols) checkProtocol(name, config.origin, extensions, report);
  else
    for (const name of config.options.protocol?.split(',') ?? [])
      checkProtocol(name, config.origin, extensions, report);
}

function checkProtocol(name: string, origin: Origin, extensions: ExtensionTable, report: ExtensionReport): void {
  if (name !== 'injvm' && !extensions.all('protocols').has(name))
    report.missing(origin, extensions.describeMissing('protocols', name));
}

function checkNames(settings: Settings, extensions: ExtensionTable, report: ExtensionReport): void {
  for (const [option, kind] of Object.entries(NAMING_OPTIONS) as [string, ExtensionKind][]) {
    const setting = settings.get(option)?.[0];
    if (!setting) continue;
    for (const name of activeNames([setting.value as string | string[]].flat())) {
      if (extensions.all(kind)?.has(name) !== false) continue;
      // The rest protocol reads this one itself.
      if (kind === 'serializations' && name === 'json') continue;
      if (kind === 'serializations' && JAVA_SERIALIZATIONS.has(name)) {
        report.warn(
          setting.origin,
          `beanwire lacks the serialization "${name}", and uses hessian2 with Java peers.`,
          `serialization ${name}`,
        );
      } else report.missing(setting.origin, extensions.describeMissing(kind, name));
    }
  }
}
