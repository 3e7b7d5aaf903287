import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { tempFolder } from '../../test-support/apps';
import type { Identity } from '../../test-support/certificates';
import type { Child } from '../../test-support/processes';
import { untilFileEnds } from '../../test-support/waiting';
import { startJava } from './java';

export const ADMIN = { username: 'admin', password: 'admin-s3cret' };
/** May work only in the namespace with the id `shop-id`, whose name is `shop`. */
export const SHOPKEEPER = { username: 'shopkeeper', password: 'shopkeeper-s3cret' };

export interface NacosOptions {
  /** Turns authentication on. */
  auth?: boolean;
  /** Lets the gRPC port take TLS beside plain text. */
  tls?: Identity;
}

/** A server takes the ports 1000 below and 1000 and 1001 above its own. These are below those that Linux hands out. */
let lastPort = 8838;

const tokenSettings = (seconds: number) => ({
  'nacos.core.auth.plugin.nacos.token.expire.seconds': seconds,
  'nacos.core.auth.plugin.nacos.token.secret.key': randomBytes(48).toString('base64'),
});

/** A real Nacos server. Its gRPC ports listen on every address, and `startJava` sees to it that loopback is the only one. */
export class Nacos {
  readonly port = (lastPort += 10);
  readonly address = `nacos://127.0.0.1:${this.port}`;
  child!: Child;
  private home: string | undefined;

  constructor(private readonly options: NacosOptions = {}) {}

  /** It lasts until the file's tests have ended, since a start takes ten seconds or more. */
  async start(): Promise<this> {
    // Keeps the cache files of applications, in this process and in its children, out of the user's home.
    if (!this.child) process.env.XDG_CACHE_HOME = untilFileEnds(tempFolder);
    this.child = untilFileEnds(() => this.launch());
    await this.child.waitFor(/Nacos is serving/, 170_000);
    return this;
  }

  private launch(): Child {
    const { auth = false, tls } = this.options;
    this.home ??= tempFolder({ 'conf/application.properties': '' });
    return startJava({
      profile: 'nacos',
      sources: ['nacos'],
      main: 'org.example.nacos.NacosLauncher',
      properties: {
        'nacos.standalone': true,
        'nacos.home': this.home,
        'nacos.inetutils.ip-address': '127.0.0.1',
        // On a busy machine, making the database takes longer than the default allows.
        'db.pool.config.connection-timeout': 120_000,
        'derby.system.durability': 'test',
        'server.address': '127.0.0.1',
        'server.port': this.port,
        'server.servlet.context-path': '/nacos',
        'server.tomcat.basedir': join(this.home, 'tomcat'),
        'server.error.include-message': 'always',
        'management.metrics.export.elastic.enabled': false,
        'management.metrics.export.influx.enabled': false,
        'nacos.security.ignore.urls': '/**',
        'nacos.core.auth.enabled': auth,
        'nacos.core.auth.system.type': 'nacos',
        'nacos.core.auth.caching.enabled': false,
        'nacos.core.auth.server.identity.key': 'peer',
        'nacos.core.auth.server.identity.value': randomBytes(8).toString('hex'),
        ...tokenSettings(18_000),
        ...(tls && {
          'nacos.remote.server.rpc.tls.enableTls': true,
          'nacos.remote.server.rpc.tls.certChainFile': `file:${tls.cert}`,
          'nacos.remote.server.rpc.tls.certPrivateKey': `file:${tls.key}`,
        }),
      },
    });
  }

  async stop(): Promise<void> {
    await this.child.stop('SIGKILL');
  }

  /** It always comes back with no instances, and with `wipe` with no files either. */
  async restart({ wipe = false } = {}): Promise<void> {
    await this.stop();
    if (wipe) this.home = undefined;
    await this.start();
  }

  /** Makes all tokens void, and new ones last this long. */
  async replaceTokenKey(seconds: number): Promise<void> {
    this.child.process.stdin!.write(`${Object.entries(tokenSettings(seconds)).flat().join(' ')}\n`);
    await this.child.waitFor(/Tokens have new settings/);
  }

  /** Sees and changes one namespace as an operator does, over HTTP, and so through none of the code under test. */
  operator(namespace = '') {
    const send = async (method: string, path: string, query: Record<string, unknown>) => {
      const base = `http://127.0.0.1:${this.port}/nacos/v1`;
      const login = this.options.auth ? ADMIN : {};
      const all = Object.entries({ ...query, ...login }).map(([key, value]): [string, string] => [key, String(value)]);
      const response = await fetch(`${base}${path}?${new URLSearchParams(all)}`, { method });
      const text = await response.text();
      if (response.status === 404) return undefined;
      if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
      return text;
    };
    const file = (method: string, dataId: string, group: string, more = {}) =>
      send(method, '/cs/configs', { tenant: namespace, dataId, group, ...more });
    const namespaceId = namespace || 'public';
    return {
      text: (dataId: string, group = 'dubbo') => file('GET', dataId, group),
      put: (dataId: string, content: string, group = 'dubbo') => file('POST', dataId, group, { content }),
      remove: (dataId: string, group = 'dubbo') => file('DELETE', dataId, group),
      hosts: async (serviceName: string, groupName = 'DEFAULT_GROUP'): Promise<{ port: number }[]> =>
        JSON.parse((await send('GET', '/ns/instance/list', { namespaceId, serviceName, groupName }))!).hosts,
      setEnabled: (serviceName: string, port: number, enabled: boolean) =>
        send('PUT', '/ns/instance', { namespaceId, serviceName, ip: '127.0.0.1', port, enabled }),
    };
  }
}

/** Starts one server for a file's tests. */
export function shareNacos(): Nacos {
  const nacos = new Nacos();
  beforeAll(() => nacos.start());
  return nacos;
}
