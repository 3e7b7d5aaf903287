import { existsSync, readFileSync } from 'node:fs';

function ticks() {
  const counts = readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).slice(1).map(Number);
  return { all: counts.reduce((sum, count) => sum + count), stolen: counts[7] };
}

/** The function that it returns gives the share of CPU time that a virtual machine's host has withheld since. Linux only. */
export function watchStolenTime() {
  if (!existsSync('/proc/stat')) return () => 0;
  const before = ticks();
  return () => {
    const now = ticks();
    return (now.stolen - before.stolen) / (now.all - before.all);
  };
}
