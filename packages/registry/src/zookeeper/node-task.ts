import { backoff, messageOf } from '#core';
import { failureAt, hasCode } from './refusals';
import type { ServerConnection } from './server-connection';
import type { EnsembleSession } from './ensemble-session';

/** Another client changed the node between our read and our write. */
const RACES = ['NODE_EXISTS', 'NO_NODE', 'BAD_VERSION'];
const MAX_RACES = 20;

/**
 * Work on one node that must keep holding. It runs again on each new connection, when a watch that it set fires, and with
 * backoff after a failure; never twice at once.
 */
export class NodeTask {
  private running: Promise<Error | undefined> | undefined;
  private stale = false;
  private stopped = false;
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly unfollow: () => void;

  constructor(
    private readonly session: EnsembleSession,
    private readonly path: string,
    private readonly verb: 'read' | 'write',
    private readonly work: (connection: ServerConnection) => Promise<void>,
  ) {
    this.unfollow = session.follow(path, () => void this.runOrWarn());
  }

  /** Resolves when the work is done, or has to wait for a connection. After a rejection it still keeps trying. */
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
    for (let races = 0; this.stale && !this.stopped && this.session.connection;) {
      const { connection } = this.session;
      this.stale = false;
      try {
        await this.work(connection);
        failure = undefined;
        this.failures = 0;
      } catch (error) {
        if (hasCode(error, ...RACES) && races++ < MAX_RACES) this.stale = true;
        else if (!connection.ended && this.session.connection === connection) failure = this.describe(error);
      }
    }
    this.running = undefined;
    // The session retries by itself, and runs this again once it is let in.
    if (this.session.refusal) return this.describe(this.session.refusal);
    if (failure && !this.stopped) {
      const delay = backoff(this.failures++, 500, 30_000);
      this.timer = setTimeout(() => void this.runOrWarn(), delay).unref();
    }
    return failure;
  }

  private describe(cause: unknown): Error {
    return failureAt(this.verb, this.path, this.session.label, cause);
  }
}
