export const sleep = (milliseconds: number) => new Promise<void>((resolve) => setTimeout(resolve, milliseconds));

/** Retries until `check` neither throws nor returns false. */
export async function eventually<T>(check: () => T | Promise<T>, timeout = 20_000): Promise<T> {
  const deadline = Date.now() + timeout;
  for (;;) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`Still false after ${timeout} ms: ${check}`);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(15);
  }
}

/** What a promise rejects with. Fails if it resolves. */
export function failureOf(promise: PromiseLike<unknown>): Promise<any> {
  return Promise.resolve(promise).then(
    (value) => Promise.reject(new Error(`Expected a failure, got ${String(value)}`)),
    (error) => error,
  );
}

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((given) => (resolve = given));
  return { promise, resolve };
}

const fileCleanups: (() => unknown)[] = [];
let cleanups = fileCleanups;

/** Runs after the current test; or, if called in a beforeAll, after the file. The last one given runs first. */
export function onCleanup(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

/** What `make` starts is cleaned up after the file, even if a test calls it. */
export function untilFileEnds<T>(make: () => T): T {
  const current = cleanups;
  cleanups = fileCleanups;
  try {
    return make();
  } finally {
    cleanups = current;
  }
}

async function runAll(list: (() => unknown)[]): Promise<void> {
  while (list.length > 0) await list.pop()!();
}

beforeEach(() => void (cleanups = []));
afterEach(() => runAll(cleanups).finally(() => (cleanups = fileCleanups)));
afterAll(() => runAll(fileCleanups));
