import type { ConsumerOptions } from '#config';
import { compileValueParser, RpcError, type Invocation, type Invoker, type MethodDescriptor } from '#core';
import { addressOf, type Endpoint, type EndpointOptions, type Runtime } from '#extensions';
import type { Route } from './body-codec';
import { callbackSlots, DEFAULT_CALLBACK_LIMIT } from './callback-slots';
import type { Connection } from './connection';
import { PackingOffer } from './packing-offer';
import { routeName } from './service-table';

/** One reference's use of one provider, over connections that it may share with others. */
export class DubboEndpoint implements Endpoint {
  private turn = 0;
  private released = false;
  private readonly watcher = (): void => this.target.onChange();

  constructor(
    private readonly target: EndpointOptions,
    private readonly connections: readonly Connection[],
    private readonly runtime: Runtime,
    private readonly onRelease: () => void,
  ) {
    for (const connection of connections) {
      if (!target.options.lazy) connection.open();
      connection.watchers.add(this.watcher);
    }
  }

  get available(): boolean {
    return this.connections.some((connection) => connection.available);
  }

  get problem(): string | undefined {
    return this.available ? undefined : this.connections[0].problem;
  }

  async settled(): Promise<void> {
    await Promise.all(this.connections.map((connection) => connection.settled()));
  }

  invoker(method: MethodDescriptor, options: ConsumerOptions): Invoker {
    if (method.streams) {
      const site = { service: method.service, method: method.name, address: addressOf(this.target.provider) };
      return () =>
        Promise.reject(
          new RpcError('NOT_FOUND', 'it streams, which the dubbo protocol cannot carry. Call it over tri.', {
            ...site,
            outcome: 'not-run',
          }),
        );
    }
    const { connections } = this;
    const routes = connections.map((connection) => this.route(method, options, connection));
    return (call) => {
      const index = connections.length === 1 ? 0 : this.nextAvailable();
      return connections[index].invoke(routes[index], call);
    };
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    for (const connection of this.connections) connection.watchers.delete(this.watcher);
    this.onRelease();
  }

  private nextAvailable(): number {
    for (let tried = 0; tried < this.connections.length; tried++) {
      this.turn = (this.turn + 1) % this.connections.length;
      if (this.connections[this.turn].available) break;
    }
    return this.turn;
  }

  private route(method: MethodDescriptor, options: ConsumerOptions, connection: Connection): Route {
    const { provider } = this.target;
    const { path, group, version } = provider;
    const slots = callbackSlots(method, provider.parameters);
    const limit = options.callbacks ?? DEFAULT_CALLBACK_LIMIT;
    const name = routeName(path, group, version, method.name);
    const twoWay = !method.oneway && options.return !== false;
    return {
      site: { service: provider.interface, method: method.name, address: addressOf(provider) },
      method,
      interface: provider.interface,
      path,
      group,
      version,
      name,
      application: this.runtime.config.application.name,
      timeout: options.timeout,
      twoWay,
      serialization:
        options.serialization === undefined ? undefined : this.runtime.serialization(options.serialization)?.id,
      payload: options.payload,
      parseResult:
        options.validation === false || method.returnsNothing ? undefined : compileValueParser(method.result, []),
      prepare: slots && ((call: Invocation) => connection.callbacks.prepare(call, slots, limit)),
      offer: twoWay ? new PackingOffer(name, method) : undefined,
    };
  }
}
