import { backoff, formatAddress, pollUntil, throttledWarnings, type Logger } from '#core';
import { ServerAddresses, type ResolvedAddress, type ServerAddress } from './addresses';

const FIRST_RETRY = 100;
const LONGEST_ROUND = 3000;
/** A connection that lasts this long was a real recovery, so the next outage starts with short waits again. */
const STEADY = 1000;

export interface SessionConnection {
  readonly ended: boolean;
  destroy(): void;
}

export interface ReconnectOptions {
  /** Follows the servers' addresses in the label. */
  readonly detail?: string;
  /** The pauses between the attempts of one round add up to no more than this. */
  readonly longestRound?: number;
}

/** Keeps one connection to any of a group of servers. It tries them in turn, without end. */
export abstract class ReconnectingSession<Connection extends SessionConnection> {
  /** It is undefined while no server answers. */
  connection: Connection | undefined;
  problem: string | undefined = 'no answer has come yet';
  /** Why a server turned this client away, until one has let it in. */
  refusal: string | undefined;
  readonly label: string;
  /** Logs trouble with single entries. */
  readonly warn: (message: string) => void;
  protected wasOpen = false;
  private readonly warnOfOutage: (message: string) => void;
  private readonly startedAt = performance.now();
  private readonly followers = new Map<string, Set<() => void>>();
  private readonly addresses: ServerAddresses;
  private readonly longestRound: number;
  /** The addresses that are still to be tried in this round, and how many the round had. */
  private untried: ResolvedAddress[] = [];
  private roundSize = 1;
  /** It starts at random, so that clients spread over the servers. */
  private turn = Math.floor(Math.random() * 1000);
  /** Whether every address has been tried in vain since the last connection. */
  private exhausted = false;
  private attempt: Connection | undefined;
  private openedAt = Infinity;
  private failures = 0;
  private outageLogged = false;
  private timer: NodeJS.Timeout | undefined;
  private onClosed: (() => void) | undefined;

  constructor(
    product: string,
    servers: readonly ServerAddress[],
    private readonly logger: Logger,
    { detail = '', longestRound = LONGEST_ROUND }: ReconnectOptions,
  ) {
    this.label = `${product} at ${servers.map(({ host, port }) => formatAddress(host, port)).join(',')}${detail}`;
    this.longestRound = Math.min(longestRound, LONGEST_ROUND);
    this.addresses = new ServerAddresses(servers);
    this.warn = throttledWarnings(logger);
    const warn = (message: string): void => {
      this.outageLogged = true;
      logger.warn(message);
    };
    this.warnOfOutage = throttledWarnings({ ...logger, warn }, 3);
    // It waits for DNS first, so a subclass is whole before it has to dial.
    void this.connect();
  }

  /** The time counts from the first attempt, so that those who share the session do not wait one after another. */
  async reach(timeout: number, isNeeded: boolean): Promise<void> {
    const since = this.wasOpen ? performance.now() : this.startedAt;
    const isDecided = (): boolean => !!this.connection || (this.exhausted && (!isNeeded || !!this.refusal));
    await pollUntil(isDecided, since + timeout - performance.now());
    if (this.refusal) throw new Error(`${this.label} does not let this application in: ${this.refusal}.`);
    // The caller logs that it goes on without the server, so the server's return is worth a line too.
    this.outageLogged ||= !this.connection;
  }

  /** Calls `follower` when `topic` is woken, and on each new connection, which has no watches yet. */
  follow(topic: string, follower: () => void): () => void {
    const followers = this.followers.get(topic) ?? new Set();
    this.followers.set(topic, followers.add(follower));
    return () => void (followers.delete(follower) && followers.size === 0 && this.followers.delete(topic));
  }

  wake(topic: string): void {
    this.followers.get(topic)?.forEach((follower) => follower());
  }

  async close(): Promise<void> {
    const { connection } = this;
    const closed = new Promise<void>((resolve) => (this.onClosed = resolve));
    clearTimeout(this.timer);
    this.connection = undefined;
    this.problem = 'the application has closed';
    if (connection) await this.takeLeave?.(connection, closed);
    this.attempt?.destroy();
  }

  /** Starts an attempt, which later calls `opened`, or `ended`, or one and then the other. */
  protected abstract dial(server: ResolvedAddress, roundSize: number): Connection;

  /** What the server is to be told before the connection is destroyed. */
  protected takeLeave?(connection: Connection, ended: Promise<void>): Promise<unknown>;

  /** Runs `work` once, for what cannot wait for a server. */
  protected async useNow<T>(work: (over: Connection) => Promise<T>, describe: (cause: unknown) => Error): Promise<T> {
    if (!this.connection) throw new Error(`${this.label} cannot be reached: ${this.problem}.`);
    return work(this.connection).catch((cause: unknown) => Promise.reject(describe(cause)));
  }

  /** `how` ends the line that is logged after an outage. */
  protected opened(how = this.wasOpen ? ' again' : ''): void {
    this.openedAt = performance.now();
    this.wasOpen = true;
    this.connection = this.attempt;
    this.problem = this.refusal = undefined;
    this.exhausted = false;
    this.untried = [];
    if (this.outageLogged) this.logger.info(`Reached ${this.label}${how}.`);
    this.outageLogged = false;
    for (const topic of this.followers.keys()) this.wake(topic);
  }

  /** With `redial`, the same server is tried again at once. */
  protected ended(problem: string, { refused = false, redial = false } = {}): void {
    if (this.onClosed) return this.onClosed();
    const wasUp = this.connection !== undefined;
    if (wasUp && performance.now() - this.openedAt > STEADY) this.failures = 0;
    if (wasUp || (refused && !this.refusal && (this.wasOpen || this.outageLogged)))
      this.warnOfOutage(`${this.label} cannot be reached: ${problem}. Calls go on from the last lists of providers.`);
    this.problem = problem;
    this.connection = undefined;
    if (refused) this.refusal = problem;
    if (redial) {
      this.turn--;
      this.untried = [];
      return void this.connect();
    }
    this.exhausted ||= !wasUp && this.untried.length === 0 && this.addresses.isComplete;
    const rounds = Math.floor(++this.failures / this.roundSize);
    const longest = Math.max(FIRST_RETRY, this.longestRound / this.roundSize);
    this.timer = setTimeout(() => void this.connect(), backoff(rounds, FIRST_RETRY / 2, longest));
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
    this.turn++;
    this.attempt = this.dial(this.untried.shift()!, this.roundSize);
  }
}
