import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HEADER, type ContractSource } from './contract-source';

/** Returns the file's path. It replaces only a file that an earlier import wrote, and never follows a link. */
export function saveContract(folder: string, { fileName, text }: ContractSource): string {
  const file = join(folder, fileName);
  mkdirSync(folder, { recursive: true });
  const existing = lstatSync(file, { throwIfNoEntry: false });
  if (existing && !(existing.isFile() && readFileSync(file, 'utf8').trimStart().startsWith(HEADER)))
    throw new Error(`${file} exists, and no import wrote it. Move it away, or choose another --out.`);
  const temporary = join(folder, `.${randomUUID()}.tmp`);
  writeFileSync(temporary, text, { flag: 'wx' });
  renameSync(temporary, file);
  return file;
}
