import { AsyncLocalStorage } from 'node:async_hooks';
import { followCall, notRun, onAbort, type Invocation, type Invoker } from '#core';

/** Dubbo's attachment for the milliseconds that are left. */
const TIME_LEFT = '_TO';

interface Countdown {
  /** The call being served. Work that outlives it is no longer bound by it. */
  call: Invocation | undefined;
  readonly deadline: number;
}

const countdowns = new AsyncLocalStorage<Countdown>();

/** This is the provider's half. It lets the calls that the implementation makes know of the call that it serves. */
export function startCountdown(next: Invoker): Invoker {
  return (call) => {
    const countdown: Countdown = { call, deadline: performance.now() + (call.timeout ?? Infinity) };
    return followCall(call, countdowns.run(countdown, next, call), {
      around: (step) => countdowns.run(countdown, step),
      onEnd: () => void (countdown.call = undefined),
    });
  };
}

/** This is the consumer's half. An attempt gets only the time that the served call has left, and is cancelled with it. */
export function followCountdown(next: Invoker, configuredTimeout: number): Invoker {
  return async (call) => {
    const countdown = countdowns.getStore();
    const served = countdown?.call;
    const left = served ? Math.floor(countdown.deadline - performance.now()) : Infinity;
    if (left <= 0) {
      const { service, name } = call.method;
      const reason = 'the deadline of the call that led to it has passed. It did not run.';
      throw notRun('TIMEOUT', reason, { service, method: name });
    }
    const copy = call.fork();
    // A stream's timeout is for the whole of it, so the configured one does not count.
    const timeout = Math.min(call.timeout ?? (call.method.streams ? Infinity : configuredTimeout), left);
    if (timeout !== Infinity) {
      copy.timeout = timeout;
      copy.attachments[TIME_LEFT] = String(Math.ceil(timeout));
    }
    const unlink = served && alsoCancelOn(served.signal, copy);
    try {
      return await (unlink ? followCall(copy, next(copy), { onEnd: unlink, call: copy }) : next(copy));
    } finally {
      call.givenReplyAttachments = copy.givenReplyAttachments;
    }
  };
}

/** Returns the way to undo it. With AbortSignal.any, a long-lived signal would hold on to something for every call. */
function alsoCancelOn(signal: AbortSignal, call: Invocation): (() => void) | undefined {
  const own = call.givenSignal;
  if (own?.aborted) return undefined;
  if (!own || signal.aborted) return void (call.givenSignal = signal);
  const controller = new AbortController();
  call.givenSignal = controller.signal;
  const stops = [own, signal].map((each) => onAbort(each, () => controller.abort(each.reason)));
  return () => stops.forEach((stop) => stop());
}
