import type { Endpoint, EndpointOptions, ListenOptions, Protocol, Runtime, Server } from '#extensions';
import { ConnectionPool } from '#transport';
import { DubboCall } from './calls/sent-calls';
import { ProviderConnection } from './client/provider-connection';
import { routeTo } from './client/routes';
import { Codecs } from './codec/codecs';
import { DubboServer } from './server/dubbo-server';

/** Dubbo's TCP protocol. */
export class DubboProtocol implements Protocol {
  readonly defaultPort = 20880;
  private readonly codecs: Codecs;
  private readonly pool: ConnectionPool<DubboCall>;

  constructor(private readonly runtime: Runtime) {
    const codecs = (this.codecs = new Codecs(runtime));
    this.pool = new ConnectionPool<DubboCall>(runtime, {
      connectionOptions: ['payload'],
      connect: (owner) => new ProviderConnection(owner, runtime, codecs),
      prepare(plan, provider, options) {
        const route = routeTo(provider, plan, options, runtime);
        return (call) => new DubboCall(route, call);
      },
    });
  }

  async listen({ host, port, options, network }: ListenOptions): Promise<Server> {
    const server = new DubboServer(this.runtime, options, this.codecs);
    await server.listen(host, port, network);
    return server;
  }

  connect(target: EndpointOptions): Endpoint {
    return this.pool.connect(target);
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
