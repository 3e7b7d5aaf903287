import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { root, run } from '../../scripts/shell.mjs';

const PROMTOOL = `${root}/interop/target/promtool`;

const locate = (command) =>
  spawnSync('sh', ['-c', 'command -v "$1"', 'sh', command], { encoding: 'utf8' }).stdout.trim();

/** Leaves promtool at target/promtool: the one on PATH, or else Debian's. Installing that would start Prometheus. */
export default function obtainPromtool() {
  if (existsSync(PROMTOOL)) return;
  const folder = `${PROMTOOL}.unpacked`;
  for (const leftover of [PROMTOOL, folder]) rmSync(leftover, { recursive: true, force: true });
  mkdirSync(`${root}/interop/target`, { recursive: true });
  if (locate('promtool')) return symlinkSync(locate('promtool'), PROMTOOL);
  if (!locate('apt-get')) throw new Error('Put promtool, which comes with Prometheus, on PATH.');
  if (process.getuid() === 0) run('apt-get', ['update', '-qq']);
  mkdirSync(folder);
  // Debian 12 has it in the server's package; later releases give it one of its own.
  const candidate = spawnSync('apt-cache', ['show', 'promtool'], { encoding: 'utf8' }).stdout;
  run('apt-get', ['download', '-qq', /^Filename:/m.test(candidate) ? 'promtool' : 'prometheus'], { cwd: folder });
  run('dpkg-deb', ['-x', `${folder}/${readdirSync(folder)[0]}`, folder]);
  renameSync(`${folder}/usr/bin/promtool`, PROMTOOL);
  rmSync(folder, { recursive: true });
}
