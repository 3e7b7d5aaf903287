import { DEFAULTS, type ProviderOptions } from '#config';
import {
  describeContract,
  implementationInvoker,
  invalidValue,
  memoize,
  RpcError,
  ServedChain,
  type Attachments,
  type Contract,
  type Invocation,
} from '#core';
import type { Runtime } from '#extensions';
import { ARGUMENT_ATTACHMENT, INSTANCE_ATTACHMENT, tooManyCallbacks, type CallbackSlot } from './callback-slots';
import type { ServedMethod, ServiceLookup } from '../codec/served-method';

interface Offer {
  readonly id: string;
  readonly methods: readonly ServedMethod[];
}

/** The consumer's side of callbacks: the objects that the provider may call over one connection. */
export class OfferedCallbacks implements ServiceLookup {
  private readonly byContract = new Map<string, Map<object, Offer>>();
  private readonly byId = new Map<string, Offer>();
  private lastId = 0;

  constructor(private readonly runtime: Runtime) {}

  /** Returns the call as it travels: each callback is null, and an attachment has its id. */
  prepare(call: Invocation, slots: readonly CallbackSlot[], limit: number): Invocation {
    const prepared = call.fork();
    const args = [...call.args];
    for (const { index, contract, releases } of slots) {
      const target = args[index] as Readonly<Record<string, unknown>>;
      const { name, overloads } = describeContract(contract);
      const missing = [...overloads.keys()].filter((each) => typeof target?.[each] !== 'function');
      if (missing.length > 0) {
        const message = `expected a callback object, with ${missing.join(' and ')} as in ${name}`;
        throw invalidValue([{ path: [index], message }], true);
      }
      const offers = memoize(this.byContract, name, () => new Map<object, Offer>());
      if (!offers.has(target) && !releases && offers.size >= limit) throw tooManyCallbacks(name, limit);
      const offer = offers.get(target) ?? { id: String(++this.lastId), methods: serve(contract, target, this.runtime) };
      if (releases) {
        offers.delete(target);
        this.byId.delete(offer.id);
      } else {
        offers.set(target, offer);
        this.byId.set(offer.id, offer);
      }
      args[index] = null;
      prepared.attachments[ARGUMENT_ATTACHMENT + index] = offer.id;
    }
    prepared.args = args;
    return prepared;
  }

  find(route: string, attachments: Attachments | undefined): readonly ServedMethod[] {
    const name = route.slice(route.lastIndexOf('#') + 1);
    const found = this.byId
      .get(attachments?.[INSTANCE_ATTACHMENT] ?? '')
      ?.methods.filter(({ method }) => method.name === name);
    if (!found?.length)
      throw new RpcError('NOT_FOUND', 'the caller has released this callback, or its contract has no such method.');
    return found;
  }

  candidates(service: string, name: string): readonly ServedMethod[] {
    const [any] = this.byContract.get(service)?.values() ?? [];
    return any?.methods.filter(({ method }) => method.name === name) ?? [];
  }
}

function serve(contract: Contract, target: object, { logger, config }: Runtime): ServedMethod[] {
  const settings = { logger, errorDetail: config.providers[0]?.options.errorDetail };
  const descriptor = describeContract(contract);
  const invokers = new Map(
    descriptor.methods.map((method) => [
      method,
      new ServedChain(implementationInvoker(method, target, true), method, settings).invoke,
    ]),
  );
  const { name } = descriptor;
  const options: ProviderOptions = DEFAULTS;
  const service = {
    interface: name,
    group: '',
    version: '',
    path: name,
    contract: descriptor,
    options,
    parameters: {},
    invokers,
  };
  return [...invokers].map(([method, invoker]) => ({ service, method, invoker, callbacks: undefined }));
}
