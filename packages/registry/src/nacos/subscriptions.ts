import type { Following } from '#extensions';
import { SharedWatches } from '../shared-watches';
import type { GrpcConnection } from './grpc-connection';
import type { NacosSession } from './session';

/** One thing of which the server tells a connection that has subscribed to it. */
export interface Topic<T> {
  /** Continues "Cannot read …", and is unique. */
  readonly name: string;
  /** Gives the present value too. */
  subscribe(connection: GrpcConnection): Promise<T>;
  unsubscribe(connection: GrpcConnection): Promise<unknown>;
}

/** Subscribes once to each topic, for any number of listeners, and again on each new connection. */
export class Subscriptions<T> {
  private readonly watches = new SharedWatches<[T]>();
  private readonly tellers = new Map<string, (value: T) => void>();
  /** Requests overtake each other, so a topic's next one waits for its last. */
  private readonly lastRequests = new Map<string, Promise<unknown>>();

  constructor(private readonly session: NacosSession) {}

  follow(topic: Topic<T>, listener: (value: T) => void): Following {
    const { session, tellers } = this;
    const { name } = topic;
    return this.watches.join(name, listener, (tell) => {
      const task = session.task(name, `read ${name}`, async (connection) =>
        tell(await this.inTurn(name, () => topic.subscribe(connection))),
      );
      tellers.set(name, tell);
      const stop = (): void => {
        const { connection } = session;
        task.stop();
        tellers.delete(name);
        if (connection) this.inTurn(name, () => topic.unsubscribe(connection)).catch(() => undefined);
      };
      return { ready: task.run(), stop };
    });
  }

  /** Hands on a value that the server pushed. */
  tell(name: string, value: T): void {
    this.tellers.get(name)?.(value);
  }

  private inTurn<Result>(name: string, send: () => Promise<Result>): Promise<Result> {
    const request = (this.lastRequests.get(name) ?? Promise.resolve()).then(send, send);
    const forget = (): boolean => this.lastRequests.get(name) === request && this.lastRequests.delete(name);
    this.lastRequests.set(name, request);
    request.then(forget, forget);
    return request;
  }
}
