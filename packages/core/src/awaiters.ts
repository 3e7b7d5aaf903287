/** Each error's stack as it first came. One error may fail many calls, and must not collect the frames of all. */
const ownStacks = new WeakMap<object, string>();

/**
 * Throws the error again, with the functions that await the call added to its stack. V8 finds them only from within the
 * chain of promises that they wait for, and an error that is made in a socket's or a timer's callback is outside it. The
 * frames up to `handler` are left out.
 */
export function nameAwaiters(error: unknown, handler: (error: unknown) => unknown = nameAwaiters): never {
  try {
    const failure = error as Error;
    const own = ownStacks.get(failure) ?? failure.stack;
    if (typeof own === 'string') {
      const here = { stack: '' };
      Error.captureStackTrace(here, handler);
      const frames = here.stack
        .split('\n')
        .slice(1)
        .filter((line) => !line.includes('node:internal') && !own.includes(line));
      ownStacks.set(failure, own);
      failure.stack = [own, ...frames].join('\n');
    }
  } catch {
    // What was thrown is frozen, or is no object. It still has to reach the caller.
  }
  throw error;
}
