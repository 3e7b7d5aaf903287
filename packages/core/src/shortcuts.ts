import { performance } from 'node:perf_hooks';
import { neverThrowing, type Invocation, type Invoker } from './invocation';
import type { ValueParser } from './validation';

/** Hears how a call ended, and decides what its caller gets. One serves many calls. */
export interface Watcher {
  readonly succeeded: (value: unknown) => unknown;
  readonly failed: (error: unknown, call: Invocation) => Promise<unknown>;
}

export interface Failure {
  readonly error: unknown;
}

/** Hears of each call twice, and changes nothing. Neither method may throw. */
export interface Observer {
  begin(call: Invocation): void;
  end(call: Invocation, milliseconds: number, failure: Failure | undefined): void;
}

/** Makes a call, and tells the listeners itself. The observer hears what the watcher makes of the outcome. */
export type Send = (call: Invocation, watcher: Watcher | undefined, observer: Observer | undefined) => Promise<unknown>;

/**
 * What a link of a chain offers besides its invoker. It saves a promise and its closures at each step, which are a third
 * of the memory that a waiting call holds. A user's filter hides it.
 */
export interface Shortcut {
  /** Of a transport. */
  readonly send?: Send;
  /** Of a cluster, which is the transport's watcher. */
  readonly sendObserved?: (call: Invocation, observer: Observer) => Promise<unknown>;
  /** Of an implementation. It resolves to the result as the method gave it: its user must parse that, and tell `observer`. */
  readonly run?: (call: Invocation, hasValidArguments: boolean | undefined) => Promise<unknown>;
  readonly parseResult?: ValueParser;
  readonly observer?: Observer;
}

const shortcuts = new WeakMap<Invoker, Shortcut>();

export function withShortcut(invoker: Invoker, shortcut: Shortcut): Invoker {
  shortcuts.set(invoker, shortcut);
  return invoker;
}

export function shortcutOf(invoker: Invoker): Shortcut | undefined {
  return shortcuts.get(invoker);
}

/** By the invoker's shortcut, if it has one. */
export function sendOf(invoker: Invoker): Send {
  const send = shortcutOf(invoker)?.send;
  if (send) return send;
  // The observer must hear of the end even if a user's protocol throws.
  const invoke = neverThrowing(invoker);
  return (call, watcher, observer) => {
    const start = observer && performance.now();
    observer?.begin(call);
    return heard(invoke(call), call, watcher, observer, start);
  };
}

/** The invoker that tells `observer` of each call that it passes to `next`. */
export function observing(next: Invoker, observer: Observer): Invoker {
  const { sendObserved, run, parseResult, observer: inner } = shortcutOf(next) ?? {};
  const send = sendOf(next);
  const invoker: Invoker = sendObserved
    ? (call) => sendObserved(call, observer)
    : (call) => send(call, undefined, observer);
  return withShortcut(invoker, run ? { run, parseResult, observer: inner ? both(observer, inner) : observer } : {});
}

/** For a call that fails before it is sent. */
export function refused(
  error: unknown,
  call: Invocation,
  watcher: Watcher | undefined,
  observer: Observer | undefined,
): Promise<unknown> {
  observer?.begin(call);
  return heard(Promise.reject(error), call, watcher, observer, performance.now());
}

/** Tells the listeners how a call ends. The observer knows already that it began, at `start`. */
export function heard(
  reply: Promise<unknown>,
  call: Invocation,
  watcher: Watcher | undefined,
  observer: Observer | undefined,
  start: number | undefined,
): Promise<unknown> {
  const watched = watcher ? reply.then(watcher.succeeded, (error: unknown) => watcher.failed(error, call)) : reply;
  if (!observer) return watched;
  return watched.then(
    (value) => {
      observer.end(call, performance.now() - start!, undefined);
      return value;
    },
    (error: unknown) => {
      observer.end(call, performance.now() - start!, { error });
      throw error;
    },
  );
}

function both(outer: Observer, inner: Observer): Observer {
  return {
    begin(call) {
      outer.begin(call);
      inner.begin(call);
    },
    end(call, milliseconds, failure) {
      inner.end(call, milliseconds, failure);
      outer.end(call, milliseconds, failure);
    },
  };
}
