import type { Origin } from '../declaration';
import { BUILT_IN } from './global-elements';
import { DEFAULTS, type Options } from '../model';
import { OVERRIDABLE, readPublished, type PublishedParameters } from '../published';
import type { ReferenceConfig, ServiceConfig } from './resolved';
import { filterSettings, layer, settingsFrom, toOptions, type Settings } from './settings';

const { timeout, connectTimeout, heartbeat, payload, cluster, loadbalance, check, weight, warmup, validation } =
  DEFAULTS;
const REFERENCE_DEFAULTS = { timeout, connectTimeout, heartbeat, payload, cluster, loadbalance, check };
const SERVICE_DEFAULTS = { timeout, weight, warmup, validation };

type Effective<Kind extends 'service' | 'reference', Defaulted extends keyof Options<Kind>> = Options<Kind> &
  Omit<Options<'method'>, 'name'> &
  Required<Pick<Options<Kind>, Defaulted>>;

/** The options in force for calls to one provider. */
export type ConsumerOptions = Effective<'reference', keyof typeof REFERENCE_DEFAULTS>;
/** The options in force for a service, or for one of its methods. */
export type ProviderOptions = Effective<'service', keyof typeof SERVICE_DEFAULTS>;

export interface ConsumerLookup {
  /** Without it, the lookup skips the method levels. */
  readonly method?: string;
  /** What the provider published, and how to name it as a source. */
  readonly provider?: { readonly parameters: PublishedParameters; readonly address: string };
  /** What a config center's rules set, in the published form. It beats everything else. */
  readonly overrides?: PublishedParameters;
}

const OVERRIDE: Origin = { source: 'config-center', description: 'an override rule' };

/** The lookup order: reference method, service method, reference, consumer, service, provider, default. */
export function consumerSettings(
  reference: ReferenceConfig,
  { method, provider, overrides }: ConsumerLookup = {},
): Settings {
  const published = (forMethod?: string): Settings | undefined => {
    const description = `${forMethod ? `method ${forMethod} of ` : ''}the provider at ${provider?.address}`;
    return provider && readPublished(provider.parameters, { source: 'provider', description }, forMethod);
  };
  const methodLevels = method === undefined ? [] : [methodSettings(reference, method), published(method)];
  return layer(
    ...overrideLevels(overrides, method),
    ...methodLevels,
    reference.settings,
    published(),
    settingsFrom(REFERENCE_DEFAULTS, BUILT_IN),
  );
}

export function consumerOptions(reference: ReferenceConfig, lookup?: ConsumerLookup): ConsumerOptions {
  return toOptions(consumerSettings(reference, lookup)) as ConsumerOptions;
}

export function providerSettings(service: ServiceConfig, method?: string, overrides?: PublishedParameters): Settings {
  return layer(
    ...overrideLevels(overrides, method),
    method === undefined ? undefined : methodSettings(service, method),
    service.settings,
    settingsFrom(SERVICE_DEFAULTS, BUILT_IN),
  );
}

export function providerOptions(service: ServiceConfig, method?: string): ProviderOptions {
  return toOptions(providerSettings(service, method)) as ProviderOptions;
}

function overrideLevels(overrides: PublishedParameters | undefined, method: string | undefined): Settings[] {
  const scopes = method === undefined ? [undefined] : [method, undefined];
  return overrides ? scopes.map((scope) => readPublished(overrides, OVERRIDE, scope, OVERRIDABLE)) : [];
}

function methodSettings(config: ServiceConfig | ReferenceConfig, method: string): Settings {
  return filterSettings(config.methods.get(method)?.settings, (name) => name !== 'name');
}
