import { randomUUID } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { HEADER, type ContractSource } from './code';

/** The text of a file that an import wrote, as it was before Git or an editor changed its line ends. */
function readImported(file: string): string | undefined {
  if (!lstatSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
  const text = readFileSync(file, 'utf8').trimStart().replaceAll('\r\n', '\n');
  return text.startsWith(HEADER) ? text : undefined;
}

/** Returns the file's path. It replaces only a file that an earlier import wrote, and never follows a link. */
export function saveContract(folder: string, { fileName, text }: ContractSource): string {
  const file = join(folder, fileName);
  mkdirSync(folder, { recursive: true });
  if (lstatSync(file, { throwIfNoEntry: false }) && readImported(file) === undefined)
    throw new Error(`${file} exists, and no import wrote it. Move it away, or choose another --out.`);
  const temporary = join(folder, `.${randomUUID()}.tmp`);
  writeFileSync(temporary, text, { flag: 'wx' });
  renameSync(temporary, file);
  return file;
}

/** Returns the file's path, or throws if an import would change it. */
export function checkContract(folder: string, { fileName, text }: ContractSource): string {
  const file = join(folder, fileName);
  if (readImported(file) === text) return file;
  throw new Error(`${file} is ${existsSync(file) ? 'stale' : 'missing'}. Run the import without --check.`);
}

/** The texts of the files in the folder that imports wrote, by name. */
export function importedFilesIn(folder: string): Map<string, string> {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.ts')) : [];
  const files = names.sort().map((name) => [name, readImported(join(folder, name))] as const);
  return new Map(files.filter((file): file is [string, string] => file[1] !== undefined));
}

/** What follows the name of a file that is imported: ES modules need an extension, which CommonJS tools may refuse. */
export function importExtensionIn(folder: string): string {
  for (let at = resolve(folder); ; at = dirname(at)) {
    const manifest = join(at, 'package.json');
    if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8')) ? '.js' : '';
    if (at === dirname(at)) return '';
  }
}
