import { pollUntil } from '#core';
import type { Endpoint, EndpointOptions, ListenOptions, Protocol, Runtime, Server } from '#extensions';
import { Dialler, dialsTls } from '#tls';
import { Channel, type ChannelOptions } from './client/channel';
import { HttpEndpoint } from './client/endpoint';
import type { ProtocolName } from './wire/headers';
import type { Ports } from './server/ports';
import { Formats } from './codec/formats';

interface Pool {
  readonly channels: readonly Channel[];
  users: number;
}

/** tri or rest. They differ in their routes and in what a consumer sends, and may share a port. */
export class HttpProtocol implements Protocol {
  readonly defaultPort: number;
  readonly streams: true | 'results';
  private readonly formats: Formats;
  private readonly dialler: Dialler;
  private ports: Ports | undefined;
  private readonly pools = new Map<string | symbol, Pool>();
  /** Also those that were released and still finish their calls. */
  private readonly channels = new Set<Channel>();

  constructor(
    private readonly name: ProtocolName,
    private readonly runtime: Runtime,
  ) {
    this.defaultPort = name === 'tri' ? 50051 : 8080;
    this.streams = name === 'tri' || 'results';
    this.formats = new Formats(runtime);
    this.dialler = new Dialler(runtime);
  }

  listen(options: ListenOptions): Promise<Server> {
    const tri = this.runtime.protocol('tri');
    const owner = tri instanceof HttpProtocol ? tri : this;
    owner.ports ??= new (require('./server/ports') as typeof import('./server/ports')).Ports(
      this.runtime,
      this.formats,
    );
    return owner.ports.listen(this.name, options);
  }

  connect(target: EndpointOptions): Endpoint {
    const { config, logger } = this.runtime;
    const { host, port, parameters } = target.provider;
    const { connections, shareconnections = 1, connectTimeout, heartbeat, reconnect } = target.options;
    const options: ChannelOptions = {
      host,
      port,
      secure: dialsTls(config, parameters, target.options),
      http1: this.name === 'rest',
      connectTimeout,
      heartbeat,
      reconnect: reconnect !== false && (Number(reconnect === true ? 0 : reconnect) || undefined),
    };
    const key = connections ? Symbol('own') : JSON.stringify([options, shareconnections]);
    const channelHost = { dialler: this.dialler, logger, onGone: (gone: Channel) => this.channels.delete(gone) };
    const pool = this.pools.get(key) ?? {
      users: 0,
      channels: Array.from({ length: connections || shareconnections }, () => new Channel(options, channelHost)),
    };
    this.pools.set(key, pool);
    pool.users++;
    for (const channel of pool.channels) this.channels.add(channel);
    const caller = { protocol: this.name, application: config.application.name, formats: this.formats };
    return new HttpEndpoint(target, pool.channels, caller, () => {
      if (--pool.users > 0) return;
      this.pools.delete(key);
      for (const channel of pool.channels) channel.release();
    });
  }

  async close(): Promise<void> {
    for (const channel of this.channels) channel.close('the application has closed');
    await pollUntil(() => this.channels.size === 0, Infinity);
  }
}
