import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** Errors that say "not by this loader". Node 20 gives the assertion for a `require` of what `import` just refused. */
const WRONG_LOADER =
  /^(ERR_REQUIRE_ESM|ERR_INTERNAL_ASSERTION|ERR_REQUIRE_ASYNC_MODULE|ERR_UNKNOWN_FILE_EXTENSION|ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING\w*)$/;

/**
 * Loads a user's file the way that the user's own imports do. tsx and jest keep `import` and `require` apart, so the
 * wrong one would make a second copy of every class.
 */
export class ModuleLoader {
  private readonly esmFolders = new Map<string, boolean>();

  async load(file: string): Promise<unknown> {
    const extension = extname(file);
    const isEsm = extension.startsWith('.m') || (!extension.startsWith('.c') && this.isEsmFolder(dirname(file)));
    const loaders = [() => import(pathToFileURL(file).href), () => requireFile(file)];
    const [preferred, other] = isEsm ? loaders : loaders.reverse();
    try {
      return await preferred();
    } catch (error) {
      if (!isWrongLoader(error)) throw error;
    }
    try {
      return await other();
    } catch (error) {
      if (!isWrongLoader(error)) throw error;
      const remedy = extension.includes('ts')
        ? 'Run the program with a TypeScript loader such as tsx, or scan the compiled files.'
        : 'Under jest, ES modules need --experimental-vm-modules.';
      throw new Error(`this process cannot load ${extension} files. ${remedy}`, { cause: error });
    }
  }

  private isEsmFolder(folder: string): boolean {
    let isEsm = this.esmFolders.get(folder);
    if (isEsm === undefined) {
      const manifest = join(folder, 'package.json');
      if (existsSync(manifest))
        isEsm =
          (JSON.parse(readFileSync(manifest, 'utf8').replace(/^\uFEFF/, '')) as { type?: string }).type === 'module';
      else isEsm = dirname(folder) !== folder && this.isEsmFolder(dirname(folder));
      this.esmFolders.set(folder, isEsm);
    }
    return isEsm;
  }
}

function requireFile(file: string): unknown {
  try {
    return require(file);
  } catch (error) {
    // With no TypeScript hook, Node reads the file as JavaScript. Under jest, the table of hooks is empty.
    const hooks = require.extensions as Record<string, unknown> | undefined;
    const lacksHook =
      /\.[cm]?tsx?$/.test(file) && hooks?.['.js'] && !hooks['.ts'] && (error as Error)?.name === 'SyntaxError';
    throw lacksHook ? Object.assign(error as Error, { code: 'ERR_UNKNOWN_FILE_EXTENSION' }) : error;
  }
}

function isWrongLoader(error: unknown): boolean {
  return WRONG_LOADER.test(String((error as NodeJS.ErrnoException | undefined)?.code));
}
