// Compiles packages/* into dist/.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { root, run } from './shell.mjs';

const dist = join(root, 'dist');
const LAYER_IMPORT = /(from |import\(|require\()(['"])#([a-z-]+)([\w/-]*)\2/g;

// The compiler would trust its record of the last build, and write nothing.
if (!existsSync(dist)) rmSync(`${root}/.cache/build.tsbuildinfo`, { force: true });

run(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')]);
for (const name of readdirSync(dist, { recursive: true })) {
  const stem = /^(.*?)(\.js|\.d\.ts)$/.exec(name)?.[1];
  if (stem === undefined) continue;
  if (existsSync(join(root, 'packages', `${stem}.ts`))) spellOutLayers(join(dist, name));
  else rmSync(join(dist, name));
}
run(process.execPath, [`${root}/scripts/write-xsd.mjs`]);

/** Users' tools need not know of `#core`: TypeScript's `node10` resolution, for one, cannot follow it. */
function spellOutLayers(file) {
  const text = readFileSync(file, 'utf8');
  const spelled = text.replace(LAYER_IMPORT, (_, keyword, quote, layer, entry) => {
    const path = relative(dirname(file), join(dist, layer, 'src', entry)).replaceAll(sep, '/');
    return `${keyword}${quote}${path.startsWith('.') ? path : `./${path}`}${quote}`;
  });
  if (spelled !== text) writeFileSync(file, spelled);
}
