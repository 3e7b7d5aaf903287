import type { Origin } from './declaration';
import { attributesOf, kebabCase, looseName, traitsOf } from './model';
import type { ApplicationElement, ProtocolElement, ReferenceConfig, ServiceConfig } from './resolving/resolved';
import { serviceSettingsOf } from './resolving/resolver';
import { layer, PARAMETER_PREFIX, type Setting, type Settings } from './resolving/settings';

/** Settings as text under Dubbo's URL keys, such as `timeout` and `sayHello.timeout`. Registries and rules use these. */
export type PublishedParameters = Readonly<Record<string, string>>;

/** What a provider's settings tell a consumer, and what a consumer may therefore inherit. */
const INHERITED = [
  'timeout',
  'retries',
  'failbacktasks',
  'actives',
  'loadbalance',
  'cluster',
  'forks',
  'connections',
  'sticky',
  'callbacks',
  'heartbeat',
  'payload',
  'serialization',
  'return',
  'retry',
  'enableTimeoutCountdown',
];
const INFORMATIVE = [
  'group',
  'version',
  'weight',
  'warmup',
  'deprecated',
  'document',
  'dynamic',
  'executes',
  'generic',
  'owner',
  'layer',
  'tag',
  'filter',
  'listener',
  'check',
  'providedBy',
  'services',
];
/** What a config center's rule may set. */
export const OVERRIDABLE = [...INHERITED, 'mock', 'weight', 'warmup', 'executes'];
const PUBLISHED = new Set([...INHERITED, ...INFORMATIVE]);

/** A Java consumer fails on a filter that it lacks, so a provider's lists go under keys of their own. */
const PROVIDER_KEYS: Readonly<Record<string, string>> = { filter: 'service.filter', listener: 'exporter.listener' };
const CONSUMER_KEYS: Readonly<Record<string, string>> = {
  filter: 'reference.filter',
  listener: 'invoker.listener',
  services: 'subscribed-services',
};
const SHARED_KEYS: Readonly<Record<string, string>> = { tag: 'dubbo.tag' };

export function publishService(
  service: ServiceConfig,
  protocol: ProtocolElement,
  application: ApplicationElement,
): PublishedParameters {
  const settings =
    service.protocols.length > 1 ? layer(service.settings, serviceSettingsOf(protocol)) : service.settings;
  return publish({ ...service, settings }, application, 'provider', PROVIDER_KEYS);
}

export function publishReference(reference: ReferenceConfig, application: ApplicationElement): PublishedParameters {
  return publish(reference, application, 'consumer', CONSUMER_KEYS);
}

/** Gives the key `METHOD.INDEX.callback` for each argument that sets `callback`. */
export function publishCallbacks({ methods }: ServiceConfig | ReferenceConfig): PublishedParameters {
  const entries = [...methods].flatMap(([name, method]) =>
    method.arguments.flatMap(({ options: { index, callback } }) =>
      index === undefined || callback === undefined ? [] : [[`${name}.${index}.callback`, String(callback)] as const],
    ),
  );
  return Object.fromEntries(entries);
}

function publish(
  config: ServiceConfig | ReferenceConfig,
  application: ApplicationElement,
  side: string,
  sideKeys: Readonly<Record<string, string>>,
): PublishedParameters {
  const { version, owner, organization, architecture, environment } = application.options;
  const module = config.module?.options;
  const entries: [string, unknown][] = Object.entries({
    'application.version': version,
    owner: module?.owner ?? owner,
    organization: module?.organization ?? organization,
    architecture,
    environment,
    module: module?.name,
    'module.version': module?.version,
  });
  const add = (prefix: string, settings: Settings, all: boolean): void => {
    for (const [name, [{ value }]] of settings) {
      // Dubbo keeps keys that start with a dot to itself.
      if (name.startsWith(`${PARAMETER_PREFIX}.`)) continue;
      if (name.startsWith(PARAMETER_PREFIX)) entries.push([prefix + name.slice(PARAMETER_PREFIX.length), value]);
      else if (all && PUBLISHED.has(name))
        entries.push([prefix + (sideKeys[name] ?? SHARED_KEYS[name] ?? kebabCase(name)), value]);
    }
  };
  add('', application.settings, false);
  add('', config.settings, true);
  for (const [name, method] of config.methods) {
    add(`${name}.`, method.settings, true);
  }
  entries.push(...Object.entries(publishCallbacks(config)));
  entries.push(['application', application.name], ['interface', config.interface], ['side', side]);
  return Object.fromEntries(
    entries.filter(([, value]) => value !== undefined).map(([key, value]) => [key, String(value)]),
  );
}

/**
 * The settings that a consumer takes from a provider's parameters: those of one method, or without `method` those of the
 * service. A value that doesn't parse is left out, since its provider may be of any make.
 */
export function readPublished(
  parameters: PublishedParameters,
  origin: Origin,
  method?: string,
  names: readonly string[] = INHERITED,
): Settings {
  const settings = new Map<string, Setting[]>();
  const read = (name: string, text: string | undefined): void => {
    const key = looseName(name);
    const { schema } =
      attributesOf('reference').get(key) ?? attributesOf('method').get(key) ?? attributesOf('service').get(key)!;
    const parsed = text && !traitsOf(schema).inert ? schema.safeParse(text, { jitless: true }) : undefined;
    if (parsed?.success) settings.set(name, [{ value: parsed.data, origin }]);
  };
  const get = (key: string): string | undefined => (Object.hasOwn(parameters, key) ? parameters[key] : undefined);
  for (const name of names) {
    const key = kebabCase(name);
    // Dubbo 2.6 publishes provider-wide settings as default.KEY.
    read(name, method === undefined ? (get(key) ?? get(`default.${key}`)) : get(`${method}.${key}`));
  }
  if (method === undefined) {
    for (const name of ['filter', 'listener'])
      read(name, [get(PROVIDER_KEYS[name]), get(CONSUMER_KEYS[name])].filter(Boolean).join(','));
  }
  return settings;
}
