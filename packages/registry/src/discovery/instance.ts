import { z } from 'zod';
import { formatAddress } from '#core';
import { toRecord, type ServiceRecord } from '#extensions';
import { parseJson } from '../private-file';
import type { ServiceInfo } from './metadata-info';

const REVISION = 'dubbo.metadata.revision';
const STORAGE = 'dubbo.metadata.storage-type';
const ENDPOINTS = 'dubbo.endpoints';
const METADATA_SERVICE = 'dubbo.metadata-service.url-params';

interface Endpoint {
  readonly protocol: string;
  readonly port: number;
}

/** Where an instance's MetadataService is. */
export interface MetadataEndpoint extends Endpoint {
  readonly 'ssl-enabled'?: string;
}

/** One process of an application. */
export interface Instance {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  readonly revision: string;
  readonly endpoints: readonly Endpoint[];
  /** Undefined if the metadata is in the metadata report. */
  readonly metadataService: MetadataEndpoint | undefined;
  /** What holds for all its services, such as `timestamp`. */
  readonly parameters: Readonly<Record<string, string>>;
}

const port = z.coerce.number().int().min(1).max(65535);
const endpoint = z.object({ protocol: z.string().regex(/^[a-z][\w+.-]*$/i), port });
const metadataEndpoint = endpoint.extend({ 'ssl-enabled': z.string().optional() });
const node = z.object({
  address: z.string().regex(/^([\w.-]+|[\w:.%]+|\[[\w:.%]+\])$/),
  port,
  payload: z.object({ metadata: z.record(z.string(), z.string().nullable()).nullish() }).nullish(),
});

/** As Curator's service discovery writes it. */
export function formatInstance(instance: Instance): string {
  const { application: name, host, port, revision, endpoints, metadataService, parameters } = instance;
  const id = formatAddress(host, port);
  const urlParameters = metadataService && {
    ...metadataService,
    port: String(metadataService.port),
    version: '1.0.0',
    dubbo: '2.0.2',
    side: 'provider',
    'prefer.serialization': 'hessian2',
  };
  const metadata = {
    ...parameters,
    [ENDPOINTS]: JSON.stringify(endpoints),
    [METADATA_SERVICE]: JSON.stringify(urlParameters),
    [REVISION]: revision,
    [STORAGE]: metadataService ? 'local' : 'remote',
  };
  return JSON.stringify({
    name,
    id,
    address: id.slice(0, id.lastIndexOf(':')),
    port,
    sslPort: null,
    payload: { '@class': 'org.apache.dubbo.registry.zookeeper.ZookeeperInstance', id, name, metadata },
    registrationTimeUTC: Number(parameters.timestamp) || 0,
    serviceType: 'DYNAMIC',
    uriSpec: null,
  });
}

/** Undefined for one that offers nothing, such as a consumer. The error's message continues "It …". */
export function parseInstance(application: string, text: string): Instance | undefined {
  const parsed = node.safeParse(parseJson(text.trim()), { jitless: true });
  if (!parsed.success) throw new Error('is not the JSON of a service instance');
  const { address, port, payload } = parsed.data;
  const metadata = withoutNulls(payload?.metadata);
  const revision = metadata[REVISION];
  if (!revision || revision === '0') return undefined;
  if (!/^[\w-]{1,200}$/.test(revision)) throw new Error('has a malformed revision');
  const read = <T>(key: string, schema: z.ZodType<T>): T | undefined =>
    schema.safeParse(parseJson(metadata[key] ?? ''), { jitless: true }).data;
  const isOwnKey = (key: string): boolean => key === ENDPOINTS || key === 'meta-v' || key.startsWith('dubbo.metadata');
  return {
    application,
    host: address.replace(/^\[|\]$/g, ''),
    port,
    revision,
    endpoints: read(ENDPOINTS, endpoint.array()) ?? [],
    metadataService:
      metadata[STORAGE] === 'remote'
        ? undefined
        : (read(METADATA_SERVICE, metadataEndpoint) ?? { protocol: 'dubbo', port }),
    parameters: Object.fromEntries(Object.entries(metadata).filter(([key]) => !isOwnKey(key))),
  };
}

/** What the interface level would list for that service of that instance. */
export function recordOf(instance: Instance, service: ServiceInfo): ServiceRecord {
  const { name, group, version, protocol, port = -1, path, params } = service;
  const key = withoutNulls({ interface: name, group, version });
  return toRecord({
    protocol,
    host: instance.host,
    port: port > 0 ? port : (instance.endpoints.find((each) => each.protocol === protocol) ?? instance).port,
    path: path || name,
    parameters: { application: instance.application, ...instance.parameters, ...withoutNulls(params), ...key },
  });
}

function withoutNulls(values: Record<string, string | null | undefined> | null | undefined): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values ?? {}).filter((entry): entry is [string, string] => entry[1] != null),
  );
}
