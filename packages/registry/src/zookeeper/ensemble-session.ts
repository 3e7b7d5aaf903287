import { backoff, finishesWithin, formatAddress, pollUntil, throttledWarnings, type Logger } from '#core';
import { ServerAddresses, type ServerAddress } from '../server-addresses';
import { FAREWELL } from '../store-access';
import { failureAt } from './refusals';
import { ServerConnection, type Ending, type Ticket } from './server-connection';

const FIRST_RETRY = 100;
const LONGEST_RETRY = 3000;
const LONGEST_HANDSHAKE = 3000;
const LONGEST_SETTLING = 10_000;
/** A connection that lasts this long was a real recovery, so the next outage starts with short waits again. */
const STEADY = 1000;

export interface SessionOptions {
  readonly servers: readonly ServerAddress[];
  readonly credentials: string | undefined;
  readonly timeout: number;
}

/** Keeps a session with an ensemble. It resumes the session when a connection drops, and replaces one that expired. */
export class EnsembleSession {
  /** Undefined while no server answers. */
  connection: ServerConnection | undefined;
  problem: string | undefined = 'no answer has come yet';
  /** Why a server turned this client away, until one has let it in. */
  refusal: string | undefined;
  /** Counts the sessions that there have been. */
  generation = 0;
  readonly label: string;
  /** How long after an outage the others may need to register again. */
  readonly settling: number;
  /** Logs trouble with single nodes. */
  readonly warn: (message: string) => void;
  private readonly warnOfOutage: (message: string) => void;
  private readonly startedAt = performance.now();
  private readonly followers = new Map<string, Set<() => void>>();
  private readonly addresses: ServerAddresses;
  /** The addresses that are still to be tried in this round, and how many the round had. */
  private untried: ServerAddress[] = [];
  private roundSize = 1;
  /** It starts at random, so that clients spread over the servers. */
  private turn = Math.floor(Math.random() * 1000);
  /** Whether every address has been tried in vain since the last connection. */
  private exhausted = false;
  private attempt: ServerConnection | undefined;
  private ticket: Ticket | undefined;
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
    this.addresses = new ServerAddresses(options.servers);
    this.warn = throttledWarnings(logger);
    const warn = (message: string): void => {
      this.outageLogged = true;
      logger.warn(message);
    };
    this.warnOfOutage = throttledWarnings({ ...logger, warn }, 3);
    void this.connect();
  }

  /** The time counts from the first attempt, so that those who share the session do not wait one after another. */
  async reach(timeout: number, isNeeded: boolean): Promise<void> {
    const since = this.generation === 0 ? this.startedAt : performance.now();
    const isDecided = (): boolean => !!this.connection || (this.exhausted && (!isNeeded || !!this.refusal));
    await pollUntil(isDecided, since + timeout - performance.now());
    if (this.refusal) throw new Error(`${this.label} does not let this application in: ${this.refusal}.`);
    // The caller logs that it goes on without the server, so the server's return is worth a line too.
    this.outageLogged ||= !this.connection;
  }

  /** Calls `follower` when a watch on `path` fires, and on each new connection, which has no watches yet. */
  follow(path: string, follower: () => void): () => void {
    const followers = this.followers.get(path) ?? new Set();
    this.followers.set(path, followers.add(follower));
    return () => void (followers.delete(follower) && followers.size === 0 && this.followers.delete(path));
  }

  async childrenOf(path: string): Promise<string[]> {
    return ((await this.readNow(path, (connection) => connection.children(path || '/'))) ?? []).sort();
  }

  async textOf(path: string): Promise<string | undefined> {
    return (await this.readNow(path, (connection) => connection.read(path)))?.text;
  }

  async close(): Promise<void> {
    const { connection } = this;
    const closed = new Promise<void>((resolve) => (this.onClosed = resolve));
    clearTimeout(this.timer);
    this.connection = undefined;
    this.problem = 'the application has closed';
    connection?.endSession();
    if (connection) await finishesWithin(closed, FAREWELL);
    this.attempt?.destroy();
  }

  /** Reads once, for work that cannot wait for a server. */
  private async readNow<T>(path: string, read: (connection: ServerConnection) => Promise<T>): Promise<T> {
    if (!this.connection) throw new Error(`${this.label} cannot be reached: ${this.problem}.`);
    return read(this.connection).catch((cause: unknown) => Promise.reject(failureAt('read', path, this.label, cause)));
  }

  private async connect(): Promise<void> {
    if (this.untried.length === 0) {
      const all = await this.addresses.resolve();
      if (this.onClosed) return;
      if (all.length === 0) {
        // Waiting for DNS is no failure, so it does not lengthen the pauses.
        if (!this.addresses.isComplete) this.failures = 0;
        return this.ended(this.addresses.problem);
      }
      this.untried = all.map((_each, index) => all[(this.turn + index) % all.length]);
      this.roundSize = all.length;
    }
    const { credentials, timeout } = this.options;
    let openedAt = Infinity;
    this.turn++;
    this.attempt = new ServerConnection({
      server: this.untried.shift()!,
      credentials,
      sessionTimeout: timeout,
      handshakeTimeout: Math.min(LONGEST_HANDSHAKE, Math.max(timeout / this.roundSize, 1000)),
      ticket: this.ticket,
      onOpen: (ticket) => {
        openedAt = performance.now();
        this.opened(ticket);
      },
      onChange: (path) => this.followers.get(path)?.forEach((follower) => follower()),
      onEnd: (problem, ending) => {
        if (performance.now() - openedAt > STEADY) this.failures = 0;
        this.ended(problem, ending);
      },
    });
  }

  private opened(ticket: Ticket): void {
    const isNew = !this.ticket;
    if (isNew) this.generation++;
    this.ticket = ticket;
    this.connection = this.attempt;
    this.problem = this.refusal = undefined;
    this.exhausted = false;
    this.untried = [];
    if (this.outageLogged) this.logger.info(`Reached ${this.label}${isNew ? ', in a new session' : ' again'}.`);
    this.outageLogged = false;
    for (const followers of this.followers.values()) followers.forEach((follower) => follower());
  }

  private ended(problem: string, ending?: Ending): void {
    if (this.onClosed) return this.onClosed();
    const wasOpen = this.connection !== undefined;
    const isNewRefusal = ending === 'refused' && !this.refusal && (this.generation > 0 || this.outageLogged);
    if (wasOpen || isNewRefusal)
      this.warnOfOutage(`${this.label} cannot be reached: ${problem}. Calls go on from the last lists of providers.`);
    this.problem = problem;
    this.connection = undefined;
    if (ending === 'refused') this.refusal = problem;
    if (ending === 'expired' && this.ticket) {
      // That server is up, so it gets the first try for a new session.
      this.ticket = undefined;
      this.turn--;
      this.untried = [];
      return void this.connect();
    }
    this.exhausted ||= !wasOpen && this.untried.length === 0 && this.addresses.isComplete;
    const rounds = Math.floor(++this.failures / this.roundSize);
    // Every server gets a try within the session's time.
    const longest = Math.max(FIRST_RETRY, Math.min(LONGEST_RETRY, this.options.timeout / 2) / this.roundSize);
    this.timer = setTimeout(() => void this.connect(), backoff(rounds, FIRST_RETRY / 2, longest));
  }
}
