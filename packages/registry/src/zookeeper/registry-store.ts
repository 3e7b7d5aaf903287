import type { RegistryElement } from '#config';
import { messageOf, type ServiceKey } from '#core';
import type {
  Following,
  Kept,
  ListListener,
  RegistryStore,
  Runtime,
  ServiceInstance,
  ServiceRecord,
} from '#extensions';
import { categoryOf, isDynamic } from '../records';
import { formEncode, fromNodeName, toNodeName } from './dubbo-url';
import { formatInstance, instanceId, parseInstance } from './instance-node';
import { isNodeName, nodePath, showNode } from './paths';
import { ignoring } from './refusals';
import { ZooKeeperStore } from './store';

const CATEGORIES = ['providers', 'consumers'];

/** Dubbo's layout: records in `/GROUP/INTERFACE/CATEGORY`, and instances in `/services/APPLICATION`. */
export class ZooKeeperRegistryStore extends ZooKeeperStore implements RegistryStore {
  readonly settling = this.session.settling;
  private readonly instanceRoot: string;
  /** Each followed folder's nodes, parsed once for all subscribers. Null marks a malformed one. */
  private readonly parsed = new Map<string, Map<string, ServiceRecord | null>>();

  constructor(element: RegistryElement, runtime: Runtime) {
    const { group, parameters } = element.options;
    const rootPath = parameters?.rootPath ?? '/services';
    // As in Dubbo, a rootPath that spells out the default yields to the group.
    const instanceRoot = nodePath(/^\/services$/i.test(rootPath) ? group || 'services' : rootPath);
    super(element, runtime, group || 'dubbo');
    this.instanceRoot = instanceRoot;
  }

  keepRecord(record: ServiceRecord): Kept {
    const path = `${this.folder(record.interface, categoryOf(record))}/${toNodeName(record)}`;
    return this.writer.keep(path, '', isDynamic(record));
  }

  followProviders(wanted: ServiceKey, listener: ListListener<ServiceRecord>): Following {
    const folder = this.folder(wanted.interface, 'providers');
    return this.reader.children(folder, (names, afterOutage) => listener(this.parse(folder, names), afterOutage));
  }

  keepInstance(instance: ServiceInstance): Kept {
    const path = nodePath(this.instanceRoot, instance.application, instanceId(instance));
    return this.writer.keep(path, formatInstance(instance), true);
  }

  followInstances(application: string, listener: ListListener<ServiceInstance>): Following {
    if (!isNodeName(application)) throw new Error('it cannot be the name of a node');
    const folder = nodePath(this.instanceRoot, application);
    const members = new Map<string, { following?: Following; text?: string; instance?: ServiceInstance }>();
    let wasCutOff = false;
    let pending: NodeJS.Immediate | undefined;
    const tell = (): void => {
      clearImmediate(pending);
      pending = undefined;
      const instances = [...members.values()].flatMap(({ instance }) => instance ?? []);
      listener(instances, wasCutOff);
      wasCutOff = false;
    };
    const add = (name: string): void => {
      const member = members.set(name, {}).get(name)!;
      const path = `${folder}/${name}`;
      member.following = this.reader.text(path, (text) => {
        // Only the folder's list removes an instance, since that list says whether an outage came before it.
        if (text === undefined || text === member.text) return;
        member.text = text;
        member.instance = this.readNode(path, () => parseInstance(application, text)) ?? undefined;
        pending ??= setImmediate(tell);
      });
      member.following.ready.catch((error: unknown) => this.session.warn(messageOf(error)));
    };
    const names = this.reader.children(folder, (children, afterOutage) => {
      // Under a registry's group, interfaces and applications share one folder, and a name may be both.
      const listed = new Set(children.filter((name) => !CATEGORIES.includes(name)));
      for (const [name, { following }] of members) if (!listed.delete(name) && members.delete(name)) following!.stop();
      listed.forEach(add);
      wasCutOff ||= afterOutage;
      pending ??= setImmediate(tell);
    });
    const settle = async (): Promise<void> => {
      await names.ready;
      await Promise.allSettled([...members.values()].map(({ following }) => following!.ready));
      if (pending) tell();
    };
    const stop = (): void => {
      names.stop();
      members.forEach(({ following }) => following!.stop());
      clearImmediate(pending);
      pending = undefined;
    };
    return { ready: settle(), stop };
  }

  async records(): Promise<ServiceRecord[]> {
    const folders = (await this.session.childrenOf(this.root))
      .filter((name) => !['config', 'mapping', 'metadata'].includes(name))
      .flatMap((name) => CATEGORIES.map((category) => `${this.root}/${name}/${category}`));
    const read = async (folder: string): Promise<ServiceRecord[]> => this.parse(folder, await this.readable(folder));
    return (await Promise.all(folders.map(read))).flat();
  }

  async applications(): Promise<string[]> {
    const names = await this.session.childrenOf(this.instanceRoot);
    const children = await Promise.all(names.map((name) => this.readable(`${this.instanceRoot}/${name}`)));
    // Under a registry's group, other things lie beside the applications.
    return names.filter((_name, index) => children[index].some((child) => /:\d+$/.test(child)));
  }

  /** A listing leaves out the folders that belong to other credentials. */
  private async readable(folder: string): Promise<string[]> {
    return (await this.session.childrenOf(folder).catch(ignoring('NO_AUTH'))) ?? [];
  }

  private folder(interfaceName: string, category: string): string {
    return nodePath(this.root, formEncode(interfaceName), category);
  }

  private parse(folder: string, names: readonly string[]): ServiceRecord[] {
    const known = this.parsed.get(folder);
    const read = (name: string): ServiceRecord | null => this.readNode(`${folder}/${name}`, () => fromNodeName(name));
    const records = new Map(names.map((name) => [name, known?.has(name) ? known.get(name)! : read(name)]));
    this.parsed.set(folder, records);
    return [...records.values()].filter((record) => record !== null);
  }

  private readNode<T>(path: string, read: () => T): T | null {
    try {
      return read();
    } catch (error) {
      this.session.warn(`Skipped the node ${showNode(path)} in ${this.label}: it ${messageOf(error)}.`);
      return null;
    }
  }
}
