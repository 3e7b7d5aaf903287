import { createServer, type Socket } from 'node:net';
import { pollUntil, throttledWarnings } from '#core';
import type { Endpoint, EndpointOptions, ListenOptions, Protocol, Runtime, Server } from '#extensions';
import { createServerTls, Dialler, dialsTls, servesTls, TLS_PARAMETERS, type Destination } from '#tls';
import { Codecs } from './codecs';
import { Connection, type ConnectionOptions } from './connection';
import { DubboEndpoint } from './endpoint';
import { DubboServer } from './server';

interface Pool {
  readonly connections: readonly Connection[];
  users: number;
}

/** Dubbo's TCP protocol. References to one address share its connections, unless they set `connections`. */
export class DubboProtocol implements Protocol {
  readonly defaultPort = 20880;
  private readonly codecs: Codecs;
  private readonly dialler: Dialler;
  private readonly warn: (message: string) => void;
  private readonly pools = new Map<string | symbol, Pool>();
  /** Also those that were released and still finish their calls. */
  private readonly connections = new Set<Connection>();

  constructor(private readonly runtime: Runtime) {
    this.codecs = new Codecs(runtime);
    this.dialler = new Dialler(runtime);
    this.warn = throttledWarnings(runtime.logger);
  }

  async listen({ host, port, options }: ListenOptions): Promise<Server> {
    const { runtime } = this;
    const accept = (socket: Socket): void => server.accept(socket);
    const tls = servesTls(runtime.config, options) ? createServerTls(runtime, accept) : undefined;
    const listener = createServer(tls ? (socket) => tls.accept(socket) : accept);
    const server = new DubboServer(listener, options, this.codecs, this.warn);
    await server.listen(host, port, runtime.network);
    if (!tls) return server;
    const drain = server.close.bind(server);
    const close = (grace: number): Promise<void> => drain(grace).finally(() => tls.close());
    return Object.assign(server, { parameters: TLS_PARAMETERS, close });
  }

  connect(target: EndpointOptions): Endpoint {
    const { host, port, parameters } = target.provider;
    const { connections, shareconnections = 1, connectTimeout, heartbeat, payload, reconnect } = target.options;
    const options = {
      host,
      port,
      secure: dialsTls(this.runtime.config, parameters, target.options),
      connectTimeout,
      heartbeat,
      payload,
      reconnect: reconnect === false ? reconnect : Number(reconnect === true ? 0 : reconnect) || undefined,
    };
    const key = connections ? Symbol('own') : JSON.stringify([options, shareconnections]);
    const pool = this.pools.get(key) ?? {
      users: 0,
      connections: Array.from({ length: connections || shareconnections }, () => this.createConnection(options)),
    };
    this.pools.set(key, pool);
    pool.users++;
    return new DubboEndpoint(target, pool.connections, this.runtime, () => {
      if (--pool.users > 0) return;
      this.pools.delete(key);
      for (const connection of pool.connections) connection.release();
    });
  }

  async close(): Promise<void> {
    for (const connection of this.connections) connection.close('the application has closed');
    await pollUntil(() => this.connections.size === 0, Infinity);
  }

  private createConnection(options: ConnectionOptions & Destination): Connection {
    const dial = (onConnected: () => void): Socket => this.dialler.dial(options, onConnected);
    const onGone = (gone: Connection): void => void this.connections.delete(gone);
    const connection = new Connection(options, {
      codecs: this.codecs,
      logger: this.runtime.logger,
      warn: this.warn,
      dial,
      onGone,
    });
    this.connections.add(connection);
    return connection;
  }
}
