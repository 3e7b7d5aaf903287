import { mkdirSync, readlinkSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { readLimited } from '../../../config/src';
import { toRecord, type ServiceRecord } from '../../../extensions/src';

const FORMAT = 1;
const MAX_ENTRY_BYTES = 1024 * 1024;
/** An entry's owner touches it this often. */
export const RENEWAL = 5000;
/** An entry untouched for this long is dead, even if its process id has been given to another. */
const LEASE = 6 * RENEWAL;

/** One file of the local registry. */
export interface Entry {
  readonly record: ServiceRecord;
  /** Absent if the entry outlives its process (`dynamic: false`). */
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

/** A reader sees the whole file or none. */
export function writeEntry(file: string, { protocol, host, port, path, parameters }: ServiceRecord): void {
  const owner = parameters.dynamic === 'false' ? undefined : { pid: process.pid, space: processSpace() };
  const temporary = `${file}.${process.pid}.tmp`;
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  writeFileSync(temporary, JSON.stringify({ format: FORMAT, owner, protocol, host, port, path, parameters }), {
    mode: 0o600,
  });
  renameSync(temporary, file);
}

/** The error's message continues "The file …". */
export function readEntry(file: string): Entry {
  const text = readLimited(file, MAX_ENTRY_BYTES).toString();
  let parsed: Record<string, unknown>;
  try {
    parsed = Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    // The parser's message would quote the file, which may hold a token.
    throw new Error('is not JSON');
  }
  const { format, protocol, host, port, path, parameters } = parsed;
  if (format !== FORMAT) throw new Error('is in a format that this release does not know');
  const owner = parsed.owner as Entry['owner'];
  const isText = (value: unknown): value is string => typeof value === 'string';
  const hasParameters =
    typeof parameters === 'object' && parameters !== null && Object.values(parameters).every(isText);
  const hasPort = typeof port === 'number' && Number.isInteger(port) && port >= 0 && port <= 65535;
  const hasOwner = owner === undefined || (Number.isInteger(owner?.pid) && owner.pid > 0);
  if (!isText(protocol) || !isText(host) || !isText(path) || !hasPort || !hasParameters || !hasOwner)
    throw new Error('is not a registry entry');
  return { owner, record: toRecord({ protocol, host, port, path, parameters: parameters as Record<string, string> }) };
}

export function isAlive(file: string, { owner }: Entry): boolean {
  if (!owner) return true;
  const modified = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (Date.now() - modified > LEASE) return false;
  try {
    return owner.space !== processSpace() || process.kill(owner.pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
