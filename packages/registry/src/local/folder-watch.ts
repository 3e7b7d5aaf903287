import { accessSync, constants, existsSync, mkdirSync, readdirSync, statSync, watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { messageOf, type Logger } from '#core';
import type { ServiceRecord } from '#extensions';
import { hasLiveOwner, isOverdue, isWithdrawn, readEntry, RENEWAL, withdrawEntry, type Entry } from './entry';

const MAX_ENTRIES = 100_000;
/** How long an owner gets to restore or renew its entry, once it can. */
const GRACE = 2 * RENEWAL;

/** Follows the entries in one folder. */
export class FolderWatch {
  readonly listeners = new Set<(records: readonly ServiceRecord[]) => void>();
  records: readonly ServiceRecord[] = [];
  /** A file's name is a hash of its record, but its owner can change. Null marks one that could not be read. */
  private entries = new Map<string, Entry | null>();
  /** For each entry that someone else deleted, until when it stays listed. */
  private readonly awaited = new Map<string, number>();
  private lastWritable: number | undefined;
  /** Until then no entry counts as overdue, since its owner had no way to renew it. */
  private lenientUntil = 0;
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

  /** It is also called on a timer, since a killed process changes no file, and some file systems send no events. */
  refresh(): void {
    try {
      this.checkDirectory();
      this.ensureWatching();
      this.noteWritability();
      const present = readdirSync(this.folder).filter((name) => name.endsWith('.json'));
      for (const name of present) this.awaited.delete(name);
      const found = new Map(present.slice(0, MAX_ENTRIES).map((name) => [name, this.liveEntry(name)]));
      for (const [name, entry] of this.entries)
        if (entry && !found.has(name) && this.isAwaited(name, entry)) found.set(name, entry);
      this.entries = new Map([...found].sort(([one], [other]) => (one < other ? -1 : 1)));
    } catch {
      // The last list stands until the folder can be read again.
      return;
    }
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
    if (known && this.isAlive(file, known)) return known;
    let entry: Entry;
    try {
      entry = readEntry(file);
    } catch (error) {
      if (known !== null && existsSync(file))
        this.logger.warn(`Skipped the registry entry ${file}: it ${messageOf(error)}.`);
      return null;
    }
    if (this.isAlive(file, entry)) return entry;
    try {
      // If its owner was only frozen, it writes the entry again.
      withdrawEntry(file);
    } catch {
      // In a read-only folder a dead entry stays, and is passed over each time.
    }
    return null;
  }

  private isAlive(file: string, entry: Entry): boolean {
    return !entry.owner || (hasLiveOwner(entry) && (Date.now() < this.lenientUntil || !isOverdue(file)));
  }

  /** Whether an entry whose file is gone may yet be restored by its owner. */
  private isAwaited(name: string, entry: Entry): boolean {
    const until = this.awaited.get(name) ?? Date.now() + GRACE;
    const isInTime = Date.now() < Math.max(until, this.lenientUntil);
    const stays = isInTime && hasLiveOwner(entry) && !isWithdrawn(join(this.folder, name));
    if (stays) this.awaited.set(name, until);
    else this.awaited.delete(name);
    return stays;
  }

  /** A long gap since the last look means that the folder was out of reach, or that the machine slept. */
  private noteWritability(): void {
    const now = Date.now();
    try {
      accessSync(this.folder, constants.W_OK);
      if (now - (this.lastWritable ?? now) > RENEWAL) this.lenientUntil = now + GRACE;
      this.lastWritable = now;
    } catch {
      this.lenientUntil = now + GRACE;
    }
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
      // The system has run out of watches. The timer still finds each change.
    }
  }
}
