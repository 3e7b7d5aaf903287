import { z } from 'zod';
import { toRecord, type ServiceRecord } from '#extensions';

/** A record as our files hold it. */
export const storedRecord = z
  .object({
    protocol: z.string(),
    host: z.string(),
    port: z.int().min(0).max(65535),
    path: z.string(),
    parameters: z.record(z.string(), z.string()),
  })
  .transform(toRecord);

export function isConsumer(record: ServiceRecord): boolean {
  return record.protocol === 'consumer';
}

export function categoryOf(record: ServiceRecord): string {
  return isConsumer(record) ? 'consumers' : 'providers';
}

export function isDynamic(record: ServiceRecord): boolean {
  return record.parameters.dynamic !== 'false';
}

/** Equal for two records of one provider. */
export function identityOf({ protocol, host, port, path, group, version }: ServiceRecord): string {
  return `${protocol} ${host} ${port} ${path} ${group}/${version}`;
}

/**
 * Each provider once. It may be listed at both levels, and a killed one stays listed beside its successor until its
 * session expires. The one that started last wins, and among equals the first.
 */
export function distinctProviders(records: readonly ServiceRecord[]): Map<string, ServiceRecord> {
  const started = (record: ServiceRecord): number => Number(record.parameters.timestamp) || 0;
  const chosen = new Map<string, ServiceRecord>();
  for (const record of records) {
    const identity = identityOf(record);
    const rival = chosen.get(identity);
    if (!rival || started(record) > started(rival)) chosen.set(identity, record);
  }
  return chosen;
}
