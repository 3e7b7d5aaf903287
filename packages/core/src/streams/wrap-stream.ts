import { onStreamAbandoned } from '../abort';
import type { Invocation } from '../invocation';
import { isAsyncIterable } from '../schema';

export interface Failure {
  readonly error: unknown;
}

export interface StreamHooks {
  /** Replaces each item, perhaps with a promise. What it throws fails the stream, and cancels the source. */
  readonly map?: (item: unknown) => unknown;
  /** Gives what the reader gets in place of the error that ended the stream. */
  readonly mapError?: (error: unknown) => unknown;
  /** Runs each step of the source: its opening, `next` and `return`. */
  readonly around?: <T>(step: () => T) => T;
  /** Runs once: after the last item, at a failure, or when the reader leaves. */
  readonly onEnd?: (failure?: Failure) => void;
  /** `onEnd` also runs when this call is cancelled or past its deadline, since nobody may ever read on. */
  readonly call?: Invocation;
}

const directly = <T>(step: () => T): T => step();

/**
 * Gives the same stream, with hooks. It is no generator, which would hold back `return()` while it waits for an item, and
 * skip its clean-up if it has not started. A value that is no stream is returned as it is, for its reader to refuse.
 */
export function wrapStream(items: unknown, hooks: StreamHooks): unknown {
  const { map, mapError, around = directly, onEnd, call } = hooks;
  let ended = false;
  let stopListening: (() => void) | undefined;
  let source: AsyncIterator<unknown>;

  const end = (failure?: Failure): void => {
    if (ended) return;
    ended = true;
    stopListening?.();
    onEnd?.(failure);
  };
  const fail = (error: unknown): never => {
    end({ error });
    throw mapError ? mapError(error) : error;
  };
  const pull = (): Promise<IteratorResult<unknown>> => source.next();
  const cancel = async (): Promise<IteratorResult<unknown> | undefined> => around(() => source.return?.());

  if (!isAsyncIterable(items)) {
    end();
    return items;
  }
  try {
    source = around(() => items[Symbol.asyncIterator]());
  } catch (error) {
    fail(error);
  }
  if (call?.signal.aborted) end();
  else if (call) stopListening = onStreamAbandoned(call, () => end());

  const wrapped: AsyncIterableIterator<unknown> = {
    async next() {
      let step: IteratorResult<unknown> | undefined;
      try {
        step = await around(pull);
        if (step.done) end();
        return map && !step.done ? { done: false, value: await map(step.value) } : step;
      } catch (error) {
        if (step) await cancel().catch(() => undefined);
        return fail(error);
      }
    },
    async return() {
      end();
      return (await cancel().catch(fail)) ?? { done: true, value: undefined };
    },
    [Symbol.asyncIterator]: () => wrapped,
  };
  return wrapped;
}

/** Gives the same reply, and runs `onEnd` once when the call is over. A stream of results is one call until it ends. */
export function followCall(call: Invocation, reply: Promise<unknown>, hooks: StreamHooks): Promise<unknown> {
  return reply.then(
    (value) => {
      if (call.method.responseItem) return wrapStream(value, hooks);
      hooks.onEnd?.();
      return value;
    },
    (error: unknown) => {
      hooks.onEnd?.({ error });
      throw error;
    },
  );
}
