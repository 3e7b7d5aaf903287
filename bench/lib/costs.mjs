// Methods that take time. Every contender runs the same ones, and none of them looks whether its caller has left.
import { setTimeout as sleep } from 'node:timers/promises';

const KINDS = {
  /** It spins by the clock, so that a machine's changing speed does not change the capacity. */
  cpu:
    ({ ms }) =>
    () => {
      const end = performance.now() + ms;
      while (performance.now() < end);
    },
  /** Like a database's pool, it serves its waiters in order, however many there are. */
  pool({ ms, size }) {
    const waiters = [];
    let free = size;
    return async () => {
      if (free > 0) free--;
      else await new Promise((resolve) => waiters.push(resolve));
      await sleep(ms);
      if (waiters.length > 0) waiters.shift()();
      else free++;
    };
  },
  wait:
    ({ ms }) =>
    () =>
      sleep(ms),
};

let started = 0;

/** How many calls have reached a costly method in this process. */
export const callsStarted = () => started;

/** `cost` is `{ kind, ms }`, and for a pool also its `size`. */
export function costlyEcho(cost) {
  const spend = KINDS[cost.kind](cost);
  return async (value) => {
    started++;
    await spend();
    return value;
  };
}
