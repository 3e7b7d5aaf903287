import { backoff, messageOf } from '#core';
import type { ReconnectingSession, SessionConnection } from './reconnecting-session';

const MAX_RACES = 20;

export interface TaskFailures {
  /** Makes the error that says what could not be done. */
  describe(cause: unknown): Error;
  /** Whether another client came between our read and our write, so that the work is repeated at once. */
  isRace?(error: unknown): boolean;
}

/**
 * Work on a server that must keep holding. It runs again on each new connection, when its topic is woken, and with backoff
 * after a failure; never twice at once.
 */
export class StandingTask<Connection extends SessionConnection> {
  private running: Promise<Error | undefined> | undefined;
  private stale = false;
  private stopped = false;
  private failures = 0;
  private timer: NodeJS.Timeout | undefined;
  private readonly unfollow: () => void;

  constructor(
    private readonly session: ReconnectingSession<Connection>,
    topic: string,
    private readonly work: (connection: Connection) => Promise<void>,
    private readonly errors: TaskFailures,
  ) {
    this.unfollow = session.follow(topic, () => void this.runOrWarn());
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
        if (this.errors.isRace?.(error) && races++ < MAX_RACES) this.stale = true;
        else if (!connection.ended && this.session.connection === connection) failure = this.errors.describe(error);
      }
    }
    this.running = undefined;
    // The session retries by itself, and runs this again once it is let in.
    if (this.session.refusal) return this.errors.describe(this.session.refusal);
    if (failure && !this.stopped) {
      const delay = backoff(this.failures++, 500, 30_000);
      this.timer = setTimeout(() => void this.runOrWarn(), delay).unref();
    }
    return failure;
  }
}
