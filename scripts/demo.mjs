// Runs the provider and the consumer of examples/ as two processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { root } from './shell.mjs';

function start(name, ...args) {
  const child = spawn(process.execPath, ['--import', 'tsx', `examples/${name}/main.ts`, ...args], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: child.stdout }).on('line', (line) => console.log(`${name} | ${line}`));
  return { child, lines, exit: once(child, 'close').then(([code]) => code ?? 1) };
}

// Any free port, in case 20880 is taken. The consumer finds it through the registry.
const provider = start('provider', '-Ddubbo.protocol.port=-1');
const exported = new Promise((resolve) =>
  provider.lines.on('line', (line) => line.includes('Exported') && resolve(true)),
);
try {
  const isUp = await Promise.race([exported, provider.exit.then(() => false)]);
  process.exitCode = isUp ? await start('consumer').exit : 1;
} finally {
  provider.child.kill('SIGTERM');
  await provider.exit;
}
