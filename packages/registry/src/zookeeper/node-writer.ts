import { Duty, showNode } from './duty';
import type { Link } from './link';
import type { Session } from './session';

/** A server drops the connection of a client that sends more than its `jute.maxbuffer`, 1 MiB by default. */
const MAX_NODE_BYTES = 1_000_000;

/** A hold on a node that is to exist. */
export interface KeptNode {
  /** Resolves once it is written, or the server is known to be down. It rejects if writing is refused. */
  readonly ready: Promise<void>;
  /** Removes it, now or when the server is back. */
  remove(): Promise<void>;
  /** Stops looking after it. */
  abandon(): void;
}

/** One node, and what it should be. */
class Entry {
  holders = 0;
  text = '';
  readonly duty: Duty;
  /** What was last made sure of, and over which link. */
  private claimed: { readonly link: Link; readonly text: string } | undefined;

  constructor(
    session: Session,
    private readonly path: string,
    private readonly ephemeral: boolean,
    private readonly forget: () => void,
  ) {
    this.duty = new Duty(session, path, 'write', (link) => (this.holders > 0 ? this.put(link) : this.remove(link)));
  }

  private async put(link: Link): Promise<void> {
    const { path, ephemeral, text } = this;
    // A static entry is its operator's to remove, so it is not watched.
    const found = await link.read(path, ephemeral);
    if (!found) await link.create(path, text, ephemeral);
    else if (ephemeral && !found.owned) {
      // An old session's node would vanish with that session. But one that took ours is alive, and a fight has no end.
      if (this.claimed?.link !== link || this.claimed.text !== text) await link.takeOver(path, text);
    } else if (found.text !== text) await link.write(path, text, found.version);
    this.claimed = { link, text };
  }

  private async remove(link: Link): Promise<void> {
    this.claimed = undefined;
    if (!this.ephemeral || (await link.read(this.path))?.owned) await link.remove(this.path);
    if (this.holders === 0) this.forget();
  }
}

/** Keeps nodes in existence, whatever happens to the session or to the server's data. */
export class NodeWriter {
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly session: Session) {}

  /** A node that is kept twice has the later text, and stays until both let go. */
  keep(path: string, text: string, ephemeral: boolean): KeptNode {
    const size = Buffer.byteLength(path) + Buffer.byteLength(text);
    if (size > MAX_NODE_BYTES)
      throw new Error(`Cannot write ${showNode(path)}: it has ${size} bytes, over the limit of ${MAX_NODE_BYTES}.`);
    const forget = (): void => {
      entry.duty.stop();
      if (this.entries.get(path) === entry) this.entries.delete(path);
    };
    const entry: Entry = this.entries.get(path) ?? new Entry(this.session, path, ephemeral, forget);
    this.entries.set(path, entry);
    entry.holders++;
    entry.text = text;
    let held = true;
    const wasLast = (): boolean => {
      if (!held) return false;
      held = false;
      return --entry.holders === 0;
    };
    return {
      ready: entry.duty.run(),
      remove: async () => (wasLast() ? entry.duty.runOrWarn() : undefined),
      abandon: () => void (wasLast() && forget()),
    };
  }
}
