// Builds each released commit from git history, and has it call, and be called by, this build on every protocol.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root, run } from './shell.mjs';

const RELEASES = ['01eb6983b9750944179cbdf8c0a7d5426a8910d0'];
const PEER = join(root, 'scripts/release-peer.cjs');

/** With the dependencies that it was released with. */
function build(commit) {
  const folder = join(root, '.cache/releases', commit);
  const stamp = join(folder, '.built');
  if (existsSync(stamp)) return folder;
  mkdirSync(folder, { recursive: true });
  run('git', ['archive', '--output', join(folder, 'source.tar'), commit]);
  run('tar', ['-xf', 'source.tar'], { cwd: folder });
  run(process.execPath, ['scripts/ready.mjs'], { cwd: folder });
  writeFileSync(stamp, '');
  return folder;
}

/** They find each other through the local registry, so its entries are checked too. */
async function check(providerBuild, consumerBuild) {
  const registry = mkdtempSync(join(tmpdir(), 'beanwire-release-'));
  const provider = spawn(process.execPath, [PEER, 'serve', providerBuild, registry], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.on('exit', () => {
    provider.kill('SIGKILL');
    rmSync(registry, { recursive: true, force: true });
  });
  const exit = once(provider, 'exit');
  await Promise.race([once(provider.stdout, 'data'), exit]);
  run(process.execPath, [PEER, 'call', consumerBuild, registry], { timeout: 120_000 });
  provider.kill('SIGTERM');
  const [code, signal] = await exit;
  if (code !== 0) throw new Error(`The provider ended with ${code ?? signal}.`);
}

for (const commit of RELEASES) {
  const released = build(commit);
  console.log(`This build calls ${commit.slice(0, 7)}:`);
  await check(released, root);
  console.log(`${commit.slice(0, 7)} calls this build:`);
  await check(root, released);
}
