import { z } from 'zod';
import { providerIdentity } from '#core';
import { toRecord, type ServiceRecord } from '#extensions';

/** What a `simplified` registry lists: Dubbo's choice, and the keys without which a call or a rule would go wrong. */
const ESSENTIAL = new Set(
  `application interface group version side category check dubbo release timestamp pid dynamic token generic dubbo.tag
   serialization prefer.serialization cluster connections deprecated loadbalance timeout warmup weight`.split(/\s+/),
);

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

/** As in Dubbo, the settings of single methods stay too. Their keys start with the method's name. */
export function simplify(record: ServiceRecord, extraKeys: readonly string[] = []): ServiceRecord {
  const methods = new Set(record.parameters.methods?.split(','));
  const isOfMethod = (key: string): boolean =>
    key.endsWith('.callback') || (key.includes('.') && methods.has(key.slice(0, key.indexOf('.'))));
  const isKept = (key: string): boolean => ESSENTIAL.has(key) || extraKeys.includes(key) || isOfMethod(key);
  return {
    ...record,
    parameters: Object.fromEntries(Object.entries(record.parameters).filter(([key]) => isKept(key))),
  };
}

export function withoutNulls(
  values: Record<string, string | null | undefined> | null | undefined,
): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values ?? {}).filter((entry): entry is [string, string] => entry[1] != null),
  );
}

/**
 * Each provider once. It may be listed at both levels, and a killed one stays listed beside its successor until its
 * session expires. The one that started last wins, and among equals the first.
 */
export function distinctProviders(records: readonly ServiceRecord[]): Map<string, ServiceRecord> {
  const started = (record: ServiceRecord): number => Number(record.parameters.timestamp) || 0;
  const chosen = new Map<string, ServiceRecord>();
  for (const record of records) {
    const identity = providerIdentity(record);
    const rival = chosen.get(identity);
    if (!rival || started(record) > started(rival)) chosen.set(identity, record);
  }
  return chosen;
}
