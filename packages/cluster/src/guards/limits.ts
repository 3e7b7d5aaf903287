import type { ProviderOptions } from '#config';
import { onStreamAbandoned, RpcError, type CallSite, type Invocation, type Invoker } from '#core';
import type { FilterSite } from '#extensions';
import { methodParameter, NO_PARAMETERS, wholeNumber } from '../parameters';

export function limitExecutes(next: Invoker, { method, options, overrides }: FilterSite<ProviderOptions>): Invoker {
  const configured = options.executes ?? 0;
  let limit = configured;
  let ruled = NO_PARAMETERS;
  return limitRunning(next, 'executes', () => {
    if (overrides && overrides() !== ruled) {
      ruled = overrides();
      limit = wholeNumber(methodParameter(ruled, method.name, 'executes'), configured);
    }
    return limit;
  });
}

/** Refuses a call at once while as many as `limitNow` says are running. 0 means no limit. */
export function limitRunning(next: Invoker, option: string, limitNow: () => number, site?: CallSite): Invoker {
  let running = 0;
  const leave = (): void => void running--;
  return (call) => {
    const limit = limitNow();
    if (limit <= 0) return next(call);
    if (running >= limit) {
      const reason = `${limit} calls of this method are running, which is all that "${option}" allows. It did not run.`;
      return Promise.reject(new RpcError('OVERLOADED', reason, { ...site, outcome: 'not-run' }));
    }
    running++;
    const reply = next(call);
    if (!call.method.responseItem) {
      reply.then(leave, leave);
      return reply;
    }
    reply.catch(leave);
    return reply.then((items) => untilEnd(items as AsyncIterable<unknown>, call, leave));
  };
}

/** A stream keeps its place until it ends, or its caller has gone. */
function untilEnd(items: AsyncIterable<unknown>, call: Invocation, leave: () => void): AsyncIterableIterator<unknown> {
  let ended = false;
  const end = (): void => {
    stopListening();
    if (!ended) leave();
    ended = true;
  };
  const stopListening = onStreamAbandoned(call, end);
  if (call.signal.aborted) end();
  let source: AsyncIterator<unknown> | undefined;
  const open = (): AsyncIterator<unknown> => (source ??= items[Symbol.asyncIterator]());
  return {
    async next() {
      let step: IteratorResult<unknown> | undefined;
      try {
        return (step = await open().next());
      } finally {
        if (!step || step.done) end();
      }
    },
    async return() {
      end();
      return (await open().return?.()) ?? { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
