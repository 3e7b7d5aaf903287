import type { Following } from '#extensions';

interface Watch<News extends unknown[]> {
  readonly listeners: Set<(...news: News) => void>;
  following?: Following;
  latest?: News;
}

/** Follows each thing once, for any number of listeners. One that joins later is told the latest news at once. */
export class SharedWatches<News extends unknown[]> {
  private readonly watches = new Map<string, Watch<News>>();

  join(key: string, given: (...news: News) => void, start: (tell: (...news: News) => void) => Following): Following {
    const watch = this.watches.get(key) ?? { listeners: new Set() };
    const { listeners } = watch;
    const following = (watch.following ??= start((...news) => {
      watch.latest = news;
      for (const each of [...listeners]) if (listeners.has(each)) each(...news);
    }));
    // One function may join twice, and each hold must end by itself.
    const listener = (...news: News): void => given(...news);
    this.watches.set(key, watch);
    listeners.add(listener);
    if (watch.latest) listener(...watch.latest);
    return {
      // An earlier refusal is over once there is news.
      ready: watch.latest ? following.ready.catch(() => undefined) : following.ready,
      stop: () => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        following.stop();
        this.watches.delete(key);
      },
    };
  }
}
