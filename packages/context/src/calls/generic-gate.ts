import type { ProviderOptions } from '#config';
import { Invocation, type ContractDescriptor, type Invoker, type MethodDescriptor } from '#core';
import { selectFilters } from '#extensions';
import type { Facilities } from '../application/facilities';
import { guards } from '../chains/provider-chain';
import { requireToken } from '../chains/token';

/** How `$invoke` keeps a contract from callers without the token. It finds its method before that method's chain runs. */
export interface GenericGate {
  /** The token to check first. */
  readonly token?: string;
  /** Whether a user's filter decides about the token, which it can do only once the method is found. */
  readonly isSecret: boolean;
}

export function genericGateOf({ runtime, internal }: Facilities, { token, filter }: ProviderOptions): GenericGate {
  if (internal || typeof token !== 'string') return { isSecret: false };
  const filters = selectFilters(runtime, filter);
  if (filters[0] === guards.token) return { token, isSecret: false };
  return { isSecret: filters.includes(runtime.extensions.get('filters', 'token')) };
}

/** Refuses a caller without the token in the same words, whatever method it names. */
export function behindToken(
  dispatch: Invoker,
  { token }: GenericGate,
  { overloads }: ContractDescriptor,
  invokers: ReadonlyMap<MethodDescriptor, Invoker>,
): Invoker {
  if (token === undefined) return dispatch;
  const check = requireToken(() => Promise.resolve(), token);
  return async (call) => {
    try {
      // The check takes the token out of the attachments, where the method's chain must still find it.
      await check(call.fork());
    } catch (error) {
      const [name] = call.args;
      const target = typeof name === 'string' ? overloads.get(name.trim())?.[0] : undefined;
      // The method's chain refuses it too, and so the metrics and the access log have it.
      if (target) {
        const { remoteAddress, givenAttachments } = call;
        const empty = Object.assign(new Invocation(target, []), { remoteAddress, givenAttachments });
        await invokers.get(target)!(empty).catch(() => undefined);
      }
      throw error;
    }
    return dispatch(call);
  };
}
