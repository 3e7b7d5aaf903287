import {
  consumerSettings,
  explain,
  kebabCase,
  providerSettings,
  type PublishedParameters,
  type Element,
  type Origin,
  type ReferenceConfig,
  type ResolvedConfig,
  type ServiceConfig,
  type Settings,
} from '#config';
import { formatServiceKey } from '#core';
import type { ExplainedElement } from '#extensions';
import type { ReferenceTarget } from '../consumer/reference-target';

const entry = (element: string, origin: Origin, settings: Settings): ExplainedElement => ({
  element,
  origin,
  values: explain(settings),
});

export function explainGlobals(config: ResolvedConfig): ExplainedElement[] {
  const { services: _services, references: _references, ...globals } = config;
  const elements = Object.values(globals).flat() as (Element<'protocol'> | undefined)[];
  return elements.flatMap((element) => {
    if (!element) return [];
    const name = element.options.id ?? element.options.name;
    return entry(`${kebabCase(element.kind)}${name ? ` ${name}` : ''}`, element.origin, element.settings);
  });
}

export function explainService(service: ServiceConfig, overrides?: PublishedParameters): ExplainedElement[] {
  const name = `service ${formatServiceKey(service)}`;
  const methods = [...service.methods].map(([method, { origin }]) =>
    entry(`${name} method ${method}`, origin, providerSettings(service, method, overrides)),
  );
  return [entry(name, service.origin, providerSettings(service, undefined, overrides)), ...methods];
}

/** What a provider publishes takes part in the lookup, so there is an entry for each provider that is known. */
export function explainReference(
  reference: ReferenceConfig,
  providers: readonly ReferenceTarget['published'][number][] = [],
): ExplainedElement[] {
  return (providers.length > 0 ? providers : [undefined]).flatMap((provider) => {
    const name = `reference ${formatServiceKey(reference)}`;
    const place = provider ? ` at ${provider.address}` : '';
    const overrides = provider?.overrides;
    const published = Object.keys({ ...provider?.parameters, ...overrides });
    const configured = (provider?.parameters.methods?.split(',') ?? []).filter((method) =>
      published.some((key) => key.startsWith(`${method}.`)),
    );
    const methods = [...new Set([...reference.methods.keys(), ...configured])].map((method) =>
      entry(
        `${name} method ${method}${place}`,
        reference.origin,
        consumerSettings(reference, { method, provider, overrides }),
      ),
    );
    return [entry(name + place, reference.origin, consumerSettings(reference, { provider, overrides })), ...methods];
  });
}
