import type { ConsumerOptions } from '#config';
import { compileValueParser, type CallSite, type MethodDescriptor, type ValueParser } from '#core';

/** What stays the same between the calls of one method on one provider, over any protocol. */
export interface CallPlan {
  readonly site: CallSite;
  readonly method: MethodDescriptor;
  readonly timeout: number;
  readonly payload: number;
  /** Whether the caller waits for a reply. */
  readonly twoWay: boolean;
  /** Checks a result, or one item of it, from a provider that is not beanwire and so has not checked it. */
  readonly parseResult: ValueParser | undefined;
}

export function planCalls(
  site: CallSite,
  method: MethodDescriptor,
  options: Pick<ConsumerOptions, 'timeout' | 'payload' | 'validation' | 'return'>,
): CallPlan {
  return {
    site,
    method,
    timeout: options.timeout,
    payload: options.payload,
    twoWay: method.streams || (!method.oneway && options.return !== false),
    parseResult:
      options.validation === false || method.returnsNothing
        ? undefined
        : compileValueParser(method.responseItem ?? method.result, []),
  };
}
