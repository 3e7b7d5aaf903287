import { performance } from 'node:perf_hooks';
import { nextTick } from 'node:process';
import { afterReads } from '#core';

/** All that scheduling knows of the event loop, so that a test can put a simulated one in its place. */
export interface Clock {
  /** In milliseconds. */
  now(): number;
  /** Runs `work` once the promises that can go on without waiting have done so. */
  afterPromises(work: () => void): void;
  /** Runs `work` once the sockets that are ready have been read. */
  afterReads(work: () => void): void;
  /** It does not keep the process alive. */
  after(milliseconds: number, work: () => void): void;
}

const settled = Promise.resolve();

export const eventLoop: Clock = {
  now: () => performance.now(),
  // A tick that is queued from a microtask runs once all microtasks have.
  afterPromises: (work) => void settled.then(() => nextTick(work)),
  afterReads,
  after: (milliseconds, work) => void setTimeout(work, milliseconds).unref(),
};
