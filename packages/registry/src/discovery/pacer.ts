/** This many runs may follow each other at once. After them, there is one in each period. */
const BURST = 5;
const PERIOD = 1000;

/** Runs `work` after changes, once for as many as it can gather, and never twice at once. */
export class Pacer {
  private next: { readonly done: Promise<void>; readonly begin: () => void; isPrompt: boolean } | undefined;
  private last: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  /** When the budget will be whole again. */
  private restedAt = 0;

  constructor(
    /** Changes that come until this resolves still join the run. */
    private readonly gather: () => Promise<unknown>,
    private readonly work: () => Promise<void>,
    /** Gets the failures that no caller waits for. */
    private readonly report: (error: unknown) => void,
  ) {}

  /** Resolves after the run; or at once if that is put off, so that a long series of changes is not slowed down. */
  request(urgent = false): Promise<void> {
    const next = (this.next ??= this.plan());
    if (urgent) next.begin();
    return next.isPrompt ? next.done : Promise.resolve();
  }

  private plan(): NonNullable<Pacer['next']> {
    const now = performance.now();
    // Urgent runs spend the budget too, but never so far that another waits longer than a period.
    const spent = Math.min(Math.max(0, this.restedAt - now), BURST * PERIOD);
    const delay = spent - (BURST - 1) * PERIOD;
    this.restedAt = now + spent + PERIOD;
    let start: (value?: unknown) => void;
    const done = Promise.all([this.last, new Promise((resolve) => (start = resolve))]).then(async () => {
      await this.gather();
      this.next = undefined;
      await this.work();
    });
    const begin = (): void => {
      clearTimeout(this.timer);
      next.isPrompt = true;
      setImmediate(start);
    };
    const next = { done, begin, isPrompt: false };
    this.last = done.catch((error: unknown) => next.isPrompt || this.report(error));
    if (delay > 0) this.timer = setTimeout(start!, delay);
    else begin();
    return next;
  }
}
