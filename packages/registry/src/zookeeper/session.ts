import { backoff, finishesWithin, formatAddress, throttledWarnings, type Logger } from '#core';
import { Link, type LinkOptions, type Ticket } from './link';

const FIRST_RETRY = 100;
const LONGEST_RETRY = 3000;
const LONGEST_HANDSHAKE = 3000;
const LONGEST_SETTLING = 10_000;
/** A link that lasts this long was a real recovery, so the next outage starts with short waits again. */
const STEADY = 1000;
/** A server may be silent without our knowing yet, and a stop must not wait for it. */
export const FAREWELL = 1000;

export interface SessionOptions {
  readonly servers: readonly LinkOptions['server'][];
  readonly credentials: string | undefined;
  readonly timeout: number;
}

/** Keeps a session with an ensemble: it resumes the session when a link drops, and starts another when it has expired. */
export class Session {
  /** Undefined while no server answers. */
  link: Link | undefined;
  problem: string | undefined = 'no answer has come yet';
  /** Counts the sessions that there have been. */
  generation = 0;
  /** Whether every server has been tried in vain since the last link. */
  exhausted = false;
  readonly label: string;
  readonly startedAt = performance.now();
  /** How long after an outage the others may need to register again. */
  readonly settling: number;
  /** For trouble with single nodes. */
  readonly warn: (message: string) => void;
  private readonly warnOfOutage: (message: string) => void;
  private readonly followers = new Map<string, Set<() => void>>();
  private attempt: Link | undefined;
  private ticket: Ticket | undefined;
  private nextServer: number;
  private failures = 0;
  private outageLogged = false;
  private timer: NodeJS.Timeout | undefined;
  private onClosed: (() => void) | undefined;

  constructor(
    private readonly options: SessionOptions,
    private readonly logger: Logger,
  ) {
    this.label = `ZooKeeper at ${options.servers.map(({ host, port }) => formatAddress(host, port)).join(',')}`;
    this.settling = Math.min(LONGEST_SETTLING, 3 * options.timeout);
    this.warn = throttledWarnings(logger);
    const warn = (message: string): void => {
      this.outageLogged = true;
      logger.warn(message);
    };
    this.warnOfOutage = throttledWarnings({ ...logger, warn }, 3);
    this.nextServer = Math.floor(Math.random() * options.servers.length);
    this.connect();
  }

  /** Calls `follower` when a watch on `path` fires, and on each new link, which has no watches yet. */
  follow(path: string, follower: () => void): () => void {
    const followers = this.followers.get(path) ?? new Set();
    this.followers.set(path, followers.add(follower));
    return () => void (followers.delete(follower) && followers.size === 0 && this.followers.delete(path));
  }

  /** The link, for work that is done once and cannot wait. */
  requireLink(): Link {
    if (!this.link) throw new Error(`${this.label} cannot be reached: ${this.problem}.`);
    return this.link;
  }

  /** Tells that work goes on without the server, so that its return is told too. */
  reportOutage(consequence: string): void {
    this.warnOfOutage(`${this.label} cannot be reached: ${this.problem}. ${consequence}`);
  }

  async close(): Promise<void> {
    const { link } = this;
    const closed = new Promise<void>((resolve) => (this.onClosed = resolve));
    clearTimeout(this.timer);
    this.link = undefined;
    this.problem = 'the application has closed';
    link?.endSession();
    if (link) await finishesWithin(closed, FAREWELL);
    this.attempt?.destroy();
  }

  private connect(): void {
    const { servers, credentials, timeout } = this.options;
    let openedAt = Infinity;
    this.attempt = new Link({
      server: servers[this.nextServer++ % servers.length],
      credentials,
      sessionTimeout: timeout,
      handshakeTimeout: Math.min(LONGEST_HANDSHAKE, Math.max(timeout / servers.length, 1000)),
      ticket: this.ticket,
      onOpen: (ticket) => {
        openedAt = performance.now();
        this.opened(ticket);
      },
      onChange: (path) => this.followers.get(path)?.forEach((follower) => follower()),
      onEnd: (problem, expired) => {
        if (performance.now() - openedAt > STEADY) this.failures = 0;
        this.ended(problem, expired);
      },
    });
  }

  private opened(ticket: Ticket): void {
    const isNew = !this.ticket;
    if (isNew) this.generation++;
    this.ticket = ticket;
    this.link = this.attempt;
    this.problem = undefined;
    this.exhausted = false;
    if (this.outageLogged) this.logger.info(`Reached ${this.label}${isNew ? ', in a new session' : ' again'}.`);
    this.outageLogged = false;
    for (const followers of this.followers.values()) followers.forEach((follower) => follower());
  }

  private ended(problem: string, expired: boolean): void {
    if (this.onClosed) return this.onClosed();
    const { servers, timeout } = this.options;
    this.problem = problem;
    if (this.link) this.reportOutage('Calls go on from the last lists of providers.');
    this.link = undefined;
    if (expired && this.ticket) {
      this.ticket = undefined;
      this.nextServer--;
      return this.connect();
    }
    const rounds = Math.floor(++this.failures / servers.length);
    this.exhausted = rounds > 0;
    // Every server gets a try within the session's time.
    const longest = Math.max(FIRST_RETRY, Math.min(LONGEST_RETRY, timeout / 2) / servers.length);
    this.timer = setTimeout(() => this.connect(), backoff(rounds, FIRST_RETRY / 2, longest));
  }
}
