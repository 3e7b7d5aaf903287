import { z } from 'zod';
import { contract, formatAddress, messageOf, method, RpcError } from '#core';
import type { Runtime, ServiceRecord } from '#extensions';
import { PerApplication, type Lease } from '../shared';
import type { Instance } from './instance';
import { MetadataInfo } from './metadata-info';

const VERSION = '1.0.0';
const CALL_TIMEOUT = 5000;
/** A consumer may ask for a revision that it saw just before the instance changed. */
const KEPT_REVISIONS = 8;

/**
 * The one method of Dubbo's MetadataService that discovery uses. The others are left out because metadata holds tokens,
 * and this one gives it only to a caller who has read the revision in the registry.
 */
const MetadataService = contract('org.apache.dubbo.metadata.MetadataService', {
  getMetadataInfo: method([z.string()], MetadataInfo.nullable(), { idempotent: true }),
});

/** Keeps a name from being read as a placeholder. */
const literal = (text: string): string => text.replaceAll('${', '\\${');

/** Asks the instance itself what it offers. */
export async function askInstance(runtime: Runtime, instance: Instance): Promise<unknown> {
  const tls = instance.metadataService!['ssl-enabled'];
  if (tls !== undefined || !runtime.config.ssl) return askOver(runtime, instance, tls === 'true');
  // Java does not say whether its MetadataService needs TLS, so an application that is set up for TLS tries both.
  return askOver(runtime, instance, false).catch((plain: unknown) =>
    askOver(runtime, instance, true).catch((cause: unknown) => {
      throw new Error(`${messageOf(plain)} With TLS: ${messageOf(cause)}`, { cause });
    }),
  );
}

async function askOver(runtime: Runtime, instance: Instance, isSecure: boolean): Promise<unknown> {
  const { protocol, port } = instance.metadataService!;
  const url = `${protocol}://${formatAddress(instance.host, port)}?ssl-enabled=${isSecure}`;
  const options = {
    url,
    group: literal(instance.application),
    version: VERSION,
    timeout: CALL_TIMEOUT,
    retries: 0,
    reconnect: false,
  };
  const { proxy, close } = await runtime.referInternal(MetadataService, options).catch((cause: unknown) => {
    if (!(cause instanceof RpcError && cause.code === 'NO_PROVIDER')) throw cause;
    throw new Error(`its MetadataService at ${url} cannot be reached.`, { cause });
  });
  try {
    return await proxy.getMetadataInfo(instance.revision);
  } finally {
    await close();
  }
}

/** An application's own MetadataService, which serves all its registries. */
export class MetadataServer {
  /** The latest revisions of each registry. */
  private readonly revisions = new Map<object, MetadataInfo[]>();
  private exported: ReturnType<Runtime['exportInternal']> | undefined;

  static lease(runtime: Runtime): Lease<MetadataServer> {
    return servers.lease(runtime, '', () => new MetadataServer(runtime));
  }

  private constructor(private readonly runtime: Runtime) {}

  /** Unless settings say otherwise, it is served on the port of `beside`. */
  async offer(owner: object, metadata: MetadataInfo, beside: ServiceRecord): Promise<Instance['metadataService']> {
    const others = this.revisions.get(owner)?.filter(({ revision }) => revision !== metadata.revision) ?? [];
    this.revisions.set(owner, [metadata, ...others].slice(0, KEPT_REVISIONS));
    const { records } = await (this.exported ??= this.export(beside));
    // Whoever can reach only a worker's shared port must find the metadata there too.
    const { protocol, port, parameters } = records.at(beside.parameters.pid ? -1 : 0)!;
    return { protocol, port, 'ssl-enabled': parameters['ssl-enabled'] };
  }

  async close(): Promise<void> {
    await this.exported?.then(({ close }) => close()).catch(() => undefined);
  }

  private async export(beside: ServiceRecord): ReturnType<Runtime['exportInternal']> {
    const { name, options } = this.runtime.config.application;
    const protocol = options.metadataServiceProtocol ?? (beside.protocol === 'tri' ? 'tri' : 'dubbo');
    const getMetadataInfo = (wanted: string): MetadataInfo | null =>
      [...this.revisions.values()].flat().find(({ revision }) => revision === wanted) ?? null;
    const service = { group: literal(name), version: VERSION };
    const place = { beside, protocol, port: options.metadataServicePort };
    try {
      return await this.runtime.exportInternal(MetadataService, { getMetadataInfo }, service, place);
    } catch (error) {
      this.exported = undefined;
      throw error;
    }
  }
}

const servers = new PerApplication<MetadataServer>();
