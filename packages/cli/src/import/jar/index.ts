import { join } from 'node:path';
import { fileNameOf, type ContractSource } from '../code';
import { importedFilesIn, importExtensionIn } from '../output';
import { compare } from '../type-name';
import { entriesOf, type Entry } from './archive';
import { Catalog } from './catalog';
import type { ClassFile } from './class-file';
import { ClassPath } from './class-path';
import { Hierarchy } from './hierarchy';
import { Javadoc } from './javadoc';
import { layOut } from './layout';
import { ServiceMapper } from './service-mapper';
import { canonicalNameOf, findInterface, findServices, requireInterface } from './services';

/** The files for these interfaces, or for all services if none is named. It reads `folder`, and writes nothing. */
export async function importJars(
  paths: readonly string[],
  names: readonly string[],
  folder: string,
): Promise<ContractSource[]> {
  let entries: Entry[] = [];
  for (const path of paths) entries = entries.concat(await entriesOf(path));
  const classes = new ClassPath(entries.filter(({ name }) => name.endsWith('.class')));
  if (classes.listed.length === 0)
    throw new Error(`There are no classes in ${paths.join(', ')}. Give the jar that has the compiled interfaces.`);
  const hierarchy = new Hierarchy(classes);
  const wanted = names.length > 0 ? names.map((name) => requireInterface(classes, name)) : findServices(hierarchy);
  if (wanted.length === 0)
    throw new Error(
      `No interface in ${paths.join(', ')} looks like a service. Name those that you want after the jars.`,
    );

  const sharedName = sharedNameOf(wanted);
  const all = new Set([...wanted, ...earlierUsersOf(sharedName, folder, classes)]);
  const catalog = new Catalog();
  const javadoc = new Javadoc(entries.filter(({ name }) => name.endsWith('.java')));
  const mapper = new ServiceMapper(hierarchy, javadoc, catalog);
  const sorted = [...all].sort((one, other) => compare(one.name, other.name));
  const contracts = new Map(sorted.map((file) => [mapper.contractOf(file), fileNameOf(canonicalNameOf(file))]));
  catalog.finish();
  const files = layOut(contracts, {
    fileName: `${sharedName}.ts`,
    specifier: `./${sharedName}${importExtensionIn(folder)}`,
  });
  return files.map((file, index) => (index === 0 ? { ...file, notes: [...file.notes, ...javadoc.problems] } : file));
}

/** It is named for the package that the interfaces have in common, so that several APIs can share a folder. */
function sharedNameOf(interfaces: readonly ClassFile[]): string {
  const [first, ...others] = interfaces.map(({ name }) => name.split('.').slice(0, -1));
  const differs = first.findIndex((part, index) => others.some((other) => other[index] !== part));
  // No interface's file can have a hyphen in its name.
  return [...first.slice(0, differs < 0 ? undefined : differs), 'shared-types'].join('.');
}

/** The interfaces whose files rely on the shared one. They must be written again with it, or they could break. */
function earlierUsersOf(sharedName: string, folder: string, classes: ClassPath): ClassFile[] {
  const isUser = (text: string): boolean =>
    ['', '.js'].some((end) => text.includes(`\nexport * from './${sharedName}${end}';`));
  return [...importedFilesIn(folder)]
    .filter(([, text]) => isUser(text))
    .map(([fileName]) => {
      const file = findInterface(classes, fileName.slice(0, -'.ts'.length));
      if (file) return file;
      throw new Error(
        `${join(folder, fileName)} is stale: it needs ${sharedName}.ts, and these jars lack its interface. Delete the file, or add its jar.`,
      );
    });
}
