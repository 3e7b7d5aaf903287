import { rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { ServerConnection } from '../../packages/registry/src/zookeeper/server-connection';
import { freePort, tempFolder } from '../../test-support/apps';
import type { Child } from '../../test-support/processes';
import { startServer } from '../../test-support/relay';
import { eventually, onCleanup } from '../../test-support/waiting';
import { startJava } from './java';

/** A real ZooKeeper server on loopback. It keeps its port and its data across `stop` and `start`. */
export class ZooKeeper {
  readonly dataFolder = tempFolder();
  readonly address: string;
  child!: Child;

  constructor(
    readonly port: number,
    private readonly ensemble?: { id: number; members: string[] },
    private readonly properties = {},
  ) {
    this.address = `zookeeper://127.0.0.1:${port}`;
    // Keeps the cache files of applications, in this process and in its children, out of the user's home.
    process.env.XDG_CACHE_HOME = join(this.dataFolder, 'cache');
  }

  async start(): Promise<this> {
    // A short tick allows sessions of 400 ms and up, so that tests of expiry are quick.
    const settings = [
      'tickTime=200',
      'maxSessionTimeout=60000',
      'initLimit=150',
      'syncLimit=25',
      'maxClientCnxns=0',
      'forceSync=no',
      'admin.enableServer=false',
      '4lw.commands.whitelist=*',
      `dataDir=${this.dataFolder}`,
      'clientPortAddress=127.0.0.1',
      `clientPort=${this.port}`,
      ...(this.ensemble?.members ?? []),
    ];
    const config = join(this.dataFolder, 'zoo.cfg');
    writeFileSync(config, settings.join('\n'));
    if (this.ensemble) writeFileSync(join(this.dataFolder, 'myid'), String(this.ensemble.id));
    const main = `org.apache.zookeeper.server.${this.ensemble ? 'quorum.QuorumPeerMain' : 'ZooKeeperServerMain'}`;
    this.child = startJava({
      profile: 'zookeeper',
      main,
      args: [config],
      properties: { 'zookeeper.jmx.log4j.disable': true, 'zookeeper.preAllocSize': 1024, ...this.properties },
    });
    await eventually(async () => this.child.ended || (await this.mode()) !== undefined, 90_000);
    if (this.child.ended) throw new Error(`ZooKeeper did not start:\n${this.child.output}`);
    return this;
  }

  async stop(): Promise<void> {
    await this.child.stop('SIGKILL');
  }

  /** With `wipe`, it comes back with no nodes and no sessions. */
  async restart({ wipe = false } = {}): Promise<void> {
    await this.stop();
    if (wipe) rmSync(join(this.dataFolder, 'version-2'), { recursive: true });
    await this.start();
  }

  /** `standalone`, `leader` or `follower`; undefined while it is not serving. */
  async mode(): Promise<string | undefined> {
    return /Mode: (\w+)/.exec(await this.command('srvr'))?.[1];
  }

  /** Sends a four-letter command, such as `cons`. */
  command(word: string): Promise<string> {
    return new Promise((resolve) => {
      let answer = '';
      const socket = connect(this.port, '127.0.0.1', () => socket.write(word)).setTimeout(2000, () => socket.destroy());
      socket
        .on('data', (chunk) => (answer += chunk))
        .on('error', () => undefined)
        .on('close', () => resolve(answer));
    });
  }
}

export async function startZooKeeper(properties = {}): Promise<ZooKeeper> {
  return new ZooKeeper(await freePort(), undefined, properties).start();
}

export async function startEnsemble(size = 3): Promise<{ servers: ZooKeeper[]; address: string }> {
  const members: string[] = [];
  const servers: ZooKeeper[] = [];
  for (let id = 1; id <= size; id++) {
    members.push(`server.${id}=127.0.0.1:${await freePort()}:${await freePort()}`);
    servers.push(new ZooKeeper(await freePort(), { id, members }));
  }
  await Promise.all(servers.map((server) => server.start()));
  return {
    servers,
    address: `${servers[0].address}?backup=${servers.slice(1).map(({ port }) => `127.0.0.1:${port}`)}`,
  };
}

/** A plain client of the test's own, to see and to change what a server holds. It does not outlive its session. */
export async function openTree({ port }: { port: number }, credentials?: string) {
  const link = await new Promise<ServerConnection>((resolve, reject) => {
    const opening: ServerConnection = new ServerConnection({
      server: { host: '127.0.0.1', port },
      credentials,
      sessionTimeout: 60_000,
      handshakeTimeout: 20_000,
      ticket: undefined,
      onOpen: () => resolve(opening),
      onChange: () => undefined,
      onEnd: (problem) => reject(new Error(problem)),
    });
  });
  onCleanup(() => link.destroy());
  return {
    link,
    children: async (path: string) => ((await link.children(path)) ?? []).sort(),
    text: async (path: string) => (await link.read(path))?.text,
    put: async (path: string, text = '') =>
      (await link.read(path)) ? link.write(path, text, -1) : link.create(path, text),
    remove: (path: string) => link.remove(path),
  };
}

/** Makes a port that refused connections so far lead to a server. */
export function forwardPort(port: number, target: number) {
  return startServer((socket) => {
    const upstream = connect(target, '127.0.0.1').on('error', () => socket.destroy());
    socket.on('close', () => upstream.destroy());
    socket.pipe(upstream).pipe(socket);
  }, port);
}

export type Tree = Awaited<ReturnType<typeof openTree>>;

/** Starts one server for a file's tests, and hands each test a name for a subtree of its own. */
export function shareZooKeeper(prepare: (zookeeper: ZooKeeper, tree: Tree, name: string) => void): void {
  let zookeeper: ZooKeeper;
  let tree: Tree;
  let count = 0;
  beforeAll(async () => {
    zookeeper = await startZooKeeper();
    tree = await openTree(zookeeper);
  });
  beforeEach(() => prepare(zookeeper, tree, `case-${++count}`));
}
