import { existsSync, mkdirSync, readdirSync, rmSync, statSync, watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { messageOf, type Logger } from '#core';
import type { ServiceRecord } from '#extensions';
import { isAlive, readEntry, type Entry } from './entry';

const MAX_ENTRIES = 100_000;

/** Follows the entries in one folder. */
export class FolderWatch {
  readonly listeners = new Set<(records: readonly ServiceRecord[]) => void>();
  records: readonly ServiceRecord[] = [];
  /** A file's name is a hash of its record, but its owner can change. Null marks one that could not be read. */
  private entries = new Map<string, Entry | null>();
  private liveNames = '';
  private watcher: FSWatcher | undefined;
  private watchedInode = -1;
  private scheduled: NodeJS.Timeout | undefined;

  constructor(
    private readonly folder: string,
    private readonly logger: Logger,
    /** Throws if the registry's directory is not to be trusted. It may have been removed, and made by someone else. */
    private readonly checkDirectory: () => void,
  ) {}

  /** Also called on a timer: a killed process changes no file, and some file systems send no events. */
  refresh(): void {
    let names: string[];
    try {
      this.checkDirectory();
      this.ensureWatching();
      names = readdirSync(this.folder)
        .filter((name) => name.endsWith('.json'))
        .sort()
        .slice(0, MAX_ENTRIES);
    } catch {
      // The last list stands until the folder can be read again.
      return;
    }
    this.entries = new Map(names.map((name) => [name, this.liveEntry(name)]));
    const live = [...this.entries].filter((pair): pair is [string, Entry] => pair[1] !== null);
    const liveNames = live.map(([name]) => name).join();
    if (liveNames === this.liveNames) return;
    this.liveNames = liveNames;
    this.records = live.map(([, entry]) => entry.record);
    for (const listener of this.listeners) listener(this.records);
  }

  close(): void {
    clearTimeout(this.scheduled);
    this.watcher?.close();
  }

  private liveEntry(name: string): Entry | null {
    const file = join(this.folder, name);
    const known = this.entries.get(name);
    if (known && isAlive(file, known)) return known;
    try {
      const entry = readEntry(file);
      if (isAlive(file, entry)) return entry;
      // If its owner was only frozen, it writes the entry again.
      rmSync(file, { force: true });
    } catch (error) {
      if (known !== null && existsSync(file))
        this.logger.warn(`Skipped the registry entry ${file}: it ${messageOf(error)}.`);
    }
    return null;
  }

  private ensureWatching(): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const { ino } = statSync(this.folder);
    if (ino === this.watchedInode) return;
    this.watchedInode = ino;
    this.watcher?.close();
    const refreshSoon = (): void => {
      this.scheduled ??= setTimeout(() => {
        this.scheduled = undefined;
        this.refresh();
      }, 5);
    };
    try {
      this.watcher = watch(this.folder, (event) => event === 'rename' && refreshSoon()).on(
        'error',
        () => (this.watchedInode = -1),
      );
    } catch {
      // Out of watches; the timer still finds each change.
    }
  }
}
