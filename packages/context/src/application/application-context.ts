import type { DependencyContainer } from 'tsyringe';
import {
  ConfigError,
  declareInterface,
  DEFAULTS,
  Diagnostics,
  formatDiagnostic,
  type PropertySources,
  type ReferenceConfig,
  type ReferenceInput,
  type ResolvedConfig,
  type ServiceConfig,
  type ServiceInput,
} from '#config';
import {
  describeContract,
  everyOne,
  finishesWithin,
  formatServiceKey,
  keyMismatch,
  messageOf,
  pollUntil,
  RpcError,
  type Contract,
  type Logger,
} from '#core';
import type {
  Addon,
  ApplicationState,
  ConfigCenter,
  ExplainedElement,
  ExtensionTable,
  Filter,
  InternalPlace,
  ListeningServer,
  Network,
  Protocol,
  Runtime,
  Serialization,
  ServiceRecord,
  Undo,
} from '#extensions';
import { Addresses } from '../provider/addresses';
import type { Application } from './application';
import type { BeanFactory } from '../beans/bean-factory';
import { BeanLifecycle } from '../beans/bean-lifecycle';
import {
  chooseConfigCenter,
  loadRemoteProperties,
  resolveConfiguration,
  strictReport,
  type Configuration,
} from './configuration';
import { withContract } from './contract-check';
import type { Definitions, Token } from './definitions';
import { explainGlobals, explainReference, explainService } from './explanation';
import { checkInterface } from './extension-check';
import type { Facilities } from './facilities';
import { InProcessCalls } from '../calls/in-process';
import { Infrastructure } from './infrastructure';
import type { ReferenceBean } from '../consumer/reference-bean';
import { References } from '../consumer/references';
import { ServiceBean } from '../provider/service-bean';
import { closeOnSignal } from './shutdown-hook';
import { checkStreams, wire } from './wiring';

/** Of the shutdown wait, this share is kept back from draining, so that destroy hooks get their turn. */
const RESERVED_FOR_HOOKS = 0.1;
/** Even when the wait is over, each step of a stop gets this long. */
const LEAST_PER_STEP = 250;
/** How long a registry may take to tell a reference of its own application's service. */
const OWN_SERVICE_WAIT = 3000;

export interface ContextOptions {
  readonly definitions: Definitions;
  readonly sources: PropertySources;
  readonly extensions: ExtensionTable;
  readonly logger: Logger;
  readonly network: Network;
}

/** One application: it owns every bean, socket and timer, and knows the order of start and stop. */
export class ApplicationContext implements Application, Runtime {
  state: ApplicationState = 'starting';
  configCenter: ConfigCenter | undefined;
  readonly services: ServiceBean[] = [];
  readonly logger: Logger;
  readonly extensions: ExtensionTable;
  readonly network: Network;
  private configuration: Configuration;
  private beans!: BeanFactory;
  private readonly addons: Addon[] = [];
  private readonly outerFilters: Filter[] = [];
  private readonly infrastructure = new Infrastructure(this);
  private readonly inProcess: InProcessCalls;
  private readonly lifecycle: BeanLifecycle;
  private readonly referenceBeans: References;
  private readonly internalReferences = new Set<ReferenceBean>();
  private readonly facilities: Facilities;
  private unhook: (() => void) | undefined;
  private starting: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(private readonly options: ContextOptions) {
    ({ logger: this.logger, extensions: this.extensions, network: this.network } = options);
    this.configuration = resolveConfiguration(options.definitions, options.sources, this.extensions);
    this.inProcess = new InProcessCalls(this.logger);
    this.lifecycle = new BeanLifecycle(this.logger);
    this.referenceBeans = new References(this.inProcess);
    const { infrastructure, addons, outerFilters } = this;
    this.facilities = {
      runtime: this,
      infrastructure,
      addons,
      outerFilters,
      addresses: new Addresses(options.sources, this),
      internal: false,
    };
  }

  get config(): ResolvedConfig {
    return this.configuration.config;
  }

  get references(): readonly ReferenceBean[] {
    return this.referenceBeans.all;
  }

  get servers(): readonly ListeningServer[] {
    return this.infrastructure.listening;
  }

  get container(): DependencyContainer {
    return this.beans.container;
  }

  /** If it fails, it has released all that it opened. */
  async start(): Promise<void> {
    try {
      await (this.starting = this.runStart());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  close(): Promise<void> {
    return (this.closing ??= this.runStop());
  }

  get<T>(token: Token<T>): T {
    return this.beans.get(token) as T;
  }

  load<T>(token: Token<T>): Promise<T> {
    return this.beans.load(token) as Promise<T>;
  }

  async export(contract: Contract, implementation: object, options: ServiceInput = {}): Promise<ServiceBean> {
    const service = await this.exportWith(
      this.facilities,
      this.declare('service', contract, options, false),
      implementation,
    );
    this.services.push(service);
    this.referenceBeans.addService(service);
    return service;
  }

  async refer<T extends object>(contract: Contract<T>, options: ReferenceInput = {}): Promise<T> {
    const bean = this.referenceBeans.obtain(this.declare('reference', contract, options, false), this.facilities);
    try {
      await bean.start();
      await bean.check();
    } catch (error) {
      // One that others hold stays, and may find a provider later.
      bean.origins.pop();
      if (bean.origins.length === 0) this.referenceBeans.discard(bean);
      if (bean.origins.length === 0) await bean.close();
      throw error;
    }
    return bean.proxy as T;
  }

  async exportInternal(
    contract: Contract,
    implementation: object,
    options: ServiceInput,
    place?: InternalPlace,
  ): Promise<{ records: readonly ServiceRecord[]; close: Undo }> {
    const config = {
      ...this.declare('service', contract, options, true),
      ...(place && this.infrastructure.placeBeside(place)),
    };
    const service = await this.exportWith({ ...this.facilities, internal: true }, config, implementation);
    return { records: service.records, close: async () => service.unexport() };
  }

  async referInternal<T extends object>(
    contract: Contract<T>,
    options: ReferenceInput,
  ): Promise<{ proxy: T; close: Undo }> {
    const bean = this.referenceBeans.create(this.declare('reference', contract, options, true), {
      ...this.facilities,
      internal: true,
    });
    const close = (): Promise<void> => (this.internalReferences.delete(bean) ? bean.close() : Promise.resolve());
    this.internalReferences.add(bean);
    bean.origins.push(bean.config.origin);
    await bean
      .start()
      .then(() => bean.check())
      .catch((error: unknown) => close().then(() => Promise.reject(error)));
    return { proxy: bean.proxy as T, close };
  }

  protocol(name: string): Protocol {
    return this.infrastructure.protocol(name);
  }

  serialization(nameOrId: string | number): Serialization | undefined {
    return this.infrastructure.serialization(nameOrId);
  }

  explain(): ExplainedElement[] {
    return [
      ...explainGlobals(this.config),
      ...this.services.flatMap(({ config, overrides }) => explainService(config, overrides)),
      ...this.references.flatMap(({ config, target }) => explainReference(config, target.published)),
    ];
  }

  private async runStart(): Promise<void> {
    await this.consultConfigCenter();
    const { config, diagnostics } = this.configuration;
    diagnostics.throwErrors();
    const wiring = wire(
      this.options.definitions,
      config,
      this.referenceBeans,
      this.lifecycle,
      this.facilities,
      diagnostics,
    );
    this.report(diagnostics);
    this.beans = wiring.beans;
    this.services.push(...wiring.services);

    for (const create of this.extensions.all('addons').values()) {
      const addon = create(this);
      if (addon) this.addons.push(addon);
      if (addon?.filter) this.outerFilters.push(addon.filter);
    }
    for (const addon of this.addons) await addon.start?.();
    wiring.createBeans();

    // Init hooks may call references, and no peer may call a bean before its hook has run.
    const exported = this.services.filter((service) => service.remoteProtocols.length > 0);
    const ownNames = new Set(exported.map((service) => service.interface));
    const isOwn = (reference: ReferenceBean): boolean =>
      ownNames.has(reference.interface) &&
      exported.some((service) => service.interface === reference.interface && !keyMismatch(reference, service));
    await everyOne(this.references, async (reference) => {
      await reference.start();
      if (!isOwn(reference)) await reference.check();
    });
    await this.lifecycle.start();
    this.refuseIfClosing();
    // From the first export on, a signal must unregister and drain.
    if (config.application.options.shutdownHook !== false) this.unhook = closeOnSignal(() => this.close());
    await everyOne(this.services, (service) => service.export());
    await everyOne(this.references.filter(isOwn), (reference) => reference.check(OWN_SERVICE_WAIT));

    this.refuseIfClosing();
    this.state = 'running';
    for (const addon of this.addons) await addon.started?.();
  }

  private async consultConfigCenter(): Promise<void> {
    const element = chooseConfigCenter(this.config, this.extensions);
    if (!element) return;
    const { definitions, sources } = this.options;
    // What is merely missing may be in the config center. Anything else is wrong already, and no socket need open.
    this.configuration.diagnostics.throwErrors({ exceptMissing: true });
    this.configCenter = await this.extensions.get('configCenters', element.scheme)(element, this);
    await loadRemoteProperties(this.configCenter, element, this.config.application.name, sources);
    this.configuration = resolveConfiguration(definitions, sources, this.extensions);
  }

  private async runStop(): Promise<void> {
    const { application, providers, registries } = this.config;
    const wait =
      application.options.shutwait ?? providers[0]?.options.wait ?? registries[0].options.wait ?? DEFAULTS.shutwait;
    const deadline = performance.now() + wait;
    const drainLeft = (): number => Math.max(0, deadline - wait * RESERVED_FOR_HOOKS - performance.now());
    const step = async (name: string, work: () => Promise<unknown>, limit: number): Promise<void> => {
      const done = (async () => work())().catch((error: unknown) =>
        this.logger.error(`While stopping, ${name} failed: ${messageOf(error)}`),
      );
      if (!(await finishesWithin(done, Math.max(limit, LEAST_PER_STEP))))
        this.logger.warn(`While stopping, ${name} did not finish in time.`);
    };
    const references = [...this.references, ...this.internalReferences];

    this.state = 'stopping';
    await step('the start', async () => this.starting?.catch(() => undefined), drainLeft());
    await step('unregistering', () => everyOne(this.services, (service) => service.withdraw()), drainLeft() / 4);
    await this.infrastructure.closeServers(drainLeft());
    await pollUntil(() => this.inProcess.running === 0, drainLeft());
    for (const service of this.services) service.unexport();
    await step('an add-on', () => everyOne(this.addons, async (addon) => addon.stopping?.()), drainLeft() / 2);

    for (const reference of references) reference.refuseCalls();
    this.inProcess.close();
    await step(
      'closing references',
      () => Promise.all([this.infrastructure.closeProtocols(), everyOne(references, (each) => each.close())]),
      drainLeft(),
    );
    await this.lifecycle.destroy(Math.max(deadline, performance.now() + wait * RESERVED_FOR_HOOKS));
    await step(
      'closing registries',
      () => Promise.all([this.infrastructure.closeRegistries(), this.configCenter?.close()]),
      deadline - performance.now(),
    );
    await step('an add-on', () => everyOne(this.addons, async (addon) => addon.stop?.()), deadline - performance.now());
    this.state = 'stopped';
    this.unhook?.();
  }

  private async exportWith(
    facilities: Facilities,
    config: ServiceConfig,
    implementation: object,
  ): Promise<ServiceBean> {
    const service = new ServiceBean(config, facilities);
    const diagnostics = new Diagnostics();
    checkStreams(service, facilities, diagnostics);
    diagnostics.throwErrors();
    if (this.services.some((other) => formatServiceKey(other) === formatServiceKey(service))) {
      throw ConfigError.at(
        service.config.origin,
        `${formatServiceKey(service)} is already exported. Give it another group or version.`,
      );
    }
    service.bind(implementation);
    try {
      await service.export();
      this.refuseIfClosing();
    } catch (error) {
      await service.withdraw();
      service.unexport();
      throw error;
    }
    return service;
  }

  private declare(kind: 'service', contract: Contract, input: ServiceInput, isolated: boolean): ServiceConfig;
  private declare(kind: 'reference', contract: Contract, input: ReferenceInput, isolated: boolean): ReferenceConfig;
  private declare(
    kind: 'service' | 'reference',
    contract: Contract,
    input: ServiceInput | ReferenceInput,
    isolated: boolean,
  ): ServiceConfig | ReferenceConfig {
    this.refuseIfClosing();
    const description = `Application.${kind === 'service' ? 'export' : 'refer'}(${describeContract(contract).name})`;
    const diagnostics = new Diagnostics();
    const resolver = this.configuration.resolver.reportingTo(diagnostics, isolated);
    const config = withContract(
      resolver[kind](declareInterface(kind, contract, input, { source: 'code', description })),
      new Map(),
      diagnostics,
    );
    checkInterface(config, this.extensions, strictReport(diagnostics));
    this.report(diagnostics);
    return config;
  }

  private refuseIfClosing(): void {
    if (this.closing) throw new RpcError('CLOSED', 'the application has closed.', { outcome: 'not-run' });
  }

  private report(diagnostics: Diagnostics): void {
    diagnostics.throwErrors();
    for (const warning of diagnostics.all) this.logger.warn(formatDiagnostic(warning));
  }
}
