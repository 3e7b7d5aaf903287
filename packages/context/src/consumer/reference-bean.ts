import { consumerOptions, describeOrigin, type Origin, type ReferenceConfig } from '#config';
import { createProxy, RpcError, type Invoker, type MethodDescriptor } from '#core';
import { composeFilters, type ProviderStatus, type ReferenceHandle } from '#extensions';
import type { Facilities } from '../application/facilities';
import type { ReferenceTarget } from './reference-target';

const CHECK_INTERVAL = 100;

/** One proxy, shared by all equal references. It exists before its providers do. */
export class ReferenceBean implements ReferenceHandle {
  readonly interface: string;
  readonly group: string;
  readonly version: string;
  readonly proxy: object;
  /** Every place that declares it. */
  readonly origins: Origin[] = [];
  private state: 'new' | 'started' | 'closed' = 'new';
  private starting: Promise<void> | undefined;
  private readonly started: Promise<void>;
  private announceStart!: () => void;

  /** `localBean`: the id of the bean that its calls go to, if they stay in this process. */
  constructor(
    readonly config: ReferenceConfig,
    readonly target: ReferenceTarget,
    readonly localBean: string | undefined,
    private readonly facilities: Facilities,
  ) {
    ({ interface: this.interface, group: this.group, version: this.version } = config);
    this.proxy = createProxy(config.contract!, (method) => this.invoker(method));
    this.started = new Promise((resolve) => (this.announceStart = resolve));
  }

  get providers(): readonly ProviderStatus[] {
    return this.target.providers;
  }

  start(): Promise<void> {
    return (this.starting ??= this.target.start().then(() => this.leave('new', 'started')));
  }

  /** Fails unless a provider can be reached within `patience` milliseconds, or `check` is off. */
  async check(patience = 0): Promise<void> {
    const { options, module } = this.config;
    if (options.check === false) return;
    const deadline = performance.now() + (module?.options.checkReferenceTimeout ?? patience);
    let problem = await this.target.whyUnusable();
    while (problem !== undefined && this.state !== 'closed' && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, CHECK_INTERVAL));
      problem = await this.target.whyUnusable();
    }
    if (problem === undefined) return;
    const remedy = 'Start a provider first, or set check: false to start without one.';
    throw new RpcError('NO_PROVIDER', `${this.origins.map(describeOrigin).join(', and ')}: ${problem} ${remedy}`, {
      outcome: 'not-run',
    });
  }

  /** From now on calls are refused. */
  refuseCalls(): void {
    this.leave(this.state, 'closed');
  }

  async close(): Promise<void> {
    this.refuseCalls();
    const { starting } = this;
    this.starting = undefined;
    if (starting) await starting.catch(() => undefined).then(() => this.target.close());
  }

  private leave(from: ReferenceBean['state'], to: ReferenceBean['state']): void {
    if (this.state === from) this.state = to;
    this.announceStart();
  }

  private invoker(method: MethodDescriptor): Invoker {
    const { config, facilities } = this;
    let chain: Invoker | undefined;
    const compose = (): Invoker => {
      const site = { service: this, method, options: consumerOptions(config, { method: method.name }) };
      return composeFilters(
        'consumer',
        facilities.internal ? [] : facilities.outerFilters,
        this.target.invoker(method),
        site,
      );
    };
    const invoke: Invoker = (call) => {
      if (this.state === 'started')
        return chain ? chain(call) : Promise.resolve().then(() => (chain ??= compose())(call));
      // A constructor or a setter may call before the reference has started.
      if (this.state === 'new') return this.started.then(() => invoke(call));
      return Promise.reject(
        new RpcError('CLOSED', 'the application has closed.', {
          service: this.interface,
          method: method.name,
          outcome: 'not-run',
        }),
      );
    };
    if (this.state === 'started') chain = compose();
    return invoke;
  }
}
