import {
  describeContract,
  MAX_DELAY,
  onAbort,
  RPC_ERROR_CODES,
  RpcError,
  suggest,
  type Contract,
  type Invocation,
  type RpcErrorCode,
} from '#core';
import type { Addon } from '#extensions';

/** What happens to a call when it reaches its provider. */
export interface Fault<Method extends string = string> {
  /** Default: every method. */
  readonly method?: Method;
  /** Milliseconds to hold the call first. Past the caller's timeout, it really times out. */
  readonly delay?: number;
  /** A code refuses the call, as not run. An error is thrown as the method would throw it. */
  readonly error?: RpcErrorCode | Error;
  /** How many calls it hits; a retry is one too. Default: all. */
  readonly times?: number;
}

interface Injected {
  readonly service: string;
  readonly fault: Fault;
  left: number;
}

/** Faults strike at the provider, so that the caller's timeouts, retries and error handling all run for real. */
export class Faults {
  private readonly injected = new Set<Injected>();

  readonly addon: Addon = {
    filter: {
      provider:
        (next, { service, method }) =>
        (call) => {
          const hit = [...this.injected].find(
            (each) =>
              each.left > 0 && each.service === service.interface && (each.fault.method ?? method.name) === method.name,
          );
          if (!hit) return next(call);
          hit.left--;
          return strike(hit.fault, call).then(() => next(call));
        },
    },
  };

  add(contract: Contract, fault: Fault): () => void {
    const { name, overloads } = describeContract(contract);
    const { method, delay, error, times = Infinity } = fault;
    if (method !== undefined && !overloads.has(method))
      throw new TypeError(`${name} has no method "${method}". ${suggest(method, overloads.keys())}`);
    if (typeof error === 'string' && !RPC_ERROR_CODES.includes(error))
      throw new TypeError(`"${error}" is no error code. ${suggest(error, RPC_ERROR_CODES)}`);
    if (delay === undefined && error === undefined) throw new TypeError('A fault needs a delay, an error, or both.');
    const injected = { service: name, fault, left: times };
    this.injected.add(injected);
    return () => void this.injected.delete(injected);
  }
}

async function strike({ delay, error }: Fault, call: Invocation): Promise<void> {
  if (delay) await pause(delay, call.signal);
  if (error === undefined) return;
  call.ran = typeof error !== 'string';
  throw typeof error === 'string' ? new RpcError(error, 'the test injected this failure.') : error;
}

/** It ends early if the caller has gone, so that a long delay does not outlive its test. */
function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      stopListening();
      resolve();
    };
    const timer = setTimeout(finish, signal.aborted ? 0 : Math.min(milliseconds, MAX_DELAY));
    const stopListening = onAbort(signal, finish);
  });
}
