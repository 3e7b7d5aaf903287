// Compiles packages/* into dist/.
import { existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { root, run } from './shell.mjs';

// The compiler would trust its record of the last build, and write nothing.
if (!existsSync(`${root}/dist`)) rmSync(`${root}/.cache/build.tsbuildinfo`, { force: true });

run(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')]);
run(process.execPath, [`${root}/scripts/write-xsd.mjs`]);
