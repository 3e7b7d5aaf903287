import { setSteps, stepsOf } from './implementation';
import type { Invocation, Invoker } from './invocation';

/** Hears how a call ended, and decides what its caller gets. */
export interface Watcher {
  succeeded(value: unknown): unknown;
  failed(error: unknown, call: Invocation): Promise<unknown>;
}

export type WatchedInvoker = (call: Invocation, watcher: Watcher) => Promise<unknown>;

/** Runs as a call starts. The watcher that it returns must hand the outcome, unchanged, to `outer`. */
export type StartWatching = (call: Invocation, outer: Watcher) => Watcher;

const PASS_ON: Watcher = { succeeded: (value) => value, failed: (error) => Promise.reject(error) };

const shortcuts = new WeakMap<Invoker, WatchedInvoker>();

export function watch(reply: Promise<unknown>, call: Invocation, watcher: Watcher | undefined): Promise<unknown> {
  if (!watcher) return reply;
  return reply.then(
    (value) => watcher.succeeded(value),
    (error: unknown) => watcher.failed(error, call),
  );
}

/**
 * For a transport that can tell a watcher itself. That saves a promise and its closures, which are a third of the memory
 * that a call holds while it waits.
 */
export function watchable(send: (call: Invocation, watcher: Watcher | undefined) => Promise<unknown>): Invoker {
  const invoker: Invoker = (call) => send(call, undefined);
  shortcuts.set(invoker, send);
  return invoker;
}

export function isWatchable(invoker: Invoker): boolean {
  return shortcuts.has(invoker);
}

export function watched(invoker: Invoker): WatchedInvoker {
  return shortcuts.get(invoker) ?? ((call, watcher) => watch(invoker(call), call, watcher));
}

/** For a filter that only listens. It keeps the shortcuts of `next`, which any other filter takes away. */
export function listening(next: Invoker, start: StartWatching): Invoker {
  const send = watched(next);
  const invoker = watchable((call, outer) => send(call, start(call, outer ?? PASS_ON)));
  const steps = stepsOf(next);
  const inner = steps?.startWatching;
  if (steps)
    setSteps(invoker, { ...steps, startWatching: inner ? (call, outer) => inner(call, start(call, outer)) : start });
  return invoker;
}
