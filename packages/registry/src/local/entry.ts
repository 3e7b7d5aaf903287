import { existsSync, mkdirSync, readdirSync, readlinkSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { ServiceRecord } from '#extensions';
import { readPrivateFile, writePrivateFile } from '../private-file';
import { isDynamic, storedRecord } from '../records';

const FORMAT = 1;
const MAX_ENTRY_BYTES = 1024 * 1024;
/** An entry's owner touches it this often. */
export const RENEWAL = 5000;
/** An entry untouched for this long is dead, even if its process id has been given to another. */
const LEASE = 6 * RENEWAL;
const WITHDRAWN = 'withdrawn';

/** One file of the local registry. */
export interface Entry {
  readonly record: ServiceRecord;
  /** It is absent if the entry outlives its process (`dynamic: false`). */
  readonly owner?: { readonly pid: number; readonly space: string };
}

let ownSpace: string | undefined;

/** Names where this process's id has meaning. Containers that share the directory each have their own. */
function processSpace(): string {
  try {
    return (ownSpace ??= `${hostname()} ${process.platform === 'linux' ? readlinkSync('/proc/self/ns/pid') : ''}`);
  } catch {
    return (ownSpace = hostname());
  }
}

export function writeEntry(file: string, record: ServiceRecord): void {
  const { protocol, host, port, path, parameters } = record;
  const owner = isDynamic(record) ? { pid: process.pid, space: processSpace() } : undefined;
  rmSync(withdrawnPath(file), { force: true });
  writePrivateFile(file, FORMAT, { owner, protocol, host, port, path, parameters });
}

/** The error's message continues "The file …". */
export function readEntry(file: string): Entry {
  const fields = readPrivateFile(file, FORMAT, MAX_ENTRY_BYTES);
  const owner = fields.owner as Entry['owner'];
  const record = storedRecord.safeParse(fields, { jitless: true });
  const hasOwner = owner === undefined || (Number.isInteger(owner?.pid) && owner.pid > 0);
  if (!record.success || !hasOwner) throw new Error('is not a registry entry');
  return { owner, record: record.data };
}

export function hasLiveOwner({ owner }: Entry): boolean {
  try {
    return owner?.space !== processSpace() || process.kill(owner.pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

export function isOverdue(file: string): boolean {
  return Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > LEASE;
}

/** Removes an entry and leaves a mark, by which consumers tell a provider that left from a file that someone deleted. */
export function withdrawEntry(file: string): void {
  const target = withdrawnPath(file);
  try {
    mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
    writeFileSync(target, '', { mode: 0o600, flag: 'a' });
  } finally {
    rmSync(file, { force: true });
  }
}

export function isWithdrawn(file: string): boolean {
  return existsSync(withdrawnPath(file));
}

/** Removes the marks beside `folder` that are so old that every consumer has seen them. */
export function sweepWithdrawn(folder: string): void {
  const aside = join(dirname(folder), WITHDRAWN);
  for (const name of existsSync(aside) ? readdirSync(aside) : [])
    if (isOverdue(join(aside, name))) rmSync(join(aside, name), { force: true });
}

function withdrawnPath(file: string): string {
  return join(dirname(file), '..', WITHDRAWN, basename(file, '.json'));
}
