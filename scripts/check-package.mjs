// Installs beanwire as a user would, from the tarball and from git, and runs an application outside the checkout.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root, run } from './shell.mjs';

const work = mkdtempSync(join(tmpdir(), 'beanwire-package-'));
process.on('exit', () => rmSync(work, { recursive: true, force: true }));
const capture = (command, args, cwd) =>
  run(command, args, { cwd, stdio: ['ignore', 'pipe', 'pipe'], env: { ...process.env, TMPDIR: work } });
const { version, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

for (const lock of ['package-lock.json', 'bench/package-lock.json', 'interop/package-lock.json']) {
  assert.doesNotMatch(readFileSync(join(root, lock), 'utf8'), /"resolved"/, `${lock} names a package registry`);
}

capture('npm', ['pack', '--pack-destination', work], root);
const sources = { tarball: join(work, `beanwire-${version}.tgz`), git: `git+${pathToFileURL(root)}` };

for (const [name, source] of Object.entries(sources)) {
  const app = join(work, name);
  cpSync(join(root, 'scripts/package-app'), app, { recursive: true });
  capture(
    'npm',
    ['install', source, 'zod', ...['typescript', '@types/node'].map((tool) => `${tool}@${devDependencies[tool]}`)],
    app,
  );
  // Without skipLibCheck: our declarations must hold in a user's strictest build.
  capture('npx', ['tsc'], app);
  assert.equal(capture('node', ['out/main.js'], app), 'Hello, Ada\nHello, XML\none copy: true\n');
  const report = JSON.parse(capture('npx', ['beanwire', 'check', 'consumer.xml', '--json'], app));
  assert.deepEqual(
    report.references.map((each) => each.interface),
    ['org.example.Greeter'],
  );
  console.log(`The application runs against the ${name} install.`);
}
