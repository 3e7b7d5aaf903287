import type { Context, TextMapGetter, TextMapPropagator, TextMapSetter } from '@opentelemetry/api';
import type { Options } from '#config';
import type { Attachments } from '#core';
import { load, type Api, type PackageName } from './packages';

/** Java writes X-B3-TraceId, where the propagators ask in lower case. */
const getter: TextMapGetter<Attachments> = {
  keys: (attachments) => Object.keys(attachments),
  get(attachments, name) {
    const wanted = name.toLowerCase();
    return attachments[name] ?? Object.entries(attachments).find(([key]) => key.toLowerCase() === wanted)?.[1];
  },
};
const setter: TextMapSetter<Attachments> = { set: (attachments, name, value) => void (attachments[name] = value) };

/** What the propagation needs. With no `type`, a propagator that the user's SDK has registered is enough. */
export function propagationPackages(api: Api, { propagation }: Options<'tracing'>): PackageName[] {
  if (propagation?.type === 'B3') return ['core', 'propagator-b3'];
  return propagation?.type === undefined && api.propagation.fields().length > 0 ? [] : ['core'];
}

/** Carries a trace's context and its baggage in a call's attachments. */
export class Propagation {
  private readonly propagator: TextMapPropagator<Attachments>;
  private readonly carriesBaggage: boolean;
  private readonly remoteFields: readonly string[];

  constructor(
    private readonly api: Api,
    options: Options<'tracing'>,
  ) {
    this.propagator =
      propagationPackages(api, options).length === 0 ? api.propagation : create(options.propagation?.type);
    this.carriesBaggage = options.baggage?.enabled !== false;
    this.remoteFields = (this.carriesBaggage && options.baggage?.remoteFields) || [];
  }

  inject(context: Context, attachments: Attachments): void {
    const { propagation } = this.api;
    this.propagator.inject(this.carriesBaggage ? context : propagation.deleteBaggage(context), attachments, setter);
    for (const name of this.remoteFields) {
      const entry = propagation.getBaggage(context)?.getEntry(name);
      if (entry) attachments[name] = entry.value;
    }
  }

  /** It starts from the root context, since only the caller's attachments speak for this call. */
  extract(attachments: Attachments | undefined): Context {
    const { propagation, ROOT_CONTEXT } = this.api;
    if (!attachments) return ROOT_CONTEXT;
    let context = this.propagator.extract(ROOT_CONTEXT, attachments, getter);
    for (const name of this.remoteFields) {
      const value = getter.get(attachments, name);
      const baggage = propagation.getBaggage(context) ?? propagation.createBaggage();
      if (typeof value === 'string') context = propagation.setBaggage(context, baggage.setEntry(name, { value }));
    }
    return this.carriesBaggage ? context : propagation.deleteBaggage(context);
  }
}

function create(type: 'W3C' | 'B3' = 'W3C'): TextMapPropagator {
  const { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } = load('core');
  const trace = type === 'B3' ? new (load('propagator-b3').B3Propagator)() : new W3CTraceContextPropagator();
  return new CompositePropagator({ propagators: [trace, new W3CBaggagePropagator()] });
}
