import { constants } from 'node:os';
import { pollUntil } from '#core';

type Signal = NodeJS.Signals;
/** `survived` resolves once the signal is dealt with, unless the process exits. */
type Closer = (survived: Promise<void>) => Promise<void>;

const SIGNALS: readonly Signal[] = ['SIGTERM', 'SIGINT'];
/** A terminal and a wrapper such as npm may each deliver the same Ctrl-C. Only one after this long means "now". */
const REPEAT_PERIOD = 1000;
/** Every copy of beanwire in the process uses the function that the first one put here, so its shape must not change. */
const SHARED = Symbol.for('beanwire.closeOnSignal');

const closers = new Set<Closer>();
let stopping: { readonly since: number; exits: boolean } | undefined;

/** Calls `close` on SIGTERM or SIGINT. Returns the way to undo that. */
export function closeOnSignal(close: Closer): () => void {
  return ((process as { [SHARED]?: typeof addCloser })[SHARED] ??= addCloser)(close);
}

function addCloser(close: Closer): () => void {
  closers.add(close);
  SIGNALS.forEach(updateListener);
  return () => {
    closers.delete(close);
    SIGNALS.forEach(updateListener);
  };
}

function updateListener(signal: Signal): void {
  if (closers.size === 0 && !stopping) process.off(signal, onSignal);
  // It goes first, so that it still sees the listeners that are called only once.
  else if (!process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal);
}

/** Listening takes away Node's exit on the signal. So we exit, unless the program has a listener of its own. */
function onSignal(signal: Signal): void {
  const exits = process
    .listeners(signal)
    .every((each) => each === onSignal || isExitHook(each) || isFirstRelease(each));
  if (!exits) stepAside(signal);
  if (!stopping) return stop(signal, exits);
  // A listener that has finished, such as Nest's, removes itself and sends the signal again to end the process.
  if (!stopping.exits) stopping.exits = exits;
  else if (exits && signal === 'SIGINT' && performance.now() - stopping.since > REPEAT_PERIOD)
    process.exit(128 + constants.signals.SIGINT);
}

function stop(signal: Signal, exits: boolean): void {
  const current = (stopping = { since: performance.now(), exits });
  let survive!: () => void;
  const survived = new Promise<void>((resolve) => (survive = resolve));
  void Promise.allSettled([...closers].map((close) => close(survived))).then(async () => {
    await pollUntil(() => !current.exits || !process.listeners(signal).some(isFirstRelease), Infinity);
    if (current.exits) exit(signal);
    stopping = undefined;
    SIGNALS.forEach(updateListener);
    survive();
  });
}

/** The exit hooks held back while we listened. Their turn is now, since calls may have needed what they clean up. */
function exit(signal: Signal): void {
  const hooks = process.listeners(signal).filter(isExitHook);
  if (hooks.length > 0) stepAside(signal);
  for (const hook of hooks) hook(signal);
  process.exit();
}

/**
 * Hides our listener from those that run next, so that one which ends the process only if it is alone does not wait for
 * us. Ours is back before Node could find the signal without a listener, so a signal that they send again comes to us.
 */
function stepAside(signal: Signal): void {
  const comeBack = (): void => {
    process.off('removeListener', comeBack);
    updateListener(signal);
  };
  process.off(signal, onSignal);
  (process as NodeJS.EventEmitter).prependListener('removeListener', comeBack);
  process.nextTick(comeBack);
}

/** A hook such as signal-exit's counts the listeners, and sends the signal again if it is alone. Only its text tells. */
function isExitHook(listener: unknown): boolean {
  return /\.listener(s|Count)\(.*\.kill\(/s.test(String(listener));
}

/** beanwire 0.1.0 never exits beside another listener, and stops listening once its applications have closed. */
function isFirstRelease(listener: unknown): boolean {
  return /\.listenerCount\(.*\.signals\.SIGINT/s.test(String(listener));
}
