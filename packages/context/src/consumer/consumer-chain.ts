import type { ConsumerOptions, PublishedParameters } from '#config';
import type { Invoker, MethodDescriptor, ServiceKey } from '#core';
import { addressOf, composeFilters, selectFilters, type ServiceRecord } from '#extensions';
import { callGenerically } from '../calls/generic';
import type { Facilities } from '../application/facilities';
import { IN_PROCESS } from '../calls/in-process';

export interface ChainTarget {
  /** The provider's record, or the service itself if it is in this process. */
  readonly service: ServiceRecord | ServiceKey;
  /** What the provider published. */
  readonly parameters: PublishedParameters;
  /** Sends a call to that provider. */
  readonly transport: (method: MethodDescriptor, options: ConsumerOptions) => Invoker;
}

/** One attempt at one provider: the consumer's filters, then what the provider asks of its callers, then the transport. */
export function composeAttempt(
  facilities: Facilities,
  { service, parameters, transport }: ChainTarget,
  method: MethodDescriptor,
  options: ConsumerOptions,
): Invoker {
  const send = (sent: MethodDescriptor): Invoker => {
    const invoker = attach(transport(sent, options), 'token', parameters.token);
    return attach(invoker, 'generic', sent.name === '$invoke' ? 'true' : undefined);
  };
  const needsGeneric = parameters.generic === 'true' && !method.name.startsWith('$');
  const inner = needsGeneric ? callGenerically(method, send) : send(method);
  if (facilities.internal) return inner;
  const place = isRecord(service)
    ? { address: addressOf(service), protocol: service.protocol }
    : { address: IN_PROCESS, protocol: 'injvm' };
  const site = { service, method, options, ...place };
  const filtered = composeFilters('consumer', selectFilters(facilities.runtime, options.filter), inner, site);
  return facilities.addons.reduceRight((next, addon) => addon.attempt?.(next, site) ?? next, filtered);
}

function isRecord(service: ServiceKey): service is ServiceRecord {
  return 'port' in service;
}

/** On a copy of the call, so that the next attempt doesn't bring one provider's token to another. */
function attach(next: Invoker, name: string, value: string | undefined): Invoker {
  if (!value) return next;
  return (call) => {
    const copy = call.fork();
    copy.attachments[name] = value;
    return next(copy).finally(() => (call.givenReplyAttachments = copy.givenReplyAttachments));
  };
}
