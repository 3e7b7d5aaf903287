import type { Following } from '#extensions';
import type { ConfigStore } from '../config-center';
import { fileNamed } from './files';
import { NacosStore } from './store';

/** Files by group and data id, in the address's namespace. */
export class NacosConfigStore extends NacosStore implements ConfigStore {
  readonly root = this.session.namespace;

  nameOf(key: string, inGroup: string): string {
    const { group, dataId } = fileNamed(key, inGroup);
    return `${group}/${dataId}`;
  }

  follow(name: string, listener: (text: string | undefined) => void): Following {
    const [group, dataId] = name.split('/');
    if (/^[\w.:-]{1,128}\/[\w.:-]{1,256}$/.test(name)) return this.files.follow({ group, dataId }, listener);
    // Nacos can have no such file, as for a reference to any group, or an application with a space in its name.
    listener(undefined);
    return { ready: Promise.resolve(), stop: () => undefined };
  }
}
