import { BUILT_IN, consumerSettings, DEFAULTS, toOptions, type ConsumerOptions, type ReferenceConfig } from '#config';
import {
  RpcError,
  refused,
  sendOf,
  type Invocation,
  type MethodDescriptor,
  type Observer,
  type Send,
  type Watcher,
} from '#core';
import type { Provider, ServiceRecord } from '#extensions';
import type { Health } from './health';
import type { Listing, Member } from './member';
import { methodParameter, wholeNumber } from './parameters';

/** The share that the latest reply has in the moving average. */
const SMOOTHING = 0.2;

type Recovery = (call: Invocation, provider: MethodProvider, error: unknown) => Promise<unknown>;

const passOn: Recovery = (_call, _provider, error) => Promise.reject(error);

export interface MethodScope {
  readonly reference: ReferenceConfig;
  readonly method: MethodDescriptor;
  /** Called before the first call goes to a provider. */
  onFirstUse(provider: MethodProvider): void;
}

/** One member under one listing, for one method. What only a call needs is made at the first call. */
export class MethodProvider implements Provider {
  readonly address: string;
  readonly listing: Listing;
  active = 0;
  private readonly health: Health;
  private readonly fullWeight: number;
  private send: Send | undefined = undefined;
  private sendTimed!: Send;
  private plainWatcher: Watcher | undefined = undefined;
  private recoveringWatcher: Watcher | undefined = undefined;
  private limit = Infinity;
  private isOneWay = false;
  private averageTime: number | undefined = undefined;
  private lookup: { readonly options: ConsumerOptions; readonly namesCluster: boolean } | undefined = undefined;

  constructor(
    readonly member: Member,
    private readonly scope: MethodScope,
  ) {
    ({ address: this.address, listing: this.listing, health: this.health } = member);
    const weightIn = (parameters: ServiceRecord['parameters']): string | undefined =>
      methodParameter(parameters, scope.method.name, 'weight');
    const weight = weightIn(this.listing.overrides) ?? weightIn(this.listing.listed.parameters);
    this.fullWeight = Math.max(0, wholeNumber(weight, DEFAULTS.weight));
  }

  get record(): ServiceRecord {
    return this.listing.record;
  }

  get weight(): number {
    const { fullWeight } = this;
    const { warmth } = this.member;
    return warmth === 1 || fullWeight === 0 ? fullWeight : Math.max(1, Math.floor(fullWeight * warmth));
  }

  get responseTime(): number {
    return (this.averageTime ??= 0);
  }

  get healthy(): boolean {
    return this.member.healthy;
  }

  /** Whether `actives` allows it no more calls. */
  get full(): boolean {
    return this.active >= this.limit;
  }

  get options(): ConsumerOptions {
    return this.lookUp().options;
  }

  /** Whether anyone has set `cluster`, if only to its default. */
  get namesCluster(): boolean {
    return this.lookUp().namesCluster;
  }

  invoke(call: Invocation): Promise<unknown> {
    return this.start(call, (this.plainWatcher ??= this.watcherFor(passOn)), undefined);
  }

  /** `invoke`, but a failure goes to `recover`, which must be the same at every call. */
  invokeOr(call: Invocation, recover: Recovery, observer: Observer | undefined): Promise<unknown> {
    return this.start(call, (this.recoveringWatcher ??= this.watcherFor(recover)), observer);
  }

  private start(call: Invocation, watcher: Watcher, observer: Observer | undefined): Promise<unknown> {
    this.active++;
    this.health.started();
    try {
      if (!this.send) this.prepare();
      if (this.active > this.limit) throw this.refusal();
      return (this.averageTime === undefined ? this.send! : this.sendTimed)(call, watcher, observer);
    } catch (error) {
      return refused(error, call, watcher, observer);
    }
  }

  private watcherFor(recover: Recovery): Watcher {
    return {
      succeeded: (value) => {
        this.active--;
        if (this.isOneWay) this.health.sent();
        else this.health.succeeded();
        return value;
      },
      failed: (error, call) => {
        this.active--;
        this.health.failed(error);
        return recover(call, this, error);
      },
    };
  }

  private lookUp(): NonNullable<MethodProvider['lookup']> {
    if (this.lookup) return this.lookup;
    const { listed, overrides } = this.listing;
    const provider = { parameters: listed.parameters, address: this.address };
    const settings = consumerSettings(this.scope.reference, { method: this.scope.method.name, provider, overrides });
    const namesCluster = settings.get('cluster')![0].origin !== BUILT_IN;
    return (this.lookup = { options: toOptions(settings) as ConsumerOptions, namesCluster });
  }

  private prepare(): void {
    this.limit = this.options.actives || Infinity;
    this.isOneWay = this.scope.method.oneway || this.options.return === false;
    this.scope.onFirstUse(this);
    const invoker = this.member.link.invoker(this.scope.method, this.options);
    this.send = sendOf(invoker);
    this.sendTimed = sendOf((call) => this.timed(invoker(call)));
  }

  private refusal(): RpcError {
    const { service, name } = this.scope.method;
    const reason = `${this.limit} calls to this provider are under way, which is all that "actives" allows. It did not run.`;
    return new RpcError('OVERLOADED', reason, { service, method: name, address: this.address, outcome: 'not-run' });
  }

  /** A failure never lowers the average, or a provider that refuses quickly would draw all the calls. */
  private timed(reply: Promise<unknown>): Promise<unknown> {
    const start = performance.now();
    const record = (least: number): void => {
      const time = Math.max(least, performance.now() - start);
      this.averageTime = this.averageTime ? this.averageTime + SMOOTHING * (time - this.averageTime) : time;
    };
    reply.then(
      () => record(0),
      (error: unknown) => record(error instanceof RpcError ? Math.min(2 * this.responseTime, this.options.timeout) : 0),
    );
    return reply;
  }
}
