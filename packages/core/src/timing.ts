/** The longest delay that a Node timer holds; a longer one fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/** Doubles from `first` up to `longest`, with jitter so that peers who failed together do not retry together. */
export function backoff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** Math.min(failures, 30)) * (0.5 + Math.random() / 2);
}

/** Waits for `work`, but no longer than `milliseconds`. Tells whether it finished, and leaves no timer behind. */
export async function finishesWithin(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, Math.max(0, milliseconds), false)));
  try {
    return await Promise.race([work.then(() => true), expiry]);
  } finally {
    clearTimeout(timer);
  }
}

/** Polls until `condition` holds or `milliseconds` have passed. For start and stop, never for a call. */
export async function pollUntil(condition: () => boolean, milliseconds: number): Promise<boolean> {
  const deadline = performance.now() + milliseconds;
  while (!condition()) {
    if (performance.now() >= deadline) return false;
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  return true;
}

/** Runs all at once, and lets all finish before it throws the first error, so that none still opens things during a stop. */
export async function everyOne<T>(items: readonly T[], work: (item: T) => Promise<unknown>): Promise<void> {
  for (const result of await Promise.allSettled(items.map(work))) if (result.status === 'rejected') throw result.reason;
}
