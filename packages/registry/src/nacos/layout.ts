import { isHost } from '#config';
import type { ServiceKey } from '#core';
import { toRecord, type ServiceRecord } from '#extensions';
import { categoryOf, isConsumer } from '../records';
import { MAX_METADATA, sizeOf, type Host } from './naming';

/** As in Dubbo, the `$` of a nested class is spelled out. */
export function spellService(name: string): string {
  return name.replaceAll('$', '___');
}

export function serviceNameOf(category: string, key: ServiceKey): string {
  return spellService([category, key.interface, key.version, key.group].join(':'));
}

/** Undefined if it does not name providers. Dubbo 2.7 left out the empty parts at the end. */
export function keyOf(serviceName: string): ServiceKey | undefined {
  const [category, name, version = '', ...group] = serviceName.replaceAll('___', '$').split(':');
  return category === 'providers' && name ? { interface: name, version, group: group.join(':') } : undefined;
}

export function isOfInterface(serviceName: string): boolean {
  return /^(providers|consumers):/.test(serviceName);
}

export function toHost(record: ServiceRecord): Host {
  const { protocol, path, host: ip, port } = record;
  const whole: Host['metadata'] = { ...record.parameters, category: categoryOf(record), protocol, path };
  // No call needs the list of methods, and a long one alone would pass the server's limit.
  const { methods: _methods, ...short } = whole;
  return { ip, port, metadata: sizeOf(whole) > MAX_METADATA ? short : whole };
}

/** The error's message continues "It …". */
export function fromHost({ ip: host, port, metadata }: Host): ServiceRecord {
  const { protocol, path = metadata.interface, category = 'providers', ...rest } = metadata;
  const parameters = category === 'providers' ? rest : { ...rest, category };
  if (!protocol) throw new Error('names no protocol');
  if (!path) throw new Error('names no interface');
  const record = toRecord({ protocol, host, port, path, parameters });
  const isPort = Number.isInteger(port) && port <= 65535 && port >= (isConsumer(record) ? 0 : 1);
  if (!isHost(host) || !isPort) throw new Error('has a malformed address');
  return record;
}
