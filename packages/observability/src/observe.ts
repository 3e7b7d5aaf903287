import { performance } from 'node:perf_hooks';
import {
  observing,
  onStreamAbandoned,
  RpcError,
  type Failure,
  type Invocation,
  type Invoker,
  type MethodDescriptor,
  type Observer,
} from '#core';

export type Side = 'provider' | 'consumer';

export type { Failure, Observer };

/** A stream is one call, which lasts until its last item, its failure, or its reader's leaving. */
export function observe(method: MethodDescriptor, next: Invoker, observer: Observer): Invoker {
  if (method.responseItem) {
    return (call) => {
      const start = performance.now();
      observer.begin(call);
      return follow(call, next(call), (failure) => observer.end(call, performance.now() - start, failure));
    };
  }
  return observing(next, {
    begin: (call) => observer.begin(call),
    end: (call, milliseconds, failure) => observer.end(call, milliseconds, failure ?? expiryOf(call)),
  });
}

/** Calls `onEnd` once, when the call is over. `around` wraps each step of a stream. */
export function follow(
  call: Invocation,
  result: Promise<unknown>,
  onEnd: (failure?: Failure) => void,
  around: <T>(step: () => T) => T = (step) => step(),
): Promise<unknown> {
  let ended = false;
  let stopListening: (() => void) | undefined;
  const end = (failure?: Failure): void => {
    if (ended) return;
    ended = true;
    stopListening?.();
    onEnd(failure ?? expiryOf(call));
  };
  const fail = (error: unknown): never => {
    end({ error });
    throw error;
  };
  return result.then((value) => {
    if (!call.method.responseItem) {
      end();
      return value;
    }
    const items = (value as AsyncIterable<unknown>)[Symbol.asyncIterator]();
    // Once the caller has gone, nobody may ever ask for another item.
    if (call.signal.aborted) end();
    else stopListening = onStreamAbandoned(call, () => end());
    const followed: AsyncIterableIterator<unknown> = {
      async next() {
        const step = await around(async () => items.next()).catch(fail);
        if (step.done) end();
        return step;
      },
      async return() {
        end();
        return (await around(() => items.return?.())) ?? { done: true, value: undefined };
      },
      [Symbol.asyncIterator]: () => followed,
    };
    return followed;
  }, fail);
}

/** A call that the provider cut off at its deadline has failed, whatever its method returned later. */
function expiryOf({ abortReason: error }: Invocation): Failure | undefined {
  return error !== undefined && error instanceof RpcError && error.code === 'TIMEOUT' ? { error } : undefined;
}

/** The framework's code for a failure, or undefined if the service's own code threw. */
export function frameworkCode(side: Side, error: unknown): RpcError['code'] | undefined {
  if (!(error instanceof RpcError) || error.code === 'REMOTE_ERROR') return undefined;
  // On a provider, an error that names a service comes from a call that the implementation made.
  return side === 'provider' && error.service !== undefined ? undefined : error.code;
}

/** A short name for a failure: its code, or the class of what was thrown. */
export function nameFailure(side: Side, error: unknown): string {
  if (side === 'consumer' && error instanceof RpcError) return error.code;
  return frameworkCode(side, error) ?? ((error as object | undefined)?.constructor?.name || 'Error');
}

/** Splits `host:port`. `in-process` has no port. */
export function splitAddress(address: string): { host: string; port?: number } {
  const [, host, port] = /^\[?(.*?)\]?(?::(\d+))?$/s.exec(address)!;
  return { host, port: port === undefined ? undefined : Number(port) };
}
