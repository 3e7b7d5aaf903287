import { formatAddress, messageOf } from '#core';
import type { Runtime, ServiceRecord } from '#extensions';
import { formatInstance } from '../discovery/instance';
import { describeApplication } from '../discovery/metadata-info';
import { MetadataServer } from '../discovery/metadata-service';
import { Pacer } from '../discovery/pacer';
import type { Lease } from '../shared';
import type { Connection } from './connection';
import type { MetadataReport } from './metadata-report';
import type { KeptNode } from './node-writer';
import { nodePath } from './paths';

/** This process's one node at the application level. It exists while the process offers any service. */
export class InstancePublisher {
  private readonly offers = new Set<{ readonly record: ServiceRecord }>();
  private readonly arriving = new Set<Promise<unknown>>();
  private readonly server: Lease<MetadataServer>;
  private readonly pacer: Pacer;
  private node: KeptNode | undefined;

  constructor(
    private readonly root: string,
    private readonly connection: Connection,
    private readonly report: MetadataReport | undefined,
    private readonly runtime: Runtime,
  ) {
    this.server = MetadataServer.lease(runtime);
    const gather = async (): Promise<void> => {
      while (this.arriving.size > 0 && !this.isLeaving) await Promise.all(this.arriving);
    };
    const warn = (error: unknown): void => connection.session.warn(`This instance is not listed. ${messageOf(error)}`);
    this.pacer = new Pacer(gather, () => this.publish(), warn);
  }

  /** The node is written after `others`, the service's other nodes, so that services that start together share a write. */
  add(record: ServiceRecord, others: Promise<unknown>): Pick<KeptNode, 'ready' | 'remove'> {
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

  /** A node that cannot be written is tried again by itself. */
  private withdraw(): Promise<void> {
    return this.pacer.request(this.isLeaving).catch(() => undefined);
  }

  private async publish(): Promise<void> {
    const content = this.isLeaving ? undefined : await this.describe([...this.offers].map(({ record }) => record));
    const previous = this.node;
    // The application may have begun to stop meanwhile.
    this.node = content && !this.isLeaving ? this.connection.writer.keep(content.path, content.text, true) : undefined;
    await Promise.all([this.node?.ready, previous?.remove()]);
  }

  /** Makes the metadata available first, since a consumer asks for it as soon as it sees the node. */
  private async describe(records: readonly ServiceRecord[]): Promise<{ path: string; text: string }> {
    const { name: application, options } = this.runtime.config.application;
    const over = (protocol: string): ServiceRecord | undefined => records.find((each) => each.protocol === protocol);
    const main = over('dubbo') ?? over('tri') ?? records[0];
    const { host, port } = main;
    const metadata = describeApplication(application, records);
    const { revision } = metadata;
    const isRemote = options.metadataType === 'remote';
    if (isRemote || this.report?.reportsMetadata) await this.report!.publishRevision(revision, metadata);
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
    return {
      path: nodePath(this.root, application, formatAddress(host, port)),
      text: formatInstance({ application, host, port, revision, endpoints, metadataService, parameters }),
    };
  }
}
