import type { ContractDescriptor } from '#core';
import { toRecord, type PublishedDefinition, type ServiceRecord } from '#extensions';
import { describeJavaTypes } from '#serialization';

/** A report outlives its process, and all instances of an application write the same one. */
export function reportedParameters({ parameters }: ServiceRecord): Record<string, string> {
  const { token: _token, timestamp: _timestamp, pid: _pid, ...lasting } = parameters;
  return lasting;
}

/** Builds Dubbo's FullServiceDefinition. */
export function defineService(record: ServiceRecord, contract: ContractDescriptor): object {
  return { ...describeJavaTypes(contract), parameters: reportedParameters(record) };
}

export function toPublished(interfaceName: string, application: string, definition: unknown): PublishedDefinition {
  const given = Object.entries(Object((definition as { parameters?: unknown } | null)?.parameters) as object);
  const parameters = Object.fromEntries(given.filter(([, value]) => typeof value === 'string'));
  const { group, version } = toRecord({ protocol: '', host: '', port: 0, path: interfaceName, parameters });
  return { interface: interfaceName, group, version, application, definition };
}
