import { writeFileSync } from 'node:fs';

export const WIDTH = 720;
export const OURS = '#2e7d32';
export const THEIRS = '#9aa5b1';

export function writeSvg(file, height, parts) {
  const head = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="13">`;
  writeFileSync(file, [head, '<rect width="100%" height="100%" fill="white"/>', ...parts, '</svg>\n'].join('\n'));
}
