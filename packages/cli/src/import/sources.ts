import { decodeUnicode, readLimited } from '../../../config/src/text-file';
import { bootstrap } from '../../../beanwire/src/bootstrap';
import { messageOf, printable, redactAddress } from '../../../core/src';
import type { PublishedDefinition, Runtime } from '../../../extensions/src';

const MAX_FILE_SIZE = 16 * 1024 * 1024;

/** A file holds one definition, as JSON. */
export function readJsonFile(file: string): unknown {
  let text: string | undefined;
  try {
    text = decodeUnicode(readLimited(file, MAX_FILE_SIZE));
  } catch (error) {
    throw new Error(`The file ${file} ${messageOf(error)}.`, { cause: error });
  }
  if (text === undefined)
    throw new Error(`The file ${file} is in an encoding that it does not name. Save it as UTF-8.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The file ${file} is not JSON: ${printable(messageOf(error))}.`, { cause: error });
  }
}

/** The definitions of these interfaces in a registry's metadata report, or with none named all of them. */
export async function fetchDefinitions(address: string, names: readonly string[]): Promise<PublishedDefinition[]> {
  let runtime!: Runtime;
  const ignore = (): void => undefined;
  const app = await bootstrap({
    application: { name: 'beanwire-import', enableFileCache: false, qosEnable: false },
    registry: { address, useAsConfigCenter: false },
    extensions: { addons: { import: (given) => void (runtime = given) } },
    logger: { info: ignore, warn: ignore, error: ignore },
    argv: [],
    env: {},
  });
  try {
    const [element] = runtime.config.registries;
    const registry = await runtime.extensions.get('registries', element.scheme)(element, runtime);
    try {
      if (!registry.definitions) throw new Error(`${redactAddress(address)} has no metadata report.`);
      const found: PublishedDefinition[] = [];
      for (const name of names.length > 0 ? names : [undefined]) found.push(...(await registry.definitions(name)));
      return found;
    } finally {
      await registry.close();
    }
  } finally {
    await app.close();
  }
}
