import { z } from 'zod';
import { formatAddress } from '#core';
import type { ServiceInstance } from '#extensions';
import { tryParseJson } from '../private-file';
import { withoutNulls } from '../records';

const node = z.object({
  address: z.string(),
  port: z.coerce.number(),
  payload: z.object({ metadata: z.record(z.string(), z.string().nullable()).nullish() }).nullish(),
});

export function instanceId({ host, port, pid }: ServiceInstance): string {
  return `${formatAddress(host, port)}${pid ? `:${pid}` : ''}`;
}

/** Writes an instance as Curator's service discovery does. */
export function formatInstance(instance: ServiceInstance): string {
  const { application: name, host, port, metadata } = instance;
  const id = instanceId(instance);
  return JSON.stringify({
    name,
    id,
    address: host.includes(':') ? `[${host}]` : host,
    port,
    sslPort: null,
    payload: { '@class': 'org.apache.dubbo.registry.zookeeper.ZookeeperInstance', id, name, metadata },
    registrationTimeUTC: Number(metadata.timestamp) || 0,
    serviceType: 'DYNAMIC',
    uriSpec: null,
  });
}

/** The error's message continues "It …". */
export function parseInstance(application: string, text: string): ServiceInstance {
  const parsed = node.safeParse(tryParseJson(text.trim()), { jitless: true });
  if (!parsed.success) throw new Error('is not the JSON of a service instance');
  const { address, port, payload } = parsed.data;
  return { application, host: address.replace(/^\[(.*)\]$/, '$1'), port, metadata: withoutNulls(payload?.metadata) };
}
