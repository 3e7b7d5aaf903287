import { createHash } from 'node:crypto';
import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import type { RegistryElement } from '../../../config/src';
import { messageOf, throttledWarnings, type Logger } from '../../../core/src';
import type { Registry, ServiceRecord, Undo } from '../../../extensions/src';
import { prepareDirectory, segment } from './directory';
import { RENEWAL, writeEntry } from './entry';
import { FolderWatch } from './folder-watch';

const POLL = 500;

/** A registry for one machine, with no server: a file for each record, in `DIRECTORY/GROUP/INTERFACE/providers`. */
export class LocalRegistry implements Registry {
  private readonly root: string;
  private readonly registered = new Map<string, ServiceRecord>();
  private readonly watches = new Map<string, FolderWatch>();
  private readonly timers: readonly NodeJS.Timeout[];
  private readonly warn: (message: string) => void;

  constructor(
    private readonly config: RegistryElement,
    private readonly logger: Logger,
  ) {
    this.root = join(prepareDirectory(config.location), segment(config.options.group ?? 'dubbo'));
    this.warn = throttledWarnings(logger, 1);
    this.timers = [
      setInterval(() => this.renew(), RENEWAL),
      setInterval(() => this.watches.forEach((each) => each.refresh()), POLL),
    ];
  }

  async register(record: ServiceRecord): Promise<Undo> {
    const { protocol, host, port, path, parameters } = record;
    const name = createHash('sha256')
      .update(JSON.stringify([protocol, host, port, path, parameters]))
      .digest('hex')
      .slice(0, 32);
    const file = join(this.folderOf(record, protocol === 'consumer' ? 'consumers' : 'providers'), `${name}.json`);
    writeEntry(file, record);
    this.registered.set(file, record);
    return async () => this.remove(file);
  }

  async subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo> {
    const folder = this.folderOf(consumer, 'providers');
    const watch = this.watches.get(folder) ?? new FolderWatch(folder, this.logger);
    this.watches.set(folder, watch);
    watch.refresh();
    watch.listeners.add(listener);
    listener(watch.records);
    return async () => {
      if (!watch.listeners.delete(listener) || watch.listeners.size > 0) return;
      watch.close();
      this.watches.delete(folder);
    };
  }

  async close(): Promise<void> {
    this.timers.forEach(clearInterval);
    this.watches.forEach((watch) => watch.close());
    for (const [file, { parameters }] of this.registered) if (parameters.dynamic !== 'false') this.remove(file);
  }

  private folderOf(record: ServiceRecord, category: string): string {
    return join(this.root, segment(record.interface), category);
  }

  private remove(file: string): void {
    try {
      if (this.registered.delete(file)) rmSync(file, { force: true });
    } catch (error) {
      this.warn(`Cannot remove the registry entry ${file}: ${messageOf(error)}`);
    }
  }

  /** Also restores entries that were removed, by a cleaner of temporary files for one. */
  private renew(): void {
    const now = new Date();
    for (const [file, record] of this.registered) {
      try {
        utimesSync(file, now, now);
      } catch {
        this.restore(file, record);
      }
    }
  }

  private restore(file: string, record: ServiceRecord): void {
    try {
      prepareDirectory(this.config.location);
      writeEntry(file, record);
    } catch (error) {
      this.warn(`Cannot restore the registry entry ${file}: ${messageOf(error)}`);
    }
  }
}
