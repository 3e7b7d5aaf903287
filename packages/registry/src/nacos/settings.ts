import { ConfigError } from '#config';
import { printable } from '#core';
import { listedServers, type ServerAddress } from '../servers/addresses';
import { addressOrigin, type AnyServer } from '../store-access';

const DEFAULT_PORT = 8848;
const PORT_OFFSET = 'nacos.server.grpc.port.offset';

/** Parameters of Java's client that would change where it connects, or as whom. */
export const UNSUPPORTED_PARAMETERS = ['endpoint', 'accessKey', 'secretKey', 'ramRoleName'];

/** How to reach one namespace of a group of servers. Stores with equal settings share a connection. */
export interface NacosSettings {
  /** With their HTTP ports. */
  readonly servers: readonly ServerAddress[];
  readonly grpcPortOffset: number;
  readonly contextPath: string;
  /** Empty for the default one. */
  readonly namespace: string;
  /** Whether the namespace must be one that the server lists. */
  readonly checksNamespace: boolean;
  readonly username: string;
  readonly password: string;
  /** Nacos has a switch for each of its two ports. */
  readonly tls: { readonly grpc: boolean; readonly http: boolean };
}

export function readSettings(element: AnyServer): NacosSettings {
  const { username = '', password = '', parameters = {} } = element.options;
  const refuse = (problem: string): never => {
    throw ConfigError.at(addressOrigin(element), problem);
  };
  const servers = listedServers(element, 'Nacos', DEFAULT_PORT);
  const grpcPortOffset = Number(parameters[PORT_OFFSET] ?? 1000);
  const isPort = (port: number): boolean => Number.isInteger(port) && port > 0 && port <= 65535;
  if (!servers.every(({ port }) => isPort(port + grpcPortOffset)))
    refuse(`the gRPC port of Nacos is its HTTP port plus ${PORT_OFFSET}, by default 1000, and here that is no port.`);
  const namespace = namespaceOf(element).trim();
  if (!/^[\w-]{0,128}$/.test(namespace)) {
    const remedy = 'Give its id, which has only ASCII letters, digits, "_" and "-", and not its name.';
    refuse(`"${printable(namespace)}" cannot be a namespace of Nacos. ${remedy}`);
  }
  const tls = (parameters['ssl-enabled'] ?? 'false').toLowerCase();
  if (!['true', 'false', 'grpc'].includes(tls))
    refuse(`for Nacos, ssl-enabled is true, false or grpc, and not "${printable(tls)}".`);
  const check = (parameters['namespace-check'] ?? 'true').toLowerCase();
  if (!['true', 'false'].includes(check)) refuse(`namespace-check is true or false, and not "${printable(check)}".`);
  // A registry's group also becomes the namespace of its rules, which few ever create.
  const isWritten = parameters.namespace !== undefined || element.settings.has('namespace');
  const folders = (parameters.contextPath ?? 'nacos').split('/').filter(Boolean);
  return {
    servers,
    grpcPortOffset,
    contextPath: folders.map((each) => `/${encodeURIComponent(each)}`).join(''),
    namespace,
    checksNamespace: check === 'true' && isWritten && !['', 'public'].includes(namespace),
    username,
    password,
    tls: { grpc: tls !== 'false', http: tls === 'true' },
  };
}

function namespaceOf(element: AnyServer): string {
  const given = element.options.parameters?.namespace;
  if (element.kind !== 'configCenter') return given ?? '';
  const namespace = given ?? element.options.namespace ?? '';
  // "dubbo" is the default of Dubbo's config centers, which on Nacos stands for the server's default.
  return namespace === 'dubbo' ? '' : namespace;
}
