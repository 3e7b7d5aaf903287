import { backoff, messageOf, printable } from '#core';
import { NodeError, type Link } from './link';
import type { Session } from './session';

/** Another client changed the node between our read and our write. */
const RACES = new Set(['NODE_EXISTS', 'NO_NODE', 'BAD_VERSION']);
const MAX_RACES = 20;

/**
 * Work on one node that must keep holding. It runs again on each new link, when a watch that it set fires, and with
 * backoff after a failure; never twice at once.
 */
export class Duty {
  private running: Promise<Error | undefined> | undefined;
  private stale = false;
  private stopped = false;
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly unfollow: () => void;

  constructor(
    private readonly session: Session,
    private readonly path: string,
    private readonly verb: 'read' | 'write',
    private readonly work: (link: Link) => Promise<void>,
  ) {
    this.unfollow = session.follow(path, () => void this.runOrWarn());
  }

  /** Resolves when the work is done, or has to wait for a link. After a rejection it still keeps trying. */
  async run(): Promise<void> {
    clearTimeout(this.timer);
    this.stale = true;
    const failure = await (this.running ??= Promise.resolve().then(() => this.repeat()));
    if (failure) throw failure;
  }

  /** Like `run`, but the first of a series of failures is logged, and none is thrown. */
  runOrWarn(): Promise<void> {
    const isFirst = this.failures === 0 && !this.running;
    return this.run().catch((error: unknown) => void (isFirst && this.session.warn(messageOf(error))));
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
    this.unfollow();
  }

  private async repeat(): Promise<Error | undefined> {
    let failure: Error | undefined;
    for (let races = 0; this.stale && !this.stopped && this.session.link;) {
      const { link } = this.session;
      this.stale = false;
      try {
        await this.work(link);
        failure = undefined;
        this.failures = 0;
      } catch (error) {
        if (error instanceof NodeError && RACES.has(error.code) && races++ < MAX_RACES) this.stale = true;
        else if (!link.ended && this.session.link === link) failure = this.describe(error);
      }
    }
    this.running = undefined;
    if (failure && !this.stopped) {
      const delay = backoff(this.failures++, 500, 30_000);
      this.timer = setTimeout(() => void this.runOrWarn(), delay).unref();
    }
    return failure;
  }

  private describe(cause: unknown): Error {
    const problem = `Cannot ${this.verb} ${showNode(this.path)} in ${this.session.label}: ${messageOf(cause)}.`;
    return new Error(problem, { cause });
  }
}

/** A node's name may be a URL, whose query may hold a token. */
export function showNode(path: string): string {
  return printable(path.replace(/(\?|%(25)*3F|token)[^/]*$/i, '$1…'));
}
