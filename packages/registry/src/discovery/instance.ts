import { z } from 'zod';
import { isHost } from '#config';
import { toRecord, type ServiceInstance, type ServiceRecord } from '#extensions';
import { tryParseJson } from '../private-file';
import { withoutNulls } from '../records';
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

/** One process of an application, with what its entry's metadata says. */
export interface Instance {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  readonly revision: string;
  readonly endpoints: readonly Endpoint[];
  /** It is undefined if the metadata is in the metadata report. */
  readonly metadataService: MetadataEndpoint | undefined;
  /** What holds for all its services, such as `timestamp`. */
  readonly parameters: Readonly<Record<string, string>>;
}

const port = z.coerce.number().int().min(1).max(65535);
const endpoint = z.object({ protocol: z.string().regex(/^[a-z][\w+.-]*$/i), port });
const metadataEndpoint = endpoint.extend({ 'ssl-enabled': z.string().optional() });

/** Puts what an instance says into the metadata keys that Dubbo reads. */
export function listInstance(instance: Instance): ServiceInstance {
  const { application, host, port, revision, endpoints, metadataService, parameters } = instance;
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
    ...(urlParameters && { [METADATA_SERVICE]: JSON.stringify(urlParameters) }),
    [REVISION]: revision,
    [STORAGE]: metadataService ? 'local' : 'remote',
  };
  return { application, host, port, metadata };
}

/** Returns undefined for one that offers nothing, such as a consumer. The error's message continues "It …". */
export function readInstance(listed: ServiceInstance): Instance | undefined {
  const { application, host, metadata } = listed;
  const revision = metadata[REVISION];
  if (!revision || revision === '0') return undefined;
  if (!/^[\w-]{1,200}$/.test(revision)) throw new Error('has a malformed revision');
  if (!isHost(host) || !port.safeParse(listed.port).success) throw new Error('has a malformed address');
  const read = <T>(key: string, schema: z.ZodType<T>): T | undefined =>
    schema.safeParse(tryParseJson(metadata[key] ?? ''), { jitless: true }).data;
  const isOwnKey = (key: string): boolean => key === ENDPOINTS || key === 'meta-v' || key.startsWith('dubbo.metadata');
  return {
    application,
    host,
    port: listed.port,
    revision,
    endpoints: read(ENDPOINTS, endpoint.array()) ?? [],
    metadataService:
      metadata[STORAGE] === 'remote'
        ? undefined
        : (read(METADATA_SERVICE, metadataEndpoint) ?? { protocol: 'dubbo', port: listed.port }),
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
