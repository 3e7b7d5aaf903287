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
