import { formatNumber } from '../lib/rounds.mjs';
import { OURS, THEIRS } from '../lib/svg.mjs';

const [LABEL, BAR, ROW] = [90, 540, 20];

/** Bars of calls per second, in a group for each workload. */
export function drawThroughput(rows) {
  const parts = [];
  let y = 8;
  for (const { name, figures } of rows.filter((row) => row.figures)) {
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
        `<rect x="${LABEL}" y="${y - 12}" width="${length}" height="15" fill="${contender === 'beanwire' ? OURS : THEIRS}"/>`,
        `<text x="${LABEL + length + 6}" y="${y}">${formatNumber(value)}</text>`,
      );
    }
    y += 12;
  }
  return { height: y, parts };
}
