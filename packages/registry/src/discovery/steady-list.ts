import { isDeepStrictEqual } from 'node:util';
import type { Following, ListListener } from '#extensions';

/**
 * Follows a store's list. What cut us off, such as a partition or a loss of the server's data, may have unlisted others
 * too. So those that vanished in an outage stay for `settling` milliseconds. An unchanged entry stays the same object.
 */
export function followSteadily<T>(
  follow: (listener: ListListener<T>) => Following,
  index: (list: readonly T[]) => Map<string, T>,
  settling: number,
  listener: (entries: ReadonlyMap<string, T>) => void,
): Following {
  let entries = new Map<string, T>();
  let awaited = new Map<string, T>();
  let timer: NodeJS.Timeout | undefined;
  const giveUp = (): void => {
    if (awaited.size === 0) return;
    entries = new Map([...entries].filter(([key]) => !awaited.delete(key)));
    listener(entries);
  };
  const following = follow((list, afterOutage) => {
    if (afterOutage) {
      awaited = new Map(entries);
      clearTimeout(timer);
      timer = setTimeout(giveUp, settling).unref();
    }
    const latest = index(list);
    for (const [key, entry] of latest) {
      awaited.delete(key);
      if (isDeepStrictEqual(entries.get(key), entry)) latest.set(key, entries.get(key)!);
    }
    listener((entries = new Map([...latest, ...awaited])));
  });
  return {
    ready: following.ready,
    stop() {
      clearTimeout(timer);
      following.stop();
    },
  };
}
