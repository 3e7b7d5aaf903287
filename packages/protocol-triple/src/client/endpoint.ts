import type { ConsumerOptions } from '#config';
import type { Invoker, MethodDescriptor } from '#core';
import type { Endpoint, EndpointOptions } from '#extensions';
import type { Channel } from './channel';
import { planCalls, type Caller } from './plan';

/** One reference's use of one provider, over channels that it may share with others. */
export class HttpEndpoint implements Endpoint {
  private turn = 0;
  private readonly watcher = (): void => this.target.onChange();

  constructor(
    private readonly target: EndpointOptions,
    private readonly channels: readonly Channel[],
    private readonly caller: Caller,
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

  get problem(): string | undefined {
    return this.available ? undefined : this.channels[0].problem;
  }

  async settled(): Promise<void> {
    await Promise.all(this.channels.map((channel) => channel.settled()));
  }

  invoker(method: MethodDescriptor, options: ConsumerOptions): Invoker {
    const plan = planCalls(this.caller, this.target.provider, method, options);
    return (call) => this.nextChannel().invoke(plan, call);
  }

  release(): void {
    const watched = this.channels.filter((channel) => channel.watchers.delete(this.watcher));
    if (watched.length > 0) this.onRelease();
  }

  private nextChannel(): Channel {
    const { channels } = this;
    let left = channels.length;
    do this.turn = (this.turn + 1) % channels.length;
    while (channels[this.turn].problem !== undefined && --left > 0);
    return channels[this.turn];
  }
}
