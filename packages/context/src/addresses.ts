import { networkInterfaces } from 'node:os';
import {
  ConfigError,
  isLoopback,
  parseLocation,
  type ProtocolElement,
  type PropertySources,
  type RegistryElement,
} from '../../config/src';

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
  constructor(private readonly sources: PropertySources) {}

  /** Loopback, unless a registry is elsewhere or a setting says otherwise. */
  async place(
    { name, options }: ProtocolElement,
    defaultPort: number,
    registries: readonly RegistryElement[],
  ): Promise<Placement> {
    const bindHost =
      this.variable('DUBBO_IP_TO_BIND', name)?.value ??
      options.host ??
      (registries.some(isRemote) ? '0.0.0.0' : LOOPBACK);
    const advertisedHost =
      this.variable('DUBBO_IP_TO_REGISTRY', name)?.value ?? (ANY_HOST.has(bindHost) ? this.outwardHost() : bindHost);
    const bindPort = Math.max(0, this.port('DUBBO_PORT_TO_BIND', name) ?? options.port ?? defaultPort);
    return { bindHost, bindPort, advertisedHost, advertisedPort: this.port('DUBBO_PORT_TO_REGISTRY', name) };
  }

  /** The host in a consumer's registry entry, which routing rules match. */
  async consumerHost(registries: readonly RegistryElement[]): Promise<string> {
    return this.variable('DUBBO_IP_TO_REGISTRY')?.value ?? (registries.some(isRemote) ? this.outwardHost() : LOOPBACK);
  }

  private outwardHost(): string {
    return (
      Object.values(networkInterfaces())
        .flat()
        .find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? LOOPBACK
    );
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

function isRemote({ scheme, location }: RegistryElement): boolean {
  return (
    scheme !== 'local' &&
    location !== '' &&
    location.split(',').some((server) => !isLoopback(parseLocation(server).host))
  );
}
