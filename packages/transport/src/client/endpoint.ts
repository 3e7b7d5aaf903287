import type { ConsumerOptions } from '#config';
import type { Invoker, MethodDescriptor } from '#core';
import { addressOf, type Endpoint, type EndpointOptions } from '#extensions';
import { planCalls } from './call-plan';
import type { Channel } from './channel';
import type { Framing } from './connection';
import type { OutboundCall } from './outbound-call';

/** One reference's use of one provider, over channels that it may share with others. */
export class PooledEndpoint<Call extends OutboundCall> implements Endpoint {
  private turn = 0;
  private readonly watcher = (): void => this.target.onChange();

  constructor(
    private readonly target: EndpointOptions,
    private readonly channels: readonly Channel<Call>[],
    private readonly framing: Framing<Call>,
    private readonly onRelease: () => void,
  ) {
    for (const channel of channels) {
      if (!target.options.lazy) channel.open();
      channel.watchers.add(this.watcher);
    }
  }

  get available(): boolean {
    return this.channels.some(({ problem }) => problem === undefined);
  }

  get connected(): boolean {
    return this.channels.some(({ isOpen }) => isOpen);
  }

  get problem(): string | undefined {
    return this.available ? undefined : this.channels[0].problem;
  }

  async settled(): Promise<void> {
    await Promise.all(this.channels.map((channel) => channel.settled()));
  }

  invoker(method: MethodDescriptor, options: ConsumerOptions): Invoker {
    const { channels, framing } = this;
    const { provider } = this.target;
    const site = { service: provider.interface, method: method.name, address: addressOf(provider) };
    const plan = planCalls(site, method, options);
    // Each channel is prepared for on its own, since what one connection has agreed does not hold on another.
    const makers = channels.map(() => framing.prepare(plan, provider, options));
    return (call) => {
      const index = channels.length === 1 ? 0 : this.nextAvailable();
      return channels[index].invoke(makers[index](call));
    };
  }

  release(): void {
    const watched = this.channels.filter((channel) => channel.watchers.delete(this.watcher));
    if (watched.length > 0) this.onRelease();
  }

  private nextAvailable(): number {
    const { channels } = this;
    let left = channels.length;
    do this.turn = (this.turn + 1) % channels.length;
    while (channels[this.turn].problem !== undefined && --left > 0);
    return this.turn;
  }
}
