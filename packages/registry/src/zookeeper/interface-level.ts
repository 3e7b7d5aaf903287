import type { RegistryElement } from '#config';
import { messageOf } from '#core';
import type { ServiceRecord } from '#extensions';
import { formEncode, fromNodeName, simplify, toNodeName } from '../dubbo-url';
import { categoryOf, isDynamic } from '../records';
import type { Connection } from './connection';
import { showNode } from './duty';
import { ignoring } from './link';
import type { Following } from './node-reader';
import type { KeptNode } from './node-writer';
import { nodePath } from './paths';

/** Dubbo's first layout: a node for each provider or consumer of each interface, in `/GROUP/INTERFACE/CATEGORY`. */
export class InterfaceLevel {
  private readonly root: string;
  /** Each followed folder's nodes, parsed once for all subscribers. Null marks a malformed one. */
  private readonly parsed = new Map<string, Map<string, ServiceRecord | null>>();

  constructor(
    private readonly options: RegistryElement['options'],
    private readonly connection: Connection,
  ) {
    this.root = nodePath(options.group || 'dubbo');
  }

  register(record: ServiceRecord): KeptNode {
    const { simplified, extraKeys } = this.options;
    const name = toNodeName(simplified ? simplify(record, extraKeys) : record);
    const path = `${this.folder(record.interface, categoryOf(record))}/${name}`;
    return this.connection.writer.keep(path, '', isDynamic(record));
  }

  follow(interfaceName: string, listener: (providers: readonly ServiceRecord[]) => void): Following {
    const folder = this.folder(interfaceName, 'providers');
    return this.connection.reader.members(folder, (names) => listener(this.parse(folder, names)));
  }

  async list(): Promise<ServiceRecord[]> {
    const link = this.connection.session.requireLink();
    const folders = ((await link.children(this.root || '/')) ?? [])
      .filter((name) => !['config', 'mapping', 'metadata'].includes(name))
      .flatMap((name) => ['providers', 'consumers'].map((category) => `${this.root}/${name}/${category}`));
    const read = async (folder: string): Promise<ServiceRecord[]> =>
      this.parse(folder, (await link.children(folder).catch(ignoring('NO_AUTH'))) ?? []);
    return (await Promise.all(folders.map(read))).flat();
  }

  private folder(interfaceName: string, category: string): string {
    return nodePath(this.root, formEncode(interfaceName), category);
  }

  private parse(folder: string, names: readonly string[]): ServiceRecord[] {
    const known = this.parsed.get(folder);
    const read = (name: string): ServiceRecord | null => {
      try {
        return fromNodeName(name);
      } catch (error) {
        const { session } = this.connection;
        session.warn(`Skipped the node ${showNode(`${folder}/${name}`)} in ${session.label}: it ${messageOf(error)}.`);
        return null;
      }
    };
    const records = new Map(names.map((name) => [name, known?.has(name) ? known.get(name)! : read(name)]));
    this.parsed.set(folder, records);
    return [...records.values()].filter((record) => record !== null);
  }
}
