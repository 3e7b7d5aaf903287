import type { ServerElement } from '#config';
import type { DefinitionKey, Following, Kept, MetadataReport, Runtime } from '#extensions';
import { fileNamed } from './files';
import { NacosStore, NOT_KEPT } from './store';

const MAPPING = 'mapping';

/** Dubbo's layout: mappings in the group `mapping`, an application's metadata in its revision's, definitions in ours. */
export class NacosMetadataReport extends NacosStore implements MetadataReport {
  private readonly group: string;
  private readonly reportsConsumers: boolean;

  constructor(element: ServerElement<'metadataReport'>, runtime: Runtime) {
    super(element, runtime);
    this.group = element.options.group || 'dubbo';
    this.reportsConsumers = element.options.parameters?.['report-consumer-definition'] === 'true';
  }

  keepMapping(interfaceName: string, amend: (text: string) => string): Omit<Kept, 'remove'> {
    return this.files.keepAmended(fileNamed(interfaceName, MAPPING), amend);
  }

  followMapping(interfaceName: string, listener: (text: string | undefined) => void): Following {
    return this.files.follow(fileNamed(interfaceName, MAPPING), listener);
  }

  keepRevision(application: string, revision: string, text: string): Omit<Kept, 'remove'> {
    return this.files.keep(fileNamed(application, revision), text);
  }

  readRevision(application: string, revision: string): Promise<string | undefined> {
    return this.files.read(fileNamed(application, revision));
  }

  keepDefinition(key: DefinitionKey, text: string): Omit<Kept, 'remove'> {
    if (key.side === 'consumer' && !this.reportsConsumers) return NOT_KEPT;
    const dataId = [key.interface, key.version, key.group, key.side, key.application].join(':');
    return this.files.keep(fileNamed(dataId, this.group), text);
  }

  async definitions(interfaceName?: string): ReturnType<MetadataReport['definitions']> {
    const pattern = fileNamed(`${interfaceName ?? '*'}:*:provider:*`, this.group);
    const read = async (dataId: string): ReturnType<MetadataReport['definitions']> => {
      const [, name, application] = /^([^:]+):.*:provider:(.+)$/.exec(dataId) ?? [];
      if (!name || (interfaceName !== undefined && !pattern.dataId.startsWith(`${name}:`))) return [];
      const text = await this.files.read({ ...pattern, dataId });
      return text ? [{ interface: interfaceName ?? name.replaceAll('___', '$'), application, text }] : [];
    };
    return (await Promise.all((await this.files.search(pattern)).sort().map(read))).flat();
  }
}
