import { onAbort } from '../abort';
import { nameAwaiters } from '../awaiters';
import { RpcError } from '../errors';

const done = (): IteratorResult<unknown> => ({ done: true, value: undefined });

/**
 * The caller's end of a stream of results. The call starts when the first item is asked for, so that a failure always has
 * a reader to go to. `start` gets a signal that aborts with `callersSignal`, and when the reader leaves. It
 * calls `onEnd` when the call is over.
 */
export function lazyStream(
  start: (signal: AbortSignal, onEnd: () => void) => Promise<unknown>,
  callersSignal: AbortSignal | undefined,
): AsyncIterableIterator<unknown> {
  const controller = new AbortController();
  let opening: Promise<void> | undefined;
  let source: AsyncIterator<unknown> | undefined;
  let stopListening: (() => void) | undefined;
  let hasEnded = false;
  let hasLeft = false;

  const onEnd = (): void => {
    hasEnded = true;
    stopListening?.();
  };

  async function open(): Promise<void> {
    const cancel = (): void => controller.abort(callersSignal!.reason);
    if (callersSignal?.aborted) cancel();
    else if (callersSignal) stopListening = onAbort(callersSignal, cancel);
    const items = await start(controller.signal, onEnd);
    source = (items as AsyncIterable<unknown>)[Symbol.asyncIterator]();
    if (hasLeft) await source.return?.();
  }

  const stream: AsyncIterableIterator<unknown> = {
    async next() {
      if (hasLeft) return done();
      try {
        if (!source) await (opening ??= open());
        return hasLeft ? done() : await source!.next();
      } catch (error) {
        onEnd();
        return hasLeft ? done() : nameAwaiters(error);
      }
    },
    async return() {
      const isUnderWay = opening !== undefined && !hasEnded;
      hasLeft = true;
      const leaving = source?.return?.();
      onEnd();
      // Only the signal reaches a call that has no stream yet, or a filter's generator that waits for an item.
      if (isUnderWay) controller.abort(new RpcError('CANCELLED', 'the caller left the stream.'));
      await leaving;
      return done();
    },
    [Symbol.asyncIterator]: () => stream,
  };
  return stream;
}
