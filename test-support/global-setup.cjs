const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

/** Gives the run a temporary folder of its own, so that no test meets a developer's local registry. */
module.exports = function globalSetup() {
  const folder = mkdtempSync(join(tmpdir(), 'beanwire-test-'));
  process.env.TMPDIR = folder;
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
};
