import type { Invocation } from './invocation';
import { MAX_DELAY } from './timing';

/** Lets the protocol's own timeout come first, with its error. */
const DEADLINE_GRACE = 50;

const listenersBySignal = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when the signal aborts, and returns the way to stop listening. Many calls may share one signal, and
 * Node warns past ten listeners and removes each in linear time, so they share one.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  let listeners = listenersBySignal.get(signal);
  if (!listeners) {
    const created = (listeners = new Set());
    listenersBySignal.set(signal, created);
    signal.addEventListener('abort', () => [...created].forEach((each) => each()), { once: true });
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Calls `listener` when a stream's caller has gone or its deadline has passed, since nobody may ever read on. */
export function onStreamAbandoned({ signal, timeout }: Invocation, listener: () => void): () => void {
  const stopListening = onAbort(signal, listener);
  const timer =
    timeout === undefined ? undefined : setTimeout(listener, Math.min(timeout + DEADLINE_GRACE, MAX_DELAY)).unref();
  return () => {
    stopListening();
    clearTimeout(timer);
  };
}
