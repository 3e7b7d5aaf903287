import type { ConsumerOptions } from '#config';
import type { Runtime, ServiceRecord } from '#extensions';
import type { CallPlan } from '#transport';
import { callbackSlots, DEFAULT_CALLBACK_LIMIT } from '../callbacks/callback-slots';
import type { Route } from '../codec/body-codec';
import { PackingOffer } from '../codec/packing-offer';
import { routeName } from '../codec/served-method';

export function routeTo(provider: ServiceRecord, plan: CallPlan, options: ConsumerOptions, runtime: Runtime): Route {
  const { path, group, version } = provider;
  const { method } = plan;
  const slots = callbackSlots(method, provider.parameters);
  const name = routeName(path, group, version, method.name);
  return {
    ...plan,
    interface: provider.interface,
    path,
    group,
    version,
    name,
    application: runtime.config.application.name,
    serialization: options.serialization === undefined ? undefined : runtime.serialization(options.serialization)?.id,
    callbacks: slots && { slots, limit: options.callbacks ?? DEFAULT_CALLBACK_LIMIT },
    offer: plan.twoWay ? new PackingOffer(name, method) : undefined,
    blocksOthers: false,
  };
}
