import { messageOf } from '#core';
import type { Kept, RegistryStore, Runtime, ServiceInstance, ServiceRecord } from '#extensions';
import type { Lease } from '../shared';
import { listInstance } from './instance';
import type { MetadataCenter } from './metadata-center';
import { describeApplication } from './metadata-info';
import { MetadataServer } from './metadata-service';
import { Pacer } from './pacer';

/** Keeps this process's one entry at the application level, which exists while the process offers any service. */
export class InstancePublisher {
  private readonly offers = new Set<{ readonly record: ServiceRecord }>();
  private readonly arriving = new Set<Promise<unknown>>();
  private readonly server: Lease<MetadataServer>;
  private readonly pacer: Pacer;
  private entry: Kept | undefined;

  constructor(
    private readonly store: RegistryStore,
    private readonly center: MetadataCenter | undefined,
    private readonly runtime: Runtime,
    warn: (message: string) => void,
  ) {
    this.server = MetadataServer.lease(runtime);
    const gather = async (): Promise<void> => {
      while (this.arriving.size > 0 && !this.isLeaving) await Promise.all(this.arriving);
    };
    const report = (error: unknown): void => warn(`This instance is not listed. ${messageOf(error)}`);
    this.pacer = new Pacer(gather, () => this.publish(), report);
  }

  /** The entry is written after `others`, the service's other writes, so that services that start together share it. */
  add(record: ServiceRecord, others: Promise<unknown>): Pick<Kept, 'ready' | 'remove'> {
    const offer = { record };
    const forget = (): boolean => this.arriving.delete(arrival);
    const arrival: Promise<unknown> = others.then(forget, forget);
    this.arriving.add(arrival);
    this.offers.add(offer);
    return {
      ready: this.pacer.request(),
      remove: async () => void (this.offers.delete(offer) && (await this.withdraw())),
    };
  }

  async close(): Promise<void> {
    this.offers.clear();
    await Promise.all([this.withdraw(), this.server.release()]);
  }

  private get isLeaving(): boolean {
    return this.offers.size === 0 || this.runtime.state === 'stopping';
  }

  /** A failure is ignored, since the store tries a refused write again by itself. */
  private withdraw(): Promise<void> {
    return this.pacer.request(this.isLeaving).catch(() => undefined);
  }

  private async publish(): Promise<void> {
    const instance = this.isLeaving ? undefined : await this.describe([...this.offers].map(({ record }) => record));
    const previous = this.entry;
    // The application may have begun to stop meanwhile.
    this.entry = instance && !this.isLeaving ? this.store.keepInstance(instance) : undefined;
    await Promise.all([this.entry?.ready, previous?.remove()]);
  }

  /** Makes the metadata available first, since a consumer asks for it as soon as it sees the entry. */
  private async describe(records: readonly ServiceRecord[]): Promise<ServiceInstance> {
    const { name: application, options } = this.runtime.config.application;
    const over = (protocol: string): ServiceRecord | undefined => records.find((each) => each.protocol === protocol);
    const main = over('dubbo') ?? over('tri') ?? records[0];
    const { host, port } = main;
    const metadata = describeApplication(application, records);
    const { revision } = metadata;
    const isRemote = options.metadataType === 'remote';
    if (isRemote || this.center?.options.reportMetadata) await this.center!.publishRevision(revision, metadata);
    const metadataService = isRemote ? undefined : await this.server.value.offer(this, metadata, main);
    const endpoints = [...new Set(records.map(({ protocol }) => protocol))].map((protocol) => ({
      port: over(protocol)!.port,
      protocol,
    }));
    const started = records.reduce(
      (first, each) => Math.min(first, Number(each.parameters.timestamp) || first),
      Date.now(),
    );
    const parameters = { timestamp: String(started) };
    const instance = listInstance({ application, host, port, revision, endpoints, metadataService, parameters });
    return { ...instance, pid: main.parameters.pid };
  }
}
