import os from 'node:os';
import {
  ConfigError,
  isLoopback,
  NO_REGISTRY,
  originOf,
  parseLocation,
  type Origin,
  type ProtocolElement,
  type PropertySources,
  type RegistryElement,
} from '#config';
import { formatAddress, memoize, splitList } from '#core';
import { addressOf, type Runtime, type ServiceRecord } from '#extensions';

const LOOPBACK = '127.0.0.1';
const ANY_HOST = new Set(['0.0.0.0', '::']);

export interface Placement {
  readonly bindHost: string;
  /** It is 0 for any free port. */
  readonly bindPort: number;
  readonly advertisedHost: string;
  /** It is given only if it differs from the port that gets bound. */
  readonly advertisedPort: number | undefined;
  /** The setting to blame if the port cannot be bound. */
  readonly portOrigin: Origin;
  /** Whether a node:cluster worker advertises the port that all workers share, and not one of its own. */
  readonly isShared: boolean;
  /** Whether a worker advertises the shared port beside its own, for consumers that a firewall lets reach only that one. */
  readonly isAlsoShared: boolean;
}

/** Decides where servers listen, and what address this process tells others. */
export class Addresses {
  /** The key is the registry that the host was chosen for. */
  private readonly outwardHosts = new Map<string | undefined, Promise<string>>();
  private readonly sharedAddresses = new Set<string>();

  constructor(
    private readonly sources: PropertySources,
    private readonly runtime: Pick<Runtime, 'config' | 'logger'>,
    private readonly isWorker: boolean,
  ) {}

  /** Whether other workers advertise the record's address too. */
  readonly isShared = (record: ServiceRecord): boolean => this.sharedAddresses.has(addressOf(record));

  /** A server stays on loopback, unless a registry is elsewhere or a setting says otherwise. */
  async place(
    protocol: ProtocolElement,
    defaultPort: number,
    registries: readonly RegistryElement[],
  ): Promise<Placement> {
    const { name, options } = protocol;
    const registry = remoteHostOf(registries);
    const givenHost =
      this.variable('DUBBO_IP_TO_BIND', name)?.value ?? options.host ?? (registry ? undefined : LOOPBACK);
    const advertisedHost =
      this.variable('DUBBO_IP_TO_REGISTRY', name)?.value ??
      (givenHost === undefined || ANY_HOST.has(givenHost) ? await this.outwardHost(registry) : givenHost);
    const bindHost = givenHost ?? (advertisedHost.includes(':') ? '::' : '0.0.0.0');
    const bindPort = Math.max(0, this.port('DUBBO_PORT_TO_BIND', name) ?? options.port ?? defaultPort);
    const advertisedPort = this.port('DUBBO_PORT_TO_REGISTRY', name);
    const givenBy = this.variable('DUBBO_PORT_TO_BIND', name)?.origin ?? originOf(protocol, 'port');
    const portOrigin = givenBy.source === 'default' ? { ...givenBy, description: 'protocol.port is not set' } : givenBy;
    const sharesPort = this.isWorker && bindPort !== 0;
    const isShared = sharesPort && (advertisedPort !== undefined || !this.canListOwnPort(name));
    if (sharesPort) this.sharedAddresses.add(formatAddress(advertisedHost, advertisedPort ?? bindPort));
    return {
      bindHost,
      bindPort,
      advertisedHost,
      advertisedPort,
      portOrigin,
      isShared,
      isAlsoShared: sharesPort && !isShared,
    };
  }

  /** The host in a consumer's registry entry, which routing rules match. */
  async consumerHost(registries: readonly RegistryElement[]): Promise<string> {
    const registry = remoteHostOf(registries);
    return this.variable('DUBBO_IP_TO_REGISTRY')?.value ?? (registry ? this.outwardHost(registry) : LOOPBACK);
  }

  /** A worker's own port is of no use without a registry, in an entry that outlives it, or behind another host's address. */
  private canListOwnPort(protocol: string): boolean {
    const { registries, providers, services } = this.runtime.config;
    const host = this.variable('DUBBO_IP_TO_REGISTRY', protocol)?.value;
    const ownHosts = (): unknown[] =>
      Object.values(os.networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
    return (
      registries.some(({ scheme, options }) => scheme !== NO_REGISTRY && options.register !== false) &&
      [...registries, ...providers, ...services].every(({ options }) => options.dynamic !== false) &&
      (host === undefined || isLoopback(host) || ownHosts().includes(host))
    );
  }

  private outwardHost(registry: string | undefined): Promise<string> {
    return memoize(this.outwardHosts, registry, () => this.chooseOutwardHost(registry));
  }

  private async chooseOutwardHost(registry: string | undefined): Promise<string> {
    const { chooseInterface } = require('./interface-choice') as typeof import('./interface-choice');
    const choice = await chooseInterface(registry, this.runtime.config.application);
    const remedy = 'application.preferredNetwork or DUBBO_IP_TO_REGISTRY chooses another';
    if (choice)
      this.runtime.logger.info(`Advertising ${choice.address} on ${choice.name}: ${choice.reason} (${remedy}).`);
    else
      this.runtime.logger.warn(`Advertising ${LOOPBACK}, which no other host can reach: there is no other interface.`);
    return choice?.address ?? LOOPBACK;
  }

  /** Dubbo lets `TRI_DUBBO_PORT_TO_BIND` speak for one protocol. */
  private variable(key: string, protocol?: string): ReturnType<PropertySources['get']> {
    const keys = protocol === undefined ? [key] : [`${protocol.toUpperCase()}_${key}`, key];
    return keys.map((each) => this.sources.get(each)).find((property) => property?.value);
  }

  private port(key: string, protocol: string): number | undefined {
    const property = this.variable(key, protocol);
    if (!property) return undefined;
    const port = Number(property.value);
    if (!Number.isInteger(port) || port < 1 || port > 65535)
      throw ConfigError.at(property.origin, 'it must be a port from 1 to 65535.');
    return port;
  }
}

/** The first registry server that is not on this host. */
function remoteHostOf(registries: readonly RegistryElement[]): string | undefined {
  return registries
    .filter(({ scheme, location }) => scheme !== 'local' && location !== '')
    .flatMap(({ location, options }) => [...splitList(location), ...splitList(options.parameters?.backup)])
    .map((server) => parseLocation(server).host)
    .find((host) => !isLoopback(host));
}
