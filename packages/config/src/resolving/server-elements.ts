import { redactAddress } from '#core';
import { parseAddress } from '../address';
import type { Diagnostics } from '../diagnostics';
import type { ElementReader } from './element-reader';
import { kebabCase } from '../model';
import { filterSettings, layer, toOptions, type Element } from './settings';

type ServerKind = 'registry' | 'configCenter' | 'metadataReport';

/** A registry, config center or metadata report, with what its address says folded into its options. */
export interface ServerElement<Kind extends ServerKind> extends Element<Kind> {
  /** Names the extension: `zookeeper`, `local`; or `N/A` for none. */
  readonly scheme: string;
  /** The address between its credentials and its query. `backup` hosts are in `options.parameters`. */
  readonly location: string;
  /** The address as it may be logged. */
  readonly label: string;
}

export const NO_REGISTRY = 'N/A';

export function readServer<Kind extends ServerKind>(
  element: Element<Kind>,
  fallbackAddress: string,
  reader: ElementReader,
  diagnostics: Diagnostics,
): ServerElement<Kind> {
  const { kind } = element;
  const { address = fallbackAddress, protocol } = element.options as Element<'registry'>['options'];
  const origin = element.settings.get('address')?.[0].origin ?? element.origin;
  if (address.toUpperCase() === NO_REGISTRY)
    return { ...element, scheme: NO_REGISTRY, location: '', label: NO_REGISTRY };

  const { scheme, username, password, location, query } = parseAddress(address);
  if (!scheme && !protocol) {
    const problem = `the ${kebabCase(kind)} address "${redactAddress(address)}" has no protocol. Write it like zookeeper://host:2181.`;
    diagnostics.error(origin, problem);
  }
  // The address has had its placeholders replaced; what they brought must stay as it is.
  const literal = (text: string | undefined): string | undefined => text?.replaceAll('${', '\\${');
  const parameters = Object.fromEntries(Object.entries(query).map(([key, value]) => [key, literal(value)]));
  const values = { username: literal(username), password: literal(password), parameters };
  const fromAddress = filterSettings(reader.declared({ kind, values, origin }), (name) => name !== 'id');
  const settings = layer(fromAddress, element.settings);
  const resolvedScheme = scheme || protocol || NO_REGISTRY;
  return {
    ...element,
    settings,
    options: toOptions(settings),
    scheme: resolvedScheme,
    location,
    label: `${resolvedScheme}://${location}`,
  };
}
