import { checkMocks, deprecationWarning } from '#cluster/call-options';
import { consumerOptions, type ReferenceConfig } from '#config';
import { formatServiceKey, keyMismatch, notRun, type Invoker, type MethodDescriptor } from '#core';
import { notifyListeners, type ProviderStatus } from '#extensions';
import { composeAttempt, composeInProcess } from '../chains/consumer-chain';
import type { Facilities } from '../application/facilities';
import { IN_PROCESS, type InProcessCalls } from '../calls/in-process';
import { START_A_PROVIDER, type ReferenceTarget } from './reference-target';
import type { ServiceBean } from '../provider/service-bean';

/** Whether the reference's calls stay in this process. As in Dubbo they do if they can, unless it asks for a way out. */
export function staysInProcess(
  { options, group, version }: ReferenceConfig,
  service: ServiceBean | undefined,
): boolean {
  const { scope, injvm, url, protocol, cluster } = options;
  if (scope === 'local' || injvm === true || protocol === 'injvm' || url?.startsWith('injvm:')) return true;
  const wantsOthers = cluster === 'broadcast' || /[*,]/.test(group + version);
  return service !== undefined && scope !== 'remote' && injvm !== false && !url && !protocol && !wantsOthers;
}

/** A reference to a service of the same application. */
export class LocalReference implements ReferenceTarget {
  readonly published: ReferenceTarget['published'];

  constructor(
    private readonly config: ReferenceConfig,
    private readonly service: ServiceBean | undefined,
    private readonly calls: InProcessCalls,
    private readonly facilities: Facilities,
  ) {
    this.published = service
      ? [{ address: IN_PROCESS, parameters: service.parametersFor(service.config.protocols[0]) }]
      : [];
    checkMocks(config, facilities.runtime);
  }

  get providers(): ProviderStatus[] {
    return this.published.map(({ address }) => ({ address, protocol: 'injvm', available: true }));
  }

  async start(): Promise<void> {
    this.notify('referred');
  }

  async whyUnusable(): Promise<string | undefined> {
    return this.service ? undefined : `${this.describeNoProvider()} ${START_A_PROVIDER}`;
  }

  invoker(method: MethodDescriptor): Invoker {
    const { config, service, facilities } = this;
    const [provider] = this.published;
    const options = consumerOptions(config, { method: method.name, provider });
    const site = { service: config.interface, method: method.name };
    let attempt: Invoker = () => Promise.reject(notRun('NO_PROVIDER', this.describeNoProvider(), site));
    if (service) {
      const { parameters } = provider;
      const warning = deprecationWarning(method, parameters, options);
      if (warning) facilities.runtime.logger.warn(warning);
      const transport = (sent: MethodDescriptor): Invoker => this.calls.invoker(service, sent, options);
      attempt = composeAttempt(facilities, { reference: config, service, parameters, transport }, method, options);
    }
    return composeInProcess(facilities, method, options, attempt);
  }

  async close(): Promise<void> {
    this.notify('destroyed');
  }

  private notify(event: 'referred' | 'destroyed'): void {
    const { config, facilities } = this;
    for (const provider of this.published)
      notifyListeners(facilities.runtime, consumerOptions(config, { provider }).listener, event, config, IN_PROCESS);
  }

  private describeNoProvider(): string {
    const seen = this.facilities.runtime.services
      .filter((service) => service.interface === this.config.interface)
      .map(
        (service) =>
          ` It has ${formatServiceKey(service)}, but ${keyMismatch(this.config, service) ?? 'its scope or export setting keeps it from local callers'}.`,
      );
    return `the reference is local, and this application does not export ${formatServiceKey(this.config)}.${seen.join('')}`;
  }
}
