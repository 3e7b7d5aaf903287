// Usage: npm run bench -- [SUITE...] [--quick]
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { install, root } from '../scripts/shell.mjs';
import { formatNumber } from './lib/rounds.mjs';
import { watchStolenTime } from './lib/stolen-time.mjs';

/** These run only when named: one takes five minutes, and the other needs Java and Linux. */
const ON_REQUEST = ['soak', 'java'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean', default: false } },
});
const known = readdirSync(`${root}/bench/suites`)
  .filter((file) => file.endsWith('.mjs'))
  .map((file) => file.slice(0, -'.mjs'.length));
const chosen = positionals.includes('all')
  ? known
  : positionals.length > 0
    ? positionals
    : known.filter((name) => !ON_REQUEST.includes(name));
const unknown = chosen.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from: all, ${known.join(', ')}.`);
  process.exit(2);
}

install(`${root}/bench`);
mkdirSync(`${root}/.cache/bench`, { recursive: true });
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}${values.quick ? ', quick rounds' : ''}`);
for (const name of chosen) {
  console.log(`\n${name}`);
  const stolenShare = watchStolenTime();
  const rows = await (await import(`./suites/${name}.mjs`)).default(values);
  for (const { name: title, value, target, atMost, detail } of rows) {
    const isMet = target === undefined || (atMost ? value <= target : value >= target);
    const aim = target === undefined ? '' : ` (${atMost ? 'at most' : 'at least'} ${target})`;
    console.log(`  ${isMet ? 'ok  ' : 'MISS'} ${title}: ${formatNumber(value)}${aim}\n       ${detail}`);
    if (!isMet) process.exitCode = 1;
  }
  const stolen = stolenShare();
  if (stolen > 0.05)
    console.log(`  The host held back ${Math.round(stolen * 100)}% of the CPU time, which distorts ratios.`);
  writeFileSync(`${root}/.cache/bench/${name}.json`, JSON.stringify(rows, null, 2));
}
