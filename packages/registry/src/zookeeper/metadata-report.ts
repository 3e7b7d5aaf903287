import type { RegistryElement, ServerElement } from '#config';
import { formatServiceKey, messageOf, type ContractDescriptor } from '#core';
import type { PublishedDefinition, Runtime, ServiceRecord } from '#extensions';
import { defineService, reportedParameters, toPublished } from '../definitions';
import { formEncode } from '../dubbo-url';
import { declaredReport } from '../declared-reports';
import { parseJson } from '../private-file';
import { isConsumer } from '../records';
import { Connection } from './connection';
import { Duty, showNode } from './duty';
import { ignoring } from './link';
import type { Following } from './node-reader';
import type { KeptNode } from './node-writer';
import { nodePath } from './paths';

/** Below its interface, a definition lies in `[VERSION/][GROUP/]provider`. A group may have slashes of its own. */
const MAX_DEFINITION_DEPTH = 6;

/** Dubbo's metadata center: which applications offer an interface, what each offers, and the Java types of services. */
export class MetadataReport {
  readonly reportsMetadata: boolean;
  private readonly reportsDefinitions: boolean;
  private readonly root: string;
  private readonly application: string;
  private readonly connection: Connection;
  private readonly mappings = new Map<string, { readonly duty: Duty; readonly ready: Promise<void> }>();
  private readonly kept = new Map<string, KeptNode>();

  /** The declared one, or else, as in Dubbo, the registry itself. */
  static async open(registry: RegistryElement, runtime: Runtime): Promise<MetadataReport | undefined> {
    const element = declaredReport(registry, runtime.config);
    if (!element && registry.options.useAsMetadataCenter === false) return undefined;
    // One with no address only adds settings to the registry's.
    const server = element?.options.address === undefined ? registry : element;
    const report = new MetadataReport({ group: server.options.group, ...element?.options }, server, runtime);
    // Calls can go on without it, so only an explicit `check` makes it a condition of the start.
    if (server !== registry) await report.connection.open({ isOptional: true });
    return report;
  }

  private constructor(
    options: ServerElement<'metadataReport'>['options'],
    server: RegistryElement | ServerElement<'metadataReport'>,
    runtime: Runtime,
  ) {
    this.reportsMetadata = options.reportMetadata ?? false;
    this.reportsDefinitions = options.reportDefinition ?? true;
    this.root = nodePath(options.group || 'dubbo');
    this.application = runtime.config.application.name;
    this.connection = new Connection(server, runtime);
  }

  /** Adds this application to those that offer the interface. As in Dubbo, it is never taken off. */
  async map(interfaceName: string): Promise<void> {
    const known = this.mappings.get(interfaceName);
    if (known) return known.ready;
    const path = nodePath(this.root, 'mapping', interfaceName);
    const duty = new Duty(this.connection.session, path, 'write', async (link) => {
      const found = await link.read(path, true);
      const names = splitNames(found?.text);
      if (!found) await link.create(path, this.application);
      else if (!names.includes(this.application))
        await link.write(path, [...names, this.application].join(','), found.version);
    });
    const ready = duty.runOrWarn();
    this.mappings.set(interfaceName, { duty, ready });
    return ready;
  }

  followMapping(interfaceName: string, listener: (applications: readonly string[]) => void): Following {
    const path = nodePath(this.root, 'mapping', interfaceName);
    return this.connection.reader.text(path, (text) => listener(splitNames(text)));
  }

  /** Publishes a provider's definition, or a consumer's parameters. Calls need neither, so a failure is only logged. */
  async describe(record: ServiceRecord, contract: ContractDescriptor | undefined): Promise<void> {
    if (!this.reportsDefinitions || (!contract && !isConsumer(record))) return;
    try {
      const side = contract ? 'provider' : 'consumer';
      const { version, group } = record;
      const path = nodePath(
        this.root,
        'metadata',
        formEncode(record.interface),
        version,
        group,
        side,
        this.application,
      );
      await this.keep(path, path, contract ? defineService(record, contract) : reportedParameters(record));
    } catch (error) {
      this.connection.session.warn(`The metadata of ${formatServiceKey(record)} is not reported. ${messageOf(error)}`);
    }
  }

  /** Earlier revisions stay, since other instances may still have them. */
  publishRevision(revision: string, metadata: object): Promise<void> {
    return this.keep('revision', nodePath(this.root, 'metadata', this.application, revision), metadata);
  }

  async readRevision(application: string, revision: string): Promise<unknown> {
    const path = nodePath(this.root, 'metadata', application, revision);
    const found = await this.connection.session.requireLink().read(path);
    if (!found) throw new Error(`the metadata report has no node ${showNode(path)}`);
    return parseJson(found.text);
  }

  async definitions(interfaceName?: string): Promise<PublishedDefinition[]> {
    const { session } = this.connection;
    const link = session.requireLink();
    const folder = nodePath(this.root, 'metadata');
    const search = async (name: string, path: string, depth: number): Promise<PublishedDefinition[]> => {
      const visit = async (child: string): Promise<PublishedDefinition[]> => {
        const below = `${path}/${child}`;
        const text = path.endsWith('/provider') ? (await link.read(below))?.text : undefined;
        // Curator gives the parents that it makes an address for their content.
        if (!text?.trimStart().startsWith('{'))
          return depth < MAX_DEFINITION_DEPTH ? search(name, below, depth + 1) : [];
        const definition = parseJson(text.trim());
        if (definition !== undefined) return [toPublished(name, child, definition)];
        session.warn(`Skipped the node ${showNode(below)} in ${session.label}: it is not JSON.`);
        return [];
      };
      return (await Promise.all(((await link.children(path)) ?? []).sort().map(visit))).flat();
    };
    if (interfaceName !== undefined) return search(interfaceName, nodePath(folder, formEncode(interfaceName)), 0);
    const searches = ((await link.children(folder)) ?? []).sort().map((name) => {
      const decoded = new URLSearchParams(`n=${name}`).get('n')!;
      return search(decoded, `${folder}/${name}`, 0).catch(ignoring('NO_AUTH'));
    });
    return (await Promise.all(searches)).flatMap((found) => found ?? []);
  }

  close(): Promise<void> {
    this.mappings.forEach(({ duty }) => duty.stop());
    this.kept.forEach((node) => node.abandon());
    return this.connection.close();
  }

  /** The node takes the place of the last one in that slot. */
  private keep(slot: string, path: string, content: object): Promise<void> {
    const node = this.connection.writer.keep(path, JSON.stringify(content), false);
    this.kept.get(slot)?.abandon();
    this.kept.set(slot, node);
    return node.ready;
  }
}

export function splitNames(text = ''): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
}
