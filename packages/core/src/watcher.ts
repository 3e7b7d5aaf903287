import type { Invocation, Invoker } from './invocation';

/** Hears how a call ended, and decides what its caller gets. One serves many calls. */
export interface Watcher {
  readonly succeeded: (value: unknown) => unknown;
  readonly failed: (error: unknown, call: Invocation) => Promise<unknown>;
}

export type WatchedInvoker = (call: Invocation, watcher: Watcher) => Promise<unknown>;

const shortcuts = new WeakMap<Invoker, WatchedInvoker>();

export function watch(reply: Promise<unknown>, call: Invocation, watcher: Watcher | undefined): Promise<unknown> {
  return watcher ? reply.then(watcher.succeeded, (error: unknown) => watcher.failed(error, call)) : reply;
}

/**
 * For a transport that can tell a watcher itself. That saves a promise and a closure, which are a third of the memory
 * that a call holds while it waits.
 */
export function watchable(send: (call: Invocation, watcher: Watcher | undefined) => Promise<unknown>): Invoker {
  const invoker: Invoker = (call) => send(call, undefined);
  shortcuts.set(invoker, send);
  return invoker;
}

export function watched(invoker: Invoker): WatchedInvoker {
  return shortcuts.get(invoker) ?? ((call, watcher) => watch(invoker(call), call, watcher));
}
