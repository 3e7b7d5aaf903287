// Writes docs/options.md from the config model. With --check, only fails if the page is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { MEANINGS } from './option-meanings.mjs';
import { root } from './shell.mjs';

const { attributesOf, DEFAULTS, kebabCase, MODEL, traitsOf } = createRequire(import.meta.url)('../dist/config/src');

/** These share most of their options, so they share a table. */
const CALL_ELEMENTS = ['provider', 'service', 'consumer', 'reference', 'method'];
const GROUPS = [
  ...Object.keys(MODEL)
    .filter((kind) => ![...CALL_ELEMENTS, 'argument'].includes(kind))
    .map((kind) => [kind]),
  CALL_ELEMENTS,
  ['argument'],
];

function meaningOf(kind, name) {
  const meaning = MEANINGS[`${kind}.${name}`] ?? MEANINGS[name];
  if (!meaning) throw new Error(`${kind}.${name} is neither inert nor in scripts/option-meanings.mjs.`);
  // The defaults are those of calls, not of a registry's timeout or check.
  const hasDefault = name in DEFAULTS && ['application', 'protocol', ...CALL_ELEMENTS].includes(kind);
  return hasDefault ? `${meaning}. Default: \`${DEFAULTS[name]}\`` : meaning;
}

function describeValue({ type, choices, expected }) {
  if (choices) return choices.map((choice) => `\`${choice}\``).join(', ');
  return (
    /milliseconds|bytes/.exec(expected)?.[0] ?? (type === 'text' && expected !== 'text' ? 'boolean or text' : type)
  );
}

function section(kinds) {
  const rows = new Map();
  const inert = new Map();
  for (const kind of kinds) {
    for (const { name, schema } of attributesOf(kind).values()) {
      const traits = traitsOf(schema);
      const [table, key, entry] = traits.inert
        ? [inert, traits.inert, `\`${name}\``]
        : [rows, `| \`${name}\` | ${describeValue(traits)} | ${meaningOf(kind, name)} |`, kind];
      table.set(key, new Set(table.get(key)).add(entry));
    }
  }
  const isShared = kinds.length > 1;
  const lines = [...rows]
    .sort()
    .map(([row, on]) => (isShared ? `${row} ${on.size === kinds.length ? 'all' : [...on].join(', ')} |` : row));
  const head = isShared
    ? ['| Option | Value | Meaning | On |', '|---|---|---|---|']
    : ['| Option | Value | Meaning |', '|---|---|---|'];
  const warnings = [...inert].map(([reason, names]) => `- ${[...names].join(', ')}: ${reason}.`);
  return [
    `## ${kinds.map(kebabCase).join(', ')}`,
    '',
    ...head,
    ...lines,
    ...(warnings.length > 0 ? ['', 'Accepted with a warning:', '', ...warnings] : []),
    '',
  ];
}

const page = [
  '# Options',
  '',
  'Written from the config model by `node scripts/option-reference.mjs`. Code spells the names as they are here; XML and',
  'properties also take kebab case. Every element also takes free `parameters`. [configuration.md](configuration.md) has the',
  'sources and their order.',
  '',
  ...GROUPS.flatMap(section),
].join('\n');

const file = `${root}/docs/options.md`;
if (!process.argv.includes('--check')) writeFileSync(file, page);
else if (readFileSync(file, 'utf8') !== page)
  throw new Error('docs/options.md is out of date. Run node scripts/option-reference.mjs.');
