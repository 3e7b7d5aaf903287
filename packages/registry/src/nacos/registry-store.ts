import { describeOrigin, type RegistryElement } from '#config';
import { formatAddress, formatServiceKey, messageOf, printable, providerIdentity, type ServiceKey } from '#core';
import type {
  Following,
  Kept,
  ListListener,
  RegistryStore,
  Runtime,
  ServiceInstance,
  ServiceRecord,
} from '#extensions';
import { categoryOf, isConsumer, isDynamic } from '../records';
import { fromHost, isOfInterface, serviceNameOf, spellService, toHost } from './layout';
import type { Host, ServiceName } from './naming';
import { ProviderWatch } from './provider-watch';
import { NacosStore, NOT_KEPT } from './store';

const DEFAULT_GROUP = 'DEFAULT_GROUP';

/** Dubbo's layout: records under `CATEGORY:INTERFACE:VERSION:GROUP`, and instances under the application's name. */
export class NacosRegistryStore extends NacosStore implements RegistryStore {
  readonly namespace = this.session.namespace;
  readonly hidesInstances = true;
  private readonly group: string;
  private readonly instanceGroup: string;
  private readonly listsConsumers: boolean;

  constructor(element: RegistryElement, runtime: Runtime) {
    super(element, runtime);
    const { group, parameters, session } = element.options;
    if (session !== undefined) {
      const problem = 'session has no effect on Nacos, which drops an instance when its connection ends.';
      runtime.logger.warn(`${describeOrigin(element.settings.get('session')![0].origin)}: ${problem}`);
    }
    this.group = group || DEFAULT_GROUP;
    this.instanceGroup = parameters?.['nacos.group'] || this.group;
    this.listsConsumers = parameters?.['register-consumer-url'] === 'true';
  }

  keepRecord(record: ServiceRecord): Kept {
    if (isConsumer(record) && !this.listsConsumers) return NOT_KEPT;
    if (!isDynamic(record)) {
      const why = 'as in Dubbo, its entry in Nacos ends with this process';
      this.session.warn(`dynamic=false has no effect on ${formatServiceKey(record)}: ${why}.`);
    }
    const service = { groupName: this.group, serviceName: serviceNameOf(categoryOf(record), record) };
    return this.naming.keep(service, providerIdentity(record), toHost(record));
  }

  followProviders(wanted: ServiceKey, listener: ListListener<ServiceRecord>): Following {
    const { session } = this;
    return new ProviderWatch(session, this.naming, this.group, wanted, (hosts) =>
      listener(this.parse(wanted.interface, hosts), session.isRecovering),
    );
  }

  problemWithName(application: string): string | undefined {
    if (/^(?!@)(?!.*@@)\S{1,512}$/.test(application)) return undefined;
    return 'it cannot be the name of a service of Nacos, which has up to 512 characters, and no spaces, "@@" or leading "@"';
  }

  keepInstance({ application, host: ip, port, metadata }: ServiceInstance): Kept {
    return this.naming.keep(this.serviceOf(application), formatAddress(ip, port), { ip, port, metadata });
  }

  followInstances(application: string, listener: ListListener<ServiceInstance>): Following {
    const problem = this.problemWithName(application);
    if (problem) throw new Error(problem);
    const toInstance = ({ ip: host, port, metadata }: Host): ServiceInstance => ({ application, host, port, metadata });
    return this.naming.follow(this.serviceOf(application), (hosts) =>
      listener(hosts.map(toInstance), this.session.isRecovering),
    );
  }

  async records(): Promise<ServiceRecord[]> {
    const read = async (serviceName: string): Promise<ServiceRecord[]> =>
      this.parse(serviceName, await this.naming.hosts({ groupName: this.group, serviceName }));
    return (await Promise.all((await this.services(this.group)).filter(isOfInterface).map(read))).flat();
  }

  async applications(): Promise<string[]> {
    return (await this.services(this.instanceGroup)).filter((name) => !isOfInterface(name));
  }

  private async services(group: string): Promise<string[]> {
    const names = await this.session.once(`list the services of ${group}`, (over) => this.naming.services(over, group));
    return names.toSorted();
  }

  private serviceOf(application: string): ServiceName {
    return { groupName: this.instanceGroup, serviceName: spellService(application) };
  }

  private parse(owner: string, hosts: readonly Host[]): ServiceRecord[] {
    return hosts.flatMap((host) => {
      try {
        return fromHost(host);
      } catch (error) {
        const which = printable(`${formatAddress(host.ip, host.port)} of ${owner}`);
        this.session.warn(`Skipped the entry ${which} in ${this.label}: it ${messageOf(error)}.`);
        return [];
      }
    });
  }
}
