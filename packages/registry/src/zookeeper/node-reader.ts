import { Duty } from './duty';
import type { Link } from './link';
import type { Session } from './session';

/** A listener's hold on something that is followed. */
export interface Following {
  /** Resolves once the listener has been called, or the server is known to be down. It rejects if reading is refused. */
  readonly ready: Promise<void>;
  stop(): void;
}

/** The latest value of one node, for any number of listeners. */
class Watch<T> {
  readonly listeners = new Set<(value: T) => void>();
  readonly duty: Duty;
  latest: { readonly value: T } | undefined;

  constructor(session: Session, path: string, read: (link: Link) => Promise<T>) {
    this.duty = new Duty(session, path, 'read', async (link) => {
      const value = await read(link);
      if (this.latest && isSame(this.latest.value, value)) return;
      this.latest = { value };
      for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener(value);
    });
  }
}

function isSame(one: unknown, other: unknown): boolean {
  if (!Array.isArray(one) || !Array.isArray(other)) return one === other;
  return one.length === other.length && one.every((name, index) => name === other[index]);
}

/** Follows nodes across outages. Listeners hear only of real changes, and never of one that a lost link suggests. */
export class NodeReader {
  private readonly texts = new Map<string, Watch<string | undefined>>();
  private readonly lists = new Map<string, Watch<readonly string[]>>();

  constructor(private readonly session: Session) {}

  /** The text is undefined while the node does not exist. */
  text(path: string, listener: (text: string | undefined) => void): Following {
    const read = async (link: Link): Promise<string | undefined> => (await link.read(path, true))?.text;
    return this.join(this.texts, path, listener, () => new Watch(this.session, path, read));
  }

  /**
   * Follows a node's ephemeral children. What broke our link, such as a partition or a loss of the server's data,
   * may have ended their owners' sessions. So those that vanished meanwhile stay listed until they had time to come back.
   */
  members(path: string, listener: (names: readonly string[]) => void): Following {
    const { session } = this;
    return this.join(this.lists, path, listener, () => {
      let lastLink = session.link;
      let awaited = new Set<string>();
      let timer: NodeJS.Timeout | undefined;
      const watch = new Watch<readonly string[]>(session, path, async (link) => {
        const names = (await link.children(path, true)) ?? [];
        if (link !== lastLink) {
          lastLink = link;
          awaited = new Set(watch.latest?.value);
          clearTimeout(timer);
          timer = setTimeout(() => {
            if (awaited.size > 0) void watch.duty.runOrWarn();
            awaited.clear();
          }, session.settling).unref();
        }
        for (const name of names) awaited.delete(name);
        return [...names, ...awaited].sort();
      });
      return watch;
    });
  }

  private join<T>(
    watches: Map<string, Watch<T>>,
    path: string,
    given: (value: T) => void,
    create: () => Watch<T>,
  ): Following {
    const watch = watches.get(path) ?? create();
    const listener = (value: T): void => given(value);
    watches.set(path, watch);
    watch.listeners.add(listener);
    if (watch.latest) listener(watch.latest.value);
    return {
      ready: watch.latest ? Promise.resolve() : watch.duty.run(),
      stop() {
        if (!watch.listeners.delete(listener) || watch.listeners.size > 0) return;
        watch.duty.stop();
        watches.delete(path);
      },
    };
  }
}
