import type { Socket } from 'node:net';
import { ACL, createClient, CreateMode, type Client, type Stat } from 'node-zookeeper-client';
import { describeSocketError, messageOf } from '#core';
import type { ServerAddress } from '../servers/addresses';
import { hasCode, ignoring, NodeError } from './refusals';
import { ReplySplitter } from './reply-splitter';

/** As in ZooKeeper's own client: a ping after a third of the session's time, and silence for two thirds is death. */
const TICKS = { perSession: 6, untilPing: 2, untilDead: 4 };

/** Where a reply has its request's number and its error code. A negative number marks a ping or a notification. */
const XID_AT = 4;
const CODE_AT = 16;
const SYSTEM_ERROR = -1;
const CONNECTION_LOSS = -4;
const AUTH_FAILED = -115;

/** A connection ends like this if its session is over, or if the server turns this client away. */
export type Ending = 'expired' | 'refused';

/** What resumes a session over another connection. */
export interface Ticket {
  readonly sessionId: Buffer;
  readonly sessionPassword: Buffer;
}

export interface ConnectionOptions {
  readonly server: ServerAddress;
  /** They have the form `user:password`. */
  readonly credentials: string | undefined;
  readonly sessionTimeout: number;
  readonly handshakeTimeout: number;
  /** The session to resume. */
  readonly ticket: Ticket | undefined;
  onOpen(ticket: Ticket): void;
  /** A watch on that path has fired. */
  onChange(path: string): void;
  /** It is called once, unless `destroy` came first. */
  onEnd(problem: string, ending?: Ending): void;
}

export interface NodeState {
  readonly text: string;
  readonly version: number;
  /** Whether it is an ephemeral node of this session. */
  readonly owned: boolean;
}

/** The parts of the library's inside that supervision needs, and its API leaves out. */
interface ConnectionManager {
  servers: ServerAddress[];
  socket?: Socket;
  connectTimeoutHandler?: NodeJS.Timeout;
  connect(): void;
  queue(request: unknown, callback?: (error: unknown, reply?: Reply) => void): void;
  onSocketData(chunk: Buffer): void;
}

interface Reply {
  /** A transaction has a result for each step. */
  readonly payload?: { readonly results?: readonly { readonly err?: number }[] } | null;
}

const { OPEN_ACL_UNSAFE, CREATOR_ALL_ACL } = ACL as unknown as Record<string, ACL[]>;

/**
 * One TCP connection to one server. Left to itself the library reconnects with no backoff, waits for ever on a silent
 * server, and is refused by one that has lost its data, because it remembers the last zxid. So each attempt gets a
 * client of its own, which may not reconnect.
 */
export class ServerConnection {
  ended = false;
  private readonly client: Client;
  private readonly manager: ConnectionManager;
  private readonly acl: ACL[];
  private readonly pending = new Set<(error: Error) => void>();
  private timer: NodeJS.Timeout;
  private silentTicks = 0;
  private hasSession = false;
  private readonly watcher = ({ path }: { path: string }): void => this.options.onChange(path);

  constructor(private readonly options: ConnectionOptions) {
    const { server, credentials, sessionTimeout, handshakeTimeout, ticket } = options;
    const client = (this.client = createClient('unused', { sessionTimeout, ...ticket }));
    const manager = (this.manager = (client as unknown as { connectionManager: ConnectionManager }).connectionManager);
    // Its parser of addresses cannot read IPv6.
    manager.servers = [server];
    this.acl = credentials === undefined ? OPEN_ACL_UNSAFE : CREATOR_ALL_ACL;
    if (credentials !== undefined) client.addAuthInfo('digest', Buffer.from(credentials));
    this.guardReplies();
    client.on('connected', () => this.probe());
    client.on('expired', () => this.end('the session has expired', 'expired'));
    client.on('authenticationFailed', () => this.end(new NodeError(AUTH_FAILED).message, 'refused'));
    this.timer = setTimeout(() => this.end(`no answer came within ${handshakeTimeout} ms`), handshakeTimeout);
    client.connect();
    manager.connect = () => undefined;
    // The library makes its socket in the next tick.
    process.nextTick(() => {
      clearTimeout(manager.connectTimeoutHandler);
      manager.socket!.on('error', (error) => this.end(describeSocketError(error)));
      manager.socket!.prependListener('close', () => this.end('the server closed the connection'));
      if (this.ended) manager.socket!.destroy();
    });
  }

  /** Gives undefined if the node does not exist. A watch also fires when it comes to exist. */
  children(path: string, watch = false): Promise<string[] | undefined> {
    return this.readOrAwait(path, watch, () =>
      this.request<string[]>((done) =>
        watch ? this.client.getChildren(path, this.watcher, done) : this.client.getChildren(path, done),
      ),
    );
  }

  read(path: string, watch = false): Promise<NodeState | undefined> {
    return this.readOrAwait(path, watch, () =>
      this.request<NodeState>((done) => {
        const answer = (error: unknown, data: Buffer | undefined, stat: Stat): void =>
          done(error, stat && { text: data?.toString() ?? '', version: stat.version, owned: this.owns(stat) });
        if (watch) this.client.getData(path, this.watcher, answer);
        else this.client.getData(path, answer);
      }),
    );
  }

  /** Also makes the parents that are missing. */
  async create(path: string, text = '', ephemeral = false): Promise<void> {
    const mode = ephemeral ? CreateMode.EPHEMERAL : CreateMode.PERSISTENT;
    const data = Buffer.from(text);
    const attempt = (): Promise<string> => this.request((done) => this.client.create(path, data, this.acl, mode, done));
    if (await attempt().catch(ignoring('NO_NODE'))) return;
    await this.create(path.slice(0, path.lastIndexOf('/'))).catch(ignoring('NODE_EXISTS'));
    await attempt();
  }

  async write(path: string, text: string, version: number): Promise<void> {
    await this.request((done) => this.client.setData(path, Buffer.from(text), version, done));
  }

  /** Makes another session's node an ephemeral one of this session, in one step, so that no reader sees a gap. */
  async takeOver(path: string, text: string): Promise<void> {
    const steps = this.client.transaction().remove(path, -1);
    await this.request((done) => steps.create(path, Buffer.from(text), this.acl, CreateMode.EPHEMERAL).commit(done));
  }

  async remove(path: string): Promise<void> {
    await this.request((done) => this.client.remove(path, -1, (error) => done(error, path))).catch(ignoring('NO_NODE'));
  }

  /** Asks the server to end the session. It answers by closing the connection, which `onEnd` reports. */
  endSession(): void {
    this.client.close();
  }

  destroy(): void {
    this.ended = true;
    clearTimeout(this.timer);
    this.manager.socket?.destroy();
    for (const reject of this.pending) reject(new NodeError(CONNECTION_LOSS));
    this.pending.clear();
  }

  private end(problem: string, ending?: Ending): void {
    if (this.ended) return;
    this.destroy();
    this.options.onEnd(problem, ending);
  }

  /** A server that enforces authentication gives anyone a session, and turns them away at their first request. */
  private probe(): void {
    this.hasSession = true;
    this.client.exists('/', () => this.ended || this.opened());
  }

  private opened(): void {
    const timeout = this.client.getSessionTimeout();
    clearTimeout(this.timer);
    // Counting ticks keeps a stall of this process from passing for the server's silence.
    this.timer = setInterval(() => {
      if (++this.silentTicks === TICKS.untilPing) this.client.exists('/', () => undefined);
      if (this.silentTicks > TICKS.untilDead) this.end('the server has fallen silent');
    }, timeout / TICKS.perSession);
    this.options.onOpen({ sessionId: this.client.getSessionId(), sessionPassword: this.client.getSessionPassword() });
  }

  /**
   * The library throws from its socket's listener on what it cannot parse, and on an error code that it lacks. It also
   * recurses once for each reply. So it gets one reply at a time, with a code that it knows in place of the real one.
   */
  private guardReplies(): void {
    const { manager } = this;
    const parse = manager.onSocketData.bind(manager);
    const queue = manager.queue.bind(manager);
    const splitter = new ReplySplitter();
    let realCode = 0;
    manager.queue = (request, callback) =>
      queue(request, (error, reply) => {
        const code = reply && (realCode || reply.payload?.results?.find(({ err }) => err)?.err);
        if (code) this.endIfFatal(new NodeError(code));
        callback?.(code ? { code, getCode: () => code } : error, reply);
      });
    manager.onSocketData = (chunk) => {
      this.silentTicks = 0;
      try {
        for (const reply of splitter.push(chunk)) {
          if (this.ended) return;
          realCode = this.hasSession && reply.readInt32BE(XID_AT) >= 0 ? reply.readInt32BE(CODE_AT) : 0;
          if (realCode !== 0) reply.writeInt32BE(SYSTEM_ERROR, CODE_AT);
          parse(reply);
        }
      } catch (error) {
        this.end(`its answer is not ZooKeeper's (${messageOf(error)})`);
      }
    };
  }

  /** Some codes concern the whole session, not the request that got them. */
  private endIfFatal(error: NodeError): void {
    if (hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED')) this.end(error.message, 'refused');
    if (hasCode(error, 'SESSION_EXPIRED', 'UNKNOWN_SESSION')) this.end(error.message, 'expired');
    if (hasCode(error, 'SESSION_MOVED', 'CONNECTION_LOSS')) this.end(error.message);
  }

  private owns(stat: Stat): boolean {
    return stat.ephemeralOwner.equals(this.client.getSessionId());
  }

  private async readOrAwait<T>(path: string, watch: boolean, read: () => Promise<T>): Promise<T | undefined> {
    for (;;) {
      const found = await read().catch(ignoring('NO_NODE'));
      if (found !== undefined || !watch) return found;
      if (!(await this.request((done) => this.client.exists(path, this.watcher, done)))) return undefined;
    }
  }

  private request<T>(send: (done: (error: unknown, result: T) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.ended) throw new NodeError(CONNECTION_LOSS);
      send((error, result) => {
        this.pending.delete(reject);
        if (error) reject(new NodeError((error as { code: number }).code));
        else resolve(result);
      });
      this.pending.add(reject);
    });
  }
}
