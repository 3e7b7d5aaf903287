import { z } from 'zod';
import type { RegistryElement, ServerElement } from '#config';
import { messageOf } from '#core';
import type { ConfigCenter, Runtime, Undo } from '#extensions';
import { CacheFile, cachePath } from '../cache-file';
import { Connection } from './connection';
import type { Following } from './node-reader';
import { isNodeName, nodePath } from './paths';

/** Dubbo reads rules from this group, whatever the config center's own is. */
const DEFAULT_GROUP = 'dubbo';

/** Files in `/NAMESPACE/config/GROUP/KEY`. */
export class ZooKeeperConfigCenter implements ConfigCenter {
  private readonly root: string;
  /** Null stands for a file that does not exist. */
  private readonly cache: CacheFile<string | null>;
  private readonly connection: Connection;
  private readonly watches = new Set<Following>();

  static async open(element: ServerElement<'configCenter'>, runtime: Runtime): Promise<ConfigCenter> {
    const center = new ZooKeeperConfigCenter(element, runtime);
    await center.connection.open({ cacheFile: center.cache.usable });
    return center;
  }

  private constructor(element: ServerElement<'configCenter'>, runtime: Runtime) {
    // A registry that doubles as the config center brings its own options along.
    const { file } = element.options as RegistryElement['options'];
    this.root = nodePath(element.options.namespace || 'dubbo', 'config');
    const path = cachePath(runtime, ['config', element.location, this.root], file && `${file}.config`);
    this.cache = new CacheFile(path, z.string().nullable(), runtime.logger);
    this.connection = new Connection(element, runtime);
  }

  async get(key: string, group = DEFAULT_GROUP): Promise<string | undefined> {
    let content: string | undefined;
    const undo = await this.follow(nodePath(this.root, group, key), (latest) => (content = latest), true);
    await undo();
    return content;
  }

  async watch(key: string, listener: (content: string | undefined) => void): Promise<Undo> {
    // A key may hold a provider's application name, which anyone may have written. No such file can exist.
    if (!key.split('/').every((name) => name === '' || isNodeName(name))) {
      listener(undefined);
      return async () => undefined;
    }
    return this.follow(nodePath(this.root, DEFAULT_GROUP, key), listener, false);
  }

  async close(): Promise<void> {
    this.watches.forEach((watch) => watch.stop());
    this.cache.flush();
    await this.connection.close();
  }

  private async follow(path: string, listener: (content: string | undefined) => void, strict: boolean): Promise<Undo> {
    const { cache, connection } = this;
    let told: string | null | undefined;
    const tell = (content: string | null | undefined): void => {
      if (content !== told) listener((told = content) ?? undefined);
    };
    const watch = connection.reader.text(path, (text) => {
      // Editors leave a byte-order mark, and Dubbo's console an empty node where a file was.
      const content = text?.replace(/^\ufeff/, '') || null;
      cache.set(path, content);
      tell(content);
    });
    const undo = async (): Promise<void> => {
      this.watches.delete(watch);
      watch.stop();
    };
    this.watches.add(watch);
    await connection.patiently(watch.ready).catch(async (error: unknown) => {
      if (!strict) return connection.session.warn(messageOf(error));
      await undo();
      throw error;
    });
    tell(cache.get(path) ?? told);
    return undo;
  }
}
