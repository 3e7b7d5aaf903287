import { Cluster } from '../../cluster/src';
import { publishReference, type ReferenceConfig } from '../../config/src';
import { describeContract, formatServiceKey, type Invoker, type MethodDescriptor } from '../../core/src';
import {
  addressOf,
  notifyListeners,
  toRecord,
  type Endpoint,
  type EndpointOptions,
  type ProviderStatus,
  type ServiceRecord,
  type Undo,
} from '../../extensions/src';
import { composeAttempt } from './consumer-chain';
import { directRecords } from './direct-urls';
import type { Host } from './host';
import type { ReferenceTarget } from './reference-target';

/** A reference to providers that a `url` names, or that registries list. */
export class RemoteReference implements ReferenceTarget {
  private cluster: Cluster | undefined;
  private readonly direct: readonly ServiceRecord[];
  private readonly connected = new Set<ServiceRecord>();
  private readonly undos: Undo[] = [];

  constructor(
    private readonly config: ReferenceConfig,
    private readonly host: Host,
  ) {
    this.direct = directRecords(config, host.runtime);
  }

  get providers(): readonly ProviderStatus[] {
    return this.cluster?.providers ?? [];
  }

  get published(): ReferenceTarget['published'] {
    return [...this.connected].map((record) => ({ address: addressOf(record), parameters: record.parameters }));
  }

  async start(): Promise<void> {
    const { config, host, direct } = this;
    const { runtime } = host;
    const contract = describeContract(config.contract!);
    const consumer = await this.describeConsumer();
    const cluster = new Cluster({
      reference: config,
      contract,
      consumer,
      runtime,
      connect: (options) => this.connect(options),
    });
    this.cluster = cluster;
    if (direct.length > 0) return cluster.setProviders('its url', direct);
    for (const element of config.registries) {
      if (element.options.subscribe === false) continue;
      const registry = await host.infrastructure.registry(element);
      const source = `the registry ${element.label}${element.options.group ? ` (group ${element.options.group})` : ''}`;
      cluster.setProviders(source, []);
      this.undos.push(await registry.subscribe(consumer, (records) => cluster.setProviders(source, records)));
      const registers =
        !host.internal &&
        element.options.register !== false &&
        runtime.config.application.options.registerConsumer !== false;
      if (registers) this.undos.push(await registry.register(consumer));
    }
  }

  async whyUnusable(): Promise<string | undefined> {
    const cluster = this.cluster!;
    if (this.direct.length === 0 && this.undos.length === 0) {
      return `nothing says where ${formatServiceKey(this.config)} is. Give the reference a url, or a registry to subscribe to.`;
    }
    await cluster.settled();
    return cluster.usable ? undefined : cluster.describeNoProvider();
  }

  invoker(method: MethodDescriptor): Invoker {
    return this.cluster!.invoker(method);
  }

  async close(): Promise<void> {
    await Promise.all(this.undos.splice(0).map((undo) => undo()));
    this.cluster?.close();
  }

  private async describeConsumer(): Promise<ServiceRecord> {
    const { config, host } = this;
    const parameters = {
      ...publishReference(config, host.runtime.config.application),
      methods: [...describeContract(config.contract!).overloads.keys()].sort().join(','),
      category: 'consumers',
      check: 'false',
      dubbo: '2.0.2',
      pid: String(process.pid),
      timestamp: String(Date.now()),
    };
    return toRecord({
      protocol: 'consumer',
      host: await host.addresses.consumerHost(config.registries),
      port: 0,
      path: config.interface,
      parameters,
    });
  }

  /** The protocol's endpoint, behind the consumer's filters. */
  private connect(target: EndpointOptions): Endpoint {
    const { host, connected } = this;
    const { provider, options } = target;
    const endpoint = host.runtime.protocol(provider.protocol).connect(target);
    const chainTarget = {
      service: provider,
      parameters: provider.parameters,
      transport: endpoint.invoker.bind(endpoint),
    };
    connected.add(provider);
    notifyListeners(host.runtime, options.listener, 'referred', provider, addressOf(provider));
    return {
      get available() {
        return endpoint.available;
      },
      get problem() {
        return endpoint.problem;
      },
      settled: () => endpoint.settled(),
      invoker: (method, methodOptions) => composeAttempt(host, chainTarget, method, methodOptions),
      release() {
        endpoint.release();
        connected.delete(provider);
        notifyListeners(host.runtime, options.listener, 'destroyed', provider, addressOf(provider));
      },
    };
  }
}
