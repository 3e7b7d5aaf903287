import { createHash } from 'node:crypto';
import { z } from 'zod';
import { formatServiceKey, memoize } from '#core';
import type { ServiceRecord } from '#extensions';
import { java } from '#serialization';

const ServiceInfo = java.object('org.apache.dubbo.metadata.MetadataInfo$ServiceInfo', {
  name: z.string(),
  group: z.string().nullish(),
  version: z.string().nullish(),
  protocol: z.string(),
  /** It is absent or -1 where the instance's endpoints give it. */
  port: java.int().max(65535).optional(),
  path: z.string().nullish(),
  params: java.record(z.string().nullish()).nullish(),
});

/** All that one revision of an application offers. Instances that offer the same share it. */
export const MetadataInfo = java.object('org.apache.dubbo.metadata.MetadataInfo', {
  app: z.string().nullish(),
  revision: z.string().nullish(),
  services: java.record(ServiceInfo),
});

export type ServiceInfo = z.output<typeof ServiceInfo>;
export type MetadataInfo = z.output<typeof MetadataInfo>;

/** Of two records of one service and protocol, the later counts. */
export function describeApplication(
  app: string,
  records: readonly ServiceRecord[],
): MetadataInfo & { revision: string } {
  const byKey = new Map(records.map((record) => [`${formatServiceKey(record)}:${record.protocol}`, record]));
  const services = sorted([...byKey].map(([key, record]) => [key, describeService(record)]));
  // Java caches by the revision alone, so the application's name is part of it.
  const revision = createHash('sha256')
    .update(JSON.stringify([app, services]))
    .digest('hex')
    .slice(0, 32);
  return { app, revision, services };
}

function describeService({
  interface: name,
  group,
  version,
  protocol,
  port,
  path,
  parameters,
}: ServiceRecord): ServiceInfo {
  // What differs between instances would give each a revision of its own.
  const { timestamp: _timestamp, pid: _pid, ...shared } = parameters;
  const params = sorted(Object.entries(shared));
  return { name, group: group || undefined, version: version || undefined, protocol, port, path, params };
}

function sorted<T>(entries: [string, T][]): Record<string, T> {
  return Object.fromEntries(entries.sort(([one], [other]) => (one < other ? -1 : 1)));
}

/** The services by interface. The error's message is a clause. */
export function indexServices(metadata: unknown): Map<string, ServiceInfo[]> {
  const parsed = MetadataInfo.safeParse(metadata, { jitless: true });
  if (!parsed.success) throw new Error(metadata === null ? 'it does not know that revision' : 'it is no MetadataInfo');
  const byInterface = new Map<string, ServiceInfo[]>();
  for (const service of Object.values(parsed.data.services)) memoize(byInterface, service.name, () => []).push(service);
  return byInterface;
}
