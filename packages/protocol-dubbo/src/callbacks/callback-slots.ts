import type { PublishedParameters } from '#config';
import { callbackContractOf, notRun, RpcError, type Contract, type MethodDescriptor } from '#core';

/** A parameter that takes a callback. */
export interface CallbackSlot {
  readonly index: number;
  readonly contract: Contract;
  /** With `callback="false"`, the method takes a callback away, as removeListener does. */
  readonly releases: boolean;
}

/** Dubbo's attachment names. A request names each callback under the first; a call back names its target under the second. */
export const ARGUMENT_ATTACHMENT = 'sys_callback_arg-';
export const INSTANCE_ATTACHMENT = 'callback.service.instid';

/** A connection may hold this many callbacks of one interface, unless `callbacks` is set. */
export const DEFAULT_CALLBACK_LIMIT = 1000;

export function callbackSlots(method: MethodDescriptor, parameters: PublishedParameters): CallbackSlot[] | undefined {
  const slots = method.params.flatMap((param, index) => {
    const contract = callbackContractOf(param);
    return contract ? { index, contract, releases: parameters[`${method.name}.${index}.callback`] === 'false' } : [];
  });
  return slots.length > 0 ? slots : undefined;
}

export function tooManyCallbacks(name: string, limit: number): RpcError {
  const reason = `this connection already holds ${limit} callbacks of ${name}. Reuse one, release one, or raise "callbacks".`;
  return notRun('OVERLOADED', reason);
}
