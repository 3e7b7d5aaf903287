import {
  ConfigError,
  isLoopback,
  parseLocation,
  type ProtocolElement,
  type PropertySources,
  type RegistryElement,
} from '#config';
import type { Runtime } from '#extensions';

const LOOPBACK = '127.0.0.1';
const ANY_HOST = new Set(['0.0.0.0', '::']);

export interface Placement {
  readonly bindHost: string;
  /** 0 for any free port. */
  readonly bindPort: number;
  readonly advertisedHost: string;
  /** If it is not the port that gets bound. */
  readonly advertisedPort: number | undefined;
}

/** Decides where servers listen, and what address this process tells others. */
export class Addresses {
  /** By the registry that it was chosen for. */
  private readonly outwardHosts = new Map<string | undefined, Promise<string>>();

  constructor(
    private readonly sources: PropertySources,
    private readonly runtime: Pick<Runtime, 'config' | 'logger'>,
  ) {}

  /** Loopback, unless a registry is elsewhere or a setting says otherwise. */
  async place(
    { name, options }: ProtocolElement,
    defaultPort: number,
    registries: readonly RegistryElement[],
  ): Promise<Placement> {
    const registry = remoteHostOf(registries);
    const givenHost =
      this.variable('DUBBO_IP_TO_BIND', name)?.value ?? options.host ?? (registry ? undefined : LOOPBACK);
    const advertisedHost =
      this.variable('DUBBO_IP_TO_REGISTRY', name)?.value ??
      (givenHost === undefined || ANY_HOST.has(givenHost) ? await this.outwardHost(registry) : givenHost);
    const bindHost = givenHost ?? (advertisedHost.includes(':') ? '::' : '0.0.0.0');
    const bindPort = Math.max(0, this.port('DUBBO_PORT_TO_BIND', name) ?? options.port ?? defaultPort);
    return { bindHost, bindPort, advertisedHost, advertisedPort: this.port('DUBBO_PORT_TO_REGISTRY', name) };
  }

  /** The host in a consumer's registry entry, which routing rules match. */
  async consumerHost(registries: readonly RegistryElement[]): Promise<string> {
    const registry = remoteHostOf(registries);
    return this.variable('DUBBO_IP_TO_REGISTRY')?.value ?? (registry ? this.outwardHost(registry) : LOOPBACK);
  }

  private outwardHost(registry: string | undefined): Promise<string> {
    if (!this.outwardHosts.has(registry)) this.outwardHosts.set(registry, this.chooseOutwardHost(registry));
    return this.outwardHosts.get(registry)!;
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
    .flatMap(({ location, options }) => [location, options.parameters?.backup ?? ''].flatMap((list) => list.split(',')))
    .flatMap((server) => (server.trim() ? parseLocation(server.trim()).host : []))
    .find((host) => !isLoopback(host));
}
