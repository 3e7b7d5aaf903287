import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { decodeUnicode, readLimited } from '#config';

/** Writes JSON that only this user can read. A reader sees the whole file or none. */
export function writePrivateFile(file: string, format: number, content: object): void {
  const temporary = `${file}.${randomUUID()}.tmp`;
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  try {
    writeFileSync(temporary, JSON.stringify({ format, ...content }), { mode: 0o600, flag: 'wx' });
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

/** The error's message continues "The file …". */
export function readPrivateFile(file: string, format: number, limit: number): Record<string, unknown> {
  const text = decodeUnicode(readLimited(file, limit));
  if (text === undefined) throw new Error('is not UTF-8');
  const content = tryParseJson(text);
  if (content === undefined) throw new Error('is not JSON');
  const fields = Object(content) as Record<string, unknown>;
  if (fields.format !== format) throw new Error('is in a format that this release does not know');
  return fields;
}

/** Returns undefined if it is not JSON. The parser's own message would quote the text, which may hold a token. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
