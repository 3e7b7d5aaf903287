import {
  ConfigResolver,
  Diagnostics,
  parseProperties,
  resolveLeniently,
  type GlobalConfig,
  type PropertySources,
  type ResolvedConfig,
  type ServerElement,
  parseAddress,
} from '#config';
import type { ConfigCenter, ExtensionTable } from '#extensions';
import { withContract } from './contract-check';
import type { Definitions } from './definitions';
import { checkExtensions } from './extension-check';

export interface Configuration {
  readonly resolver: ConfigResolver;
  readonly config: ResolvedConfig;
  readonly diagnostics: Diagnostics;
}

export function resolveConfiguration(
  definitions: Definitions,
  sources: PropertySources,
  extensions: ExtensionTable,
): Configuration {
  return resolveLeniently(sources, (chosen) => resolveFrom(definitions, chosen, extensions));
}

function resolveFrom(definitions: Definitions, sources: PropertySources, extensions: ExtensionTable): Configuration {
  const diagnostics = new Diagnostics();
  const resolver = new ConfigResolver(definitions.declarations, sources, diagnostics, definitions.contracts);
  const resolved = resolver.resolve();
  const config = {
    ...resolved,
    services: resolved.services.map((each) => withContract(each, definitions.contracts, diagnostics, extensions)),
    references: resolved.references.map((each) => withContract(each, definitions.contracts, diagnostics, extensions)),
  };
  checkExtensions(config, extensions, diagnostics);
  return { resolver, config, diagnostics };
}

/** The declared config center, or else, as in Dubbo, the first registry that can be one. */
export function chooseConfigCenter(
  { configCenters, registries }: GlobalConfig,
  extensions: ExtensionTable,
): ServerElement<'configCenter'> | undefined {
  const isUsable = ({ scheme }: { scheme: string }): boolean => extensions.all('configCenters').has(scheme);
  if (configCenters.length > 0) return configCenters.find(isUsable);
  const registry = registries.find((each) => isUsable(each) && each.options.useAsConfigCenter !== false);
  if (!registry) return undefined;
  // Dubbo makes such a registry's group both the namespace and the group.
  const isNamingOnly =
    'ignoresAddressGroup' in extensions.get('configCenters', registry.scheme) &&
    'group' in parseAddress(registry.options.address ?? '').query;
  const group = isNamingOnly ? undefined : registry.options.group;
  return { ...registry, kind: 'configCenter', options: { ...registry.options, group, namespace: group } };
}

/** Adds the config center's global file, and above it the application's own. */
export async function loadRemoteProperties(
  center: ConfigCenter,
  { options, label }: ServerElement<'configCenter'>,
  application: string,
  sources: PropertySources,
): Promise<void> {
  const {
    configFile = 'dubbo.properties',
    appConfigFile = configFile,
    group = 'dubbo',
    highestPriority = true,
  } = options;
  const files = [
    [configFile, group],
    [appConfigFile, application],
  ];
  const contents = await Promise.all(files.map(([key, inGroup]) => center.get(key, inGroup)));
  files.forEach(([key, inGroup], index) => {
    const properties = parseProperties(contents[index] ?? '', 'config-center', `${label}/${inGroup}/${key}`);
    sources.add(highestPriority ? 'config-center' : 'weak config-center', properties);
  });
}
