import type { Socket } from 'node:net';
import { ACL, createClient, CreateMode, type Client, type Stat } from 'node-zookeeper-client';
import { messageOf } from '#core';
import { ReplySplitter } from './reply-splitter';

/** As in ZooKeeper's own client: a ping after a third of the session's time, and silence for two thirds is death. */
const TICKS = { perSession: 6, untilPing: 2, untilDead: 4 };

export interface Ticket {
  readonly sessionId: Buffer;
  readonly sessionPassword: Buffer;
}

export interface LinkOptions {
  readonly server: { readonly host: string; readonly port: number };
  /** `user:password`. */
  readonly credentials: string | undefined;
  readonly sessionTimeout: number;
  readonly handshakeTimeout: number;
  /** The session to resume. */
  readonly ticket: Ticket | undefined;
  onOpen(ticket: Ticket): void;
  /** A watch on that path has fired. */
  onChange(path: string): void;
  /** Called once, unless `destroy` came first. */
  onEnd(problem: string, expired: boolean): void;
}

export interface NodeState {
  readonly text: string;
  readonly version: number;
  /** Whether it is an ephemeral node of this session. */
  readonly owned: boolean;
}

/** The parts of the library's inside that supervision needs, and its API leaves out. */
interface ConnectionManager {
  servers: LinkOptions['server'][];
  socket?: Socket;
  connectTimeoutHandler?: NodeJS.Timeout;
  connect(): void;
  onSocketData(chunk: Buffer): void;
}

const { OPEN_ACL_UNSAFE, CREATOR_ALL_ACL } = ACL as unknown as Record<string, ACL[]>;

/** `code` is ZooKeeper's name for the error, such as NO_NODE. */
export class NodeError extends Error {
  constructor(
    readonly code: string,
    reason = code === 'NO_AUTH' ? 'access is denied (NO_AUTH); check the username and password' : code,
  ) {
    super(reason);
  }
}

/** Makes a handler that turns these errors into `undefined`. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof NodeError && codes.includes(error.code))) throw error;
    return undefined;
  };
}

/**
 * One TCP connection to one server. Left to itself the library reconnects with no backoff, waits for ever on a silent
 * server, and is refused by one that has lost its data, because it remembers the last zxid. So each attempt gets a
 * client of its own, which may not reconnect.
 */
export class Link {
  ended = false;
  private readonly client: Client;
  private readonly manager: ConnectionManager;
  private readonly acl: ACL[];
  private readonly pending = new Set<(error: Error) => void>();
  private timer: NodeJS.Timeout;
  private silentTicks = 0;
  private readonly watcher = ({ path }: { path: string }): void => this.options.onChange(path);

  constructor(private readonly options: LinkOptions) {
    const { server, credentials, sessionTimeout, handshakeTimeout, ticket } = options;
    const client = (this.client = createClient('unused', { sessionTimeout, ...ticket }));
    const manager = (this.manager = (client as unknown as { connectionManager: ConnectionManager }).connectionManager);
    // Its parser of addresses cannot read IPv6.
    manager.servers = [server];
    this.acl = credentials === undefined ? OPEN_ACL_UNSAFE : CREATOR_ALL_ACL;
    if (credentials !== undefined) client.addAuthInfo('digest', Buffer.from(credentials));
    this.guardReplies();
    client.on('connected', () => this.opened());
    client.on('expired', () => this.end('the session has expired', true));
    client.on('authenticationFailed', () => this.end('the server refused the username and password'));
    this.timer = setTimeout(() => this.end(`no answer came within ${handshakeTimeout} ms`), handshakeTimeout);
    client.connect();
    manager.connect = () => undefined;
    // The library makes its socket in the next tick.
    process.nextTick(() => {
      clearTimeout(manager.connectTimeoutHandler);
      manager.socket!.on('error', (error: NodeJS.ErrnoException) => this.end(describeSocketError(error)));
      manager.socket!.prependListener('close', () => this.end('the server closed the connection'));
      if (this.ended) manager.socket!.destroy();
    });
  }

  /** Undefined if the node does not exist. A watch also fires when it comes to exist. */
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
    for (const reject of this.pending) reject(new NodeError('CONNECTION_LOSS', 'the connection was lost'));
    this.pending.clear();
  }

  private end(problem: string, expired = false): void {
    if (this.ended) return;
    this.destroy();
    this.options.onEnd(problem, expired);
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

  /** The library throws from its socket's listener on what it cannot parse, and recurses once for each reply. */
  private guardReplies(): void {
    const parse = this.manager.onSocketData.bind(this.manager);
    const splitter = new ReplySplitter();
    this.manager.onSocketData = (chunk) => {
      this.silentTicks = 0;
      try {
        for (const reply of splitter.push(chunk)) if (!this.ended) parse(reply);
      } catch (error) {
        this.end(`its answer is not ZooKeeper's (${messageOf(error)})`);
      }
    };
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
      if (this.ended) throw new NodeError('CONNECTION_LOSS', 'the connection was lost');
      send((error, result) => {
        this.pending.delete(reject);
        if (error) reject(new NodeError((error as Error).name));
        else resolve(result);
      });
      this.pending.add(reject);
    });
  }
}

function describeSocketError(error: NodeJS.ErrnoException): string {
  return error.code === 'ECONNREFUSED' ? 'the connection was refused' : `the connection failed (${error.code})`;
}
