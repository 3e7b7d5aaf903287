import type { ServerElement } from '#config';
import type { Following, Runtime } from '#extensions';
import type { ConfigStore } from '../config-center';
import { nodePath } from './paths';
import { ZooKeeperStore } from './store';

/** Files in `/NAMESPACE/config/GROUP/KEY`. */
export class ZooKeeperConfigStore extends ZooKeeperStore implements ConfigStore {
  constructor(element: ServerElement<'configCenter'>, runtime: Runtime) {
    const { namespace, parameters } = element.options;
    const base = parameters?.['dubbo.config-center.base-path'] ?? 'config';
    super(element, runtime, parameters?.['dubbo.config-center.root-path'] ?? `${namespace || 'dubbo'}/${base}`);
  }

  nameOf(key: string, group: string): string {
    return nodePath(this.root, group, key);
  }

  follow(path: string, listener: (text: string | undefined) => void): Following {
    return this.reader.text(path, listener);
  }
}
