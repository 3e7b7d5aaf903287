// Dubbo's `ext-protocol`: further protocols on the port of a protocol element.
import type { ProtocolElement, PublishedParameters, ReferenceConfig } from '#config';
import type { ContractDescriptor } from '#core';
import { toRecord, type ServiceRecord } from '#extensions';

const EXTRA_NAMES = 'ext.protocol';
const IS_EXTRA = 'isExtra';

/** Those that a shared port can tell apart. */
export const SHARING_PROTOCOLS: readonly string[] = ['dubbo', 'tri', 'rest'];

export interface ServedProtocol extends ProtocolElement {
  /** If this is an extra protocol, the element whose port it shares. */
  readonly main?: ProtocolElement;
}

export function namesIn(list: unknown): string[] {
  return list ? [...new Set(String(list).match(/[^\s,]+/g))] : [];
}

export function extraProtocolsOf(main: ProtocolElement): ServedProtocol[] {
  if (!SHARING_PROTOCOLS.includes(main.name)) return [];
  return namesIn(main.options.extProtocol)
    .filter((name) => name !== main.name && SHARING_PROTOCOLS.includes(name))
    .map((name) => ({ ...main, name, main }));
}

/** The marks by which Java's consumers know a shared port. */
export function publishSharing(protocol: ServedProtocol): PublishedParameters {
  if (protocol.main) return { ispuserver: 'true', [IS_EXTRA]: 'true' };
  const names = extraProtocolsOf(protocol).map(({ name }) => name);
  return names.length > 0 ? { ispuserver: 'true', [EXTRA_NAMES]: names.join(',') } : {};
}

/**
 * What a reference makes of a listed provider. As in Dubbo, it uses an extra protocol only if `wanted` names it. A contract
 * with streams also needs them, since the main protocol may not carry those.
 */
export function protocolChooser(
  reference: ReferenceConfig,
  contract: ContractDescriptor,
): (record: ServiceRecord) => ServiceRecord[] {
  const wanted = namesIn(reference.options.protocol);
  const hasStreams = contract.methods.some(({ streams }) => streams);
  return (record) => recordsToUse(record, wanted, hasStreams);
}

function recordsToUse(record: ServiceRecord, wanted: readonly string[], hasStreams: boolean): ServiceRecord[] {
  if (record.parameters[IS_EXTRA] === 'true') return wanted.length > 0 || hasStreams ? [record] : [];
  const extras = namesIn(record.parameters[EXTRA_NAMES]).filter((name) => SHARING_PROTOCOLS.includes(name));
  const over = (protocol: string): ServiceRecord => toRecord({ ...record, protocol });
  if (wanted.length === 0) return hasStreams ? [record, ...extras.map(over)] : [record];
  const first = wanted.find((name) => name === record.protocol || extras.includes(name));
  return [first === undefined || first === record.protocol ? record : over(first)];
}
