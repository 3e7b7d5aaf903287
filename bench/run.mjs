// Usage: npm run bench -- [SUITE...] [--quick] [--only WORD,WORD]... [--base FOLDER]
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { install, root } from '../scripts/shell.mjs';
import { UsageError } from './lib/choice.mjs';
import { formatNumber } from './lib/rounds.mjs';
import { watchStolenTime } from './lib/stolen-time.mjs';

/** These run only when named: they take minutes, or need Java, Linux or another checkout. */
const ON_REQUEST = ['soak', 'java', 'overload', 'memory', 'versus'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    quick: { type: 'boolean', default: false },
    only: { type: 'string', multiple: true },
    base: { type: 'string' },
  },
});
const known = readdirSync(`${root}/bench/suites`)
  .filter((file) => file.endsWith('.mjs'))
  .map((file) => file.slice(0, -'.mjs'.length));
const chosen = positionals.includes('all')
  ? known.filter((name) => name !== 'versus' || values.base)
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
try {
  for (const name of chosen) await runSuite(name);
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  console.error(error.message);
  process.exit(2);
}

async function runSuite(name) {
  console.log(`\n${name}`);
  const stolenShare = watchStolenTime();
  const suite = (await import(`./suites/${name}.mjs`)).default;
  const rows = [];
  for await (const row of await suite(values)) {
    rows.push(row);
    const { name: title, value, target, atMost, detail } = row;
    const isMet = target === undefined || (atMost ? value <= target : value >= target);
    const aim = target === undefined ? '' : ` (${atMost ? 'at most' : 'at least'} ${target})`;
    console.log(`  ${isMet ? 'ok  ' : 'MISS'} ${title}: ${formatNumber(value)}${aim}\n       ${detail}`);
    if (!isMet) process.exitCode = 1;
  }
  const stolen = stolenShare();
  if (stolen > 0.05)
    console.log(`  The host held back ${Math.round(stolen * 100)}% of the CPU time, which distorts ratios.`);
  // The charts need a whole run.
  if (!values.only) writeFileSync(`${root}/.cache/bench/${name}.json`, JSON.stringify(rows, null, 2));
}
