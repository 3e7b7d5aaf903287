import type { RegistryElement, ServerElement } from '#config';
import { formatServiceKey, messageOf, printable, splitList, type ContractDescriptor } from '#core';
import type { Following, Kept, MetadataReport, PublishedDefinition, Runtime, ServiceRecord } from '#extensions';
import { declaredReport } from '../declared-reports';
import { defineService, reportedParameters, toPublished } from '../definitions';
import { tryParseJson } from '../private-file';
import { isConsumer } from '../records';
import { awaitStore } from '../store-access';

type ReportElement = ServerElement<'metadataReport'>;

/** What one registry reads from its metadata report and keeps there: mappings, revisions and definitions. */
export class MetadataCenter {
  private readonly application: string;
  private readonly kept = new Map<string, Omit<Kept, 'remove'>>();

  /** Opens the declared report, or else, as in Dubbo, the one on the registry's own server. */
  static async open(
    registry: RegistryElement,
    runtime: Runtime,
    warn: (message: string) => void,
  ): Promise<MetadataCenter | undefined> {
    const declared = declaredReport(registry, runtime.config, runtime.extensions.all('metadataReports'));
    if (!declared && registry.options.useAsMetadataCenter === false) return undefined;
    // One with no address only adds settings to the registry's.
    const server = declared?.options.address === undefined ? registry : declared;
    const options = { ...server.options, check: false, ...declared?.options };
    const element: ReportElement = { ...server, kind: 'metadataReport', options };
    const report = runtime.extensions.all('metadataReports').get(element.scheme)?.(element, runtime);
    if (report && server !== registry) {
      // Calls can go on without it, so only an explicit `check` makes it a condition of the start.
      await awaitStore(report, element, runtime.logger).catch(async (error: unknown) => {
        if (!options.check) return warn(messageOf(error));
        await report.close();
        throw error;
      });
    }
    return report && new MetadataCenter(report, options, runtime, warn);
  }

  private constructor(
    private readonly report: MetadataReport,
    readonly options: ReportElement['options'],
    runtime: Runtime,
    private readonly warn: (message: string) => void,
  ) {
    this.application = runtime.config.application.name;
  }

  /** Adds this application to those that offer the interface. As in Dubbo, it is never taken off. */
  async map(interfaceName: string, isNeeded: boolean): Promise<void> {
    const { application } = this;
    const slot = `mapping ${interfaceName}`;
    const amend = (text: string): string =>
      splitList(text).includes(application) ? text : [...splitList(text), application].join(',');
    const mapping = this.kept.get(slot) ?? this.keep(slot, this.report.keepMapping(interfaceName, amend));
    await mapping.ready.catch((error: unknown) => {
      // The store keeps trying, but the next export must get an answer of its own.
      if (this.kept.get(slot) === mapping) this.kept.delete(slot);
      this.keep(`refused ${slot}`, mapping);
      if (isNeeded || this.options.check) throw error;
      this.warn(messageOf(error));
    });
  }

  followMapping(interfaceName: string, listener: (applications: readonly string[]) => void): Following {
    return this.report.followMapping(interfaceName, (text) => listener(splitList(text)));
  }

  /** Publishes a provider's definition, or a consumer's parameters. Calls need neither. */
  async describe(record: ServiceRecord, contract: ContractDescriptor | undefined): Promise<void> {
    if (this.options.reportDefinition === false || (!contract && !isConsumer(record))) return;
    const { application } = this;
    const side = contract ? 'provider' : 'consumer';
    const key = {
      interface: record.interface,
      group: record.group,
      version: record.version,
      side,
      application,
    } as const;
    const notReported = (error: unknown): void =>
      this.warn(`The metadata of ${formatServiceKey(record)} is not reported. ${messageOf(error)}`);
    let ready: Promise<void>;
    try {
      const text = JSON.stringify(contract ? defineService(record, contract) : reportedParameters(record));
      ({ ready } = this.keep(JSON.stringify(key), this.report.keepDefinition(key, text)));
    } catch (error) {
      return notReported(error);
    }
    await (this.options.check ? ready : ready.catch(notReported));
  }

  /** Earlier revisions stay in the report, since other instances may still have them. */
  publishRevision(revision: string, metadata: object): Promise<void> {
    return this.keep('revision', this.report.keepRevision(this.application, revision, JSON.stringify(metadata))).ready;
  }

  async readRevision(application: string, revision: string): Promise<unknown> {
    const text = await this.report.readRevision(application, revision);
    if (text === undefined) throw new Error(`the metadata report in ${this.report.label} lacks revision ${revision}.`);
    return tryParseJson(text);
  }

  async definitions(interfaceName?: string): Promise<PublishedDefinition[]> {
    return (await this.report.definitions(interfaceName)).flatMap(({ interface: name, application, text }) => {
      const definition = tryParseJson(text.trim());
      if (definition !== undefined) return toPublished(name, application, definition);
      const whose = printable(`${name} by ${application}`);
      this.warn(`Skipped the definition of ${whose} in ${this.report.label}: it is not JSON.`);
      return [];
    });
  }

  close(): Promise<void> {
    this.kept.forEach((each) => each.abandon());
    return this.report.close();
  }

  /** The new text takes the place of the last one in that slot. */
  private keep(slot: string, kept: Omit<Kept, 'remove'>): Omit<Kept, 'remove'> {
    if (this.kept.get(slot) !== kept) this.kept.get(slot)?.abandon();
    this.kept.set(slot, kept);
    return kept;
  }
}
