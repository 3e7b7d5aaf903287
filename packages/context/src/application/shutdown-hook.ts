import { constants } from 'node:os';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Signals belong to the process, so its applications share one listener. */
const closers = new Set<() => Promise<void>>();
let stoppingSince: number | undefined;

/** Calls `close` on SIGTERM or SIGINT. Returns the way to undo that. */
export function closeOnSignal(close: () => Promise<void>): () => void {
  // First in line, so that it can still count the listeners that are only called once.
  if (closers.size === 0) for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  closers.add(close);
  return () => {
    closers.delete(close);
    if (closers.size === 0) for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}

/** Listening took away Node's exit on the signal. So we exit, unless the program has a listener of its own. */
function onSignal(signal: NodeJS.Signals): void {
  const exits = process.listenerCount(signal) === 1;
  if (stoppingSince !== undefined) {
    // A terminal and a wrapper such as npm may each deliver the same Ctrl-C, so only a later one means "now".
    if (exits && signal === 'SIGINT' && performance.now() - stoppingSince > 1000)
      process.exit(128 + constants.signals.SIGINT);
    return;
  }
  stoppingSince = performance.now();
  void Promise.allSettled([...closers].map((close) => close())).then(() => {
    stoppingSince = undefined;
    if (exits) process.exit();
  });
}
