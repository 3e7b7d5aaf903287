import { createHash, randomUUID } from 'node:crypto';
import { existsSync, readdirSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { RegistryElement } from '#config';
import { memoize, messageOf, throttledWarnings, formatServiceKey, type ContractDescriptor, type Logger } from '#core';
import type { PublishedDefinition, Registry, ServiceRecord, Undo } from '#extensions';
import { defineService, toPublished } from '../definitions';
import { readPrivateFile, writePrivateFile } from '../private-file';
import { categoryOf, isConsumer, isDynamic } from '../records';
import { prepareDirectory, segment } from './directory';
import { RENEWAL, sweepWithdrawn, withdrawEntry, writeEntry } from './entry';
import { FolderWatch } from './folder-watch';

const POLL = 500;
const DEFINITION_FORMAT = 1;
const MAX_DEFINITION_BYTES = 16 * 1024 * 1024;

/** A registry for one machine, with no server: a file for each record, in `DIRECTORY/GROUP/INTERFACE/providers`. */
export class LocalRegistry implements Registry {
  private readonly root: string;
  private readonly registered = new Map<string, ServiceRecord>();
  private readonly watches = new Map<string, FolderWatch>();
  /** The folders that were swept since the last renewal. Sweeping at each removal would make a large stop slow. */
  private readonly swept = new Set<string>();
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

  async register(record: ServiceRecord, contract?: ContractDescriptor): Promise<Undo> {
    const { protocol, host, port, path, parameters } = record;
    // Equal records of one process are still two registrations, but a static entry replaces its like.
    const identity = [protocol, host, port, path, parameters, isDynamic(record) && randomUUID()];
    const file = join(this.folderOf(record, categoryOf(record)), fileName(identity));
    prepareDirectory(this.config.location);
    if (contract) this.describe(record, contract);
    try {
      writeEntry(file, record);
    } catch (cause) {
      const problem = `Cannot write the registry entry ${file} (${messageOf(cause)}). Make its folder writable.`;
      // Calls do not need a consumer's entry, and each renewal tries it again.
      if (isConsumer(record)) this.warn(problem);
      else throw new Error(problem, { cause });
    }
    this.registered.set(file, record);
    return async () => this.remove(file);
  }

  async subscribe(consumer: ServiceRecord, listener: (providers: readonly ServiceRecord[]) => void): Promise<Undo> {
    const folder = this.folderOf(consumer, 'providers');
    const watch = memoize(this.watches, folder, () => this.watch(folder));
    watch.refresh();
    watch.listeners.add(listener);
    listener(watch.records);
    return async () => {
      if (!watch.listeners.delete(listener) || watch.listeners.size > 0) return;
      watch.close();
      this.watches.delete(folder);
    };
  }

  async list(): Promise<ServiceRecord[]> {
    return namesIn(this.root)
      .flatMap((name) => ['providers', 'consumers'].map((category) => join(this.root, name, category)))
      .filter((folder) => existsSync(folder))
      .flatMap((folder) => {
        const watch = this.watch(folder);
        watch.refresh();
        watch.close();
        return watch.records;
      });
  }

  async definitions(interfaceName?: string): Promise<PublishedDefinition[]> {
    const names = interfaceName === undefined ? namesIn(this.root) : [segment(interfaceName)];
    return names
      .map((name) => join(this.root, name, 'definitions'))
      .flatMap((folder) => namesIn(folder).flatMap((name) => (name.endsWith('.json') ? join(folder, name) : [])))
      .flatMap((file) => {
        try {
          const fields = readPrivateFile(file, DEFINITION_FORMAT, MAX_DEFINITION_BYTES);
          return toPublished(String(fields.interface), String(fields.application), fields.definition);
        } catch (error) {
          this.logger.warn(`Skipped the service definition ${file}: it ${messageOf(error)}.`);
          return [];
        }
      });
  }

  async close(): Promise<void> {
    this.timers.forEach(clearInterval);
    this.watches.forEach((watch) => watch.close());
    for (const [file, record] of this.registered) if (isDynamic(record)) this.remove(file);
  }

  private watch(folder: string): FolderWatch {
    return new FolderWatch(folder, this.logger, () => prepareDirectory(this.config.location));
  }

  private folderOf(record: ServiceRecord, category: string): string {
    return join(this.root, segment(record.interface), category);
  }

  /** As in Dubbo's metadata report, a definition outlives its provider. */
  private describe(record: ServiceRecord, contract: ContractDescriptor): void {
    const { application } = record.parameters;
    const file = join(this.folderOf(record, 'definitions'), fileName([record.group, record.version, application]));
    try {
      const definition = defineService(record, contract);
      writePrivateFile(file, DEFINITION_FORMAT, { interface: record.interface, application, definition });
    } catch (error) {
      this.warn(`The definition of ${formatServiceKey(record)} is not published: ${messageOf(error)}`);
    }
  }

  private remove(file: string): void {
    try {
      if (!this.registered.delete(file)) return;
      if (!this.swept.has(dirname(file))) sweepWithdrawn(dirname(file));
      this.swept.add(dirname(file));
      withdrawEntry(file);
    } catch (error) {
      this.warn(`Cannot remove the registry entry ${file}: ${messageOf(error)}`);
    }
  }

  /** It also restores the entries that something else removed, such as a cleaner of temporary files. */
  private renew(): void {
    const now = new Date();
    this.swept.clear();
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

function fileName(identity: readonly unknown[]): string {
  return `${createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 32)}.json`;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
