// Draws docs/throughput.svg from the last run of the calls suite.
import { readFileSync, writeFileSync } from 'node:fs';
import { root } from '../scripts/shell.mjs';
import { formatNumber } from './lib/rounds.mjs';

const [WIDTH, LABEL, BAR, ROW] = [720, 90, 540, 20];

const parts = [];
let y = 8;
for (const { name, figures } of JSON.parse(readFileSync(`${root}/.cache/bench/calls.json`, 'utf8')).filter(
  (row) => row.figures,
)) {
  // The floor has no codec, and would dwarf the rest.
  const bars = Object.entries(figures)
    .filter(([contender]) => contender !== 'floor')
    .sort(([, a], [, b]) => b - a);
  parts.push(`<text x="8" y="${(y += ROW)}" font-weight="bold">${name.split(':')[0]} (calls per second)</text>`);
  for (const [contender, value] of bars) {
    const length = Math.max(1, Math.round((value / bars[0][1]) * BAR));
    y += ROW;
    parts.push(
      `<text x="${LABEL - 8}" y="${y}" text-anchor="end">${contender}</text>`,
      `<rect x="${LABEL}" y="${y - 12}" width="${length}" height="15" fill="${contender === 'beanwire' ? '#2e7d32' : '#9aa5b1'}"/>`,
      `<text x="${LABEL + length + 6}" y="${y}">${formatNumber(value)}</text>`,
    );
  }
  y += 12;
}
const head = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y}" font-family="sans-serif" font-size="13">`;
writeFileSync(
  `${root}/docs/throughput.svg`,
  [head, '<rect width="100%" height="100%" fill="white"/>', ...parts, '</svg>\n'].join('\n'),
);
