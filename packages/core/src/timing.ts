import { performance as callClock } from 'node:perf_hooks';
import { clearImmediate, setImmediate } from 'node:timers';

/** The longest delay that a Node timer holds; a longer one fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/** A timer that fires later than this shows that the event loop was held up. */
const PAUSE = 10;
/** How long reading may take to catch up after a pause. */
const CATCH_UP = 50;

/** Runs `work` once the sockets that are ready have been read. */
export const afterReads: (work: () => void) => void = realSetImmediate() ?? ((work) => process.nextTick(work));

/** A test's fake timers would hold calls back. They may come later, or be in place already. */
function realSetImmediate(): ((work: () => void) => void) | undefined {
  const probe = setImmediate(() => undefined);
  clearImmediate(probe);
  return probe?.constructor.name === 'Immediate' ? setImmediate : undefined;
}

/**
 * A timer for judging a peer. Node runs timers before it reads sockets, so after a pause a plain one would blame the peer
 * for an answer that has long arrived. `judge` gets the time up to which all that arrived has been read.
 */
export class AfterReadsTimer {
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly judge: (readUntil: number) => void) {}

  /** Replaces any earlier start. */
  start(delay: number): void {
    const wait = Math.min(Math.max(1, Math.ceil(delay)), MAX_DELAY);
    const due = callClock.now() + wait;
    this.stop();
    this.timer = setTimeout(() => {
      const now = callClock.now();
      // One turn of the event loop reads only so much.
      if (now - due > PAUSE) this.timer = setTimeout(() => this.expire(now), Math.min(now - due, CATCH_UP));
      else this.expire(now);
    }, wait);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private expire(time: number): void {
    const { timer } = this;
    afterReads(() => this.timer === timer && this.judge(time));
  }
}

/** Doubles from `first` up to `longest`, with jitter so that peers who failed together do not retry together. */
export function backoff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** Math.min(failures, 30)) * (0.5 + Math.random() / 2);
}

/** Waits for `work`, but no longer than `milliseconds`. Tells whether it finished, and leaves no timer behind. */
export async function finishesWithin(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<boolean>(
    (resolve) => (timer = setTimeout(resolve, Math.min(Math.max(0, milliseconds), MAX_DELAY), false)),
  );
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
