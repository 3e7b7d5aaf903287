import { z } from 'zod';
import type { RegistryElement, ServerElement } from '#config';
import { messageOf, throttledWarnings } from '#core';
import type { ConfigCenter, Following, Runtime, Store, Undo } from '#extensions';
import { CacheFile, cachePath } from './cache-file';
import { awaitAnswer, awaitStore } from './store-access';

/** Dubbo reads rules from this group, whatever the config center's own is. */
const DEFAULT_GROUP = 'dubbo';

/** What a config center needs of its server. */
export interface ConfigStore extends Store {
  /** Tells its files from those of other config centers on the same server. */
  readonly root: string;
  /** The file's full name, by which it is followed and cached. It throws if no file can have that name. */
  nameOf(key: string, group: string): string;
  follow(name: string, listener: (text: string | undefined) => void): Following;
}

/** A config center over any store. It caches the files, for a start while the server is down. */
export class StoreConfigCenter implements ConfigCenter {
  /** Null stands for a file that does not exist. */
  private readonly cache: CacheFile<string | null>;
  private readonly watches = new Set<Following>();
  private readonly warn: (message: string) => void;

  static async open(
    store: ConfigStore,
    element: ServerElement<'configCenter'>,
    runtime: Runtime,
  ): Promise<ConfigCenter> {
    try {
      const center = new StoreConfigCenter(store, element, runtime);
      await awaitStore(store, element, runtime.logger, center.cache.usable);
      return center;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor(
    private readonly store: ConfigStore,
    private readonly element: ServerElement<'configCenter'>,
    runtime: Runtime,
  ) {
    // A registry that doubles as the config center brings its own options along.
    const { file } = element.options as RegistryElement['options'];
    const path = cachePath(runtime, ['config', element.location, store.root], file && `${file}.config`);
    this.cache = new CacheFile(path, z.string().nullable(), runtime.logger);
    this.warn = throttledWarnings(runtime.logger);
  }

  async get(key: string, group = DEFAULT_GROUP): Promise<string | undefined> {
    let content: string | undefined;
    const undo = await this.follow(this.store.nameOf(key, group), (latest) => (content = latest), true);
    await undo();
    return content;
  }

  async watch(key: string, listener: (content: string | undefined) => void): Promise<Undo> {
    let name: string;
    try {
      name = this.store.nameOf(key, DEFAULT_GROUP);
    } catch {
      // A key may hold a provider's application name, which anyone may have written. No such file can exist.
      listener(undefined);
      return async () => undefined;
    }
    return this.follow(name, listener, false);
  }

  async close(): Promise<void> {
    this.watches.forEach((watch) => watch.stop());
    this.cache.flush();
    await this.store.close();
  }

  private async follow(name: string, listener: (content: string | undefined) => void, strict: boolean): Promise<Undo> {
    const { cache } = this;
    let told: string | null | undefined;
    const tell = (content: string | null | undefined): void => {
      if (content !== told) listener((told = content) ?? undefined);
    };
    const watch = this.store.follow(name, (text) => {
      // Editors leave a byte-order mark, and Dubbo's console an empty node where a file was.
      const content = text?.replace(/^\ufeff/, '') || null;
      cache.set(name, content);
      tell(content);
    });
    const undo = async (): Promise<void> => {
      this.watches.delete(watch);
      watch.stop();
    };
    this.watches.add(watch);
    await awaitAnswer(watch.ready, this.element).catch(async (error: unknown) => {
      if (!strict) return this.warn(messageOf(error));
      await undo();
      throw error;
    });
    tell(cache.get(name) ?? told);
    return undo;
  }
}
