import type { Socket } from 'node:net';
import { afterReads, formatAddress, heapSize, RpcError, ValueBudget } from '#core';
import type { Runtime } from '#extensions';
import { budgetOf, connectionLimitOf, type MemoryBudget } from './budget';
import { ReplyGate } from './reply-gate';

/** What a call counts for besides its message. */
export const CALL_OVERHEAD = 1024;
/** A connection may hold this much whatever the others do, so that a small call always gets through. */
const ALLOWANCE = 16 * 1024;
/** A connection that holds no more than this may use the reserve. */
const MODEST = 1024 * 1024;
/** A budget with its reserve, as a multiple of it. */
const WITH_RESERVE = 1.25;
/** Refusing a reply of this size would save next to nothing. */
export const SHORT_REPLY = 4096;
/** With this much of replies unread, a connection is backlogged. The second applies once memory is getting scarce. */
const [BACKLOG, SHORT_BACKLOG] = [32 * 1024 * 1024, 2 * 1024 * 1024];
/** A peer is stalled if in this many sweeps in a row it has moved less than this share of what is in transit. */
const [STALLED_SWEEPS, LEAST_PROGRESS] = [2, 1 / 128];

/**
 * What memory is wanted for. A reply that a consumer has `received` has cost the most already, so it may use the reserve.
 * A `copy` of messages that are counted too takes room from the process, but not from the connection's own limit.
 */
export type Purpose = 'request' | 'reply' | 'stream' | 'received' | 'copy';

/** The bytes that one connection holds, within its own limit and the process's budget. */
export class MemoryAccount {
  used = 0;
  /** @internal */
  inTransit = 0;
  /** @internal */
  readonly gate: ReplyGate = new ReplyGate(this);
  private unsentReplies = 0;
  private copies = 0;
  private readonly sockets = new Set<Socket>();
  private closed = false;
  private moved = 0;
  private slowSweeps = 0;
  /** The methods whose replies were refused in this turn of the event loop, with their sizes. */
  private refusedReplies: Map<object, number> | undefined = undefined;

  constructor(
    readonly budget: MemoryBudget,
    readonly limit: number,
    readonly maxDecodedSize?: number,
    private readonly warn?: (message: string) => void,
  ) {}

  /** @internal */
  get stalled(): boolean {
    return this.slowSweeps >= STALLED_SWEEPS && this.inTransit > ALLOWANCE;
  }

  /** @internal */
  get backlogged(): boolean {
    const { budget } = this;
    return this.unsentReplies > Math.min(this.limit / 4, budget.used > budget.limit / 2 ? SHORT_BACKLOG : BACKLOG);
  }

  /** Whether less than a quarter is left, here or of the process's budget while this is among the causes. */
  get tight(): boolean {
    const { budget, used } = this;
    return used > this.limit * 0.75 || (budget.used > budget.limit * 0.75 && used > Math.min(MODEST, this.limit / 4));
  }

  /** Names a socket of this connection. Its traffic counts as progress, and it is closed if the peer stalls. */
  watch(socket: Socket): void {
    this.budget.spenders.add(this);
    this.sockets.add(socket);
    socket.once('close', () => {
      this.sockets.delete(socket);
      if (this.sockets.size === 0) this.budget.forget(this);
    });
  }

  /** The error to refuse with if `bytes` more do not fit. `whole` is the size that the message has with them. */
  shortage(bytes: number, purpose: Purpose, whole = bytes): RpcError | undefined {
    const { budget } = this;
    return this.used + bytes <= this.limit && budget.used + bytes <= budget.limit
      ? undefined
      : this.findRoom(bytes, purpose, whole);
  }

  /** Counts memory that is freed whatever the peer does. It is given back by a negative amount. */
  add(bytes: number): void {
    this.used += bytes;
    this.budget.used += bytes;
  }

  /** Counts memory that only the peer's progress frees, or the connection's end. */
  addInTransit(bytes: number, purpose?: Purpose): void {
    if (this.closed) return;
    if (purpose === 'reply') this.unsentReplies += bytes;
    else if (purpose === 'copy') this.copies += bytes;
    if (this.inTransit <= ALLOWANCE) this.slowSweeps = 0;
    this.inTransit += bytes;
    this.add(bytes);
    if (bytes > 0) this.budget.watch();
    else this.gate.check();
  }

  /** For decoding a request that is kept while its call runs. Its taker gives back what it has `reserved`. */
  valuesOfRequest(): ValueBudget {
    return new ValueBudget('request', this.maxDecodedSize, this.reserveValues);
  }

  /** For decoding a reply or an item, which is handed to the program at once. */
  valuesOf(what: 'request' | 'reply'): ValueBudget {
    return new ValueBudget(what, this.maxDecodedSize);
  }

  /** Throws if there is no room for an encoded reply of that method. */
  admitReply(method: object, bytes: number): void {
    this.gate.noteReply(method, bytes);
    if (bytes > SHORT_REPLY) this.admitLongReply(method, bytes);
  }

  private admitLongReply(method: object, bytes: number): void {
    const shortage = this.shortage(bytes, 'reply');
    if (!shortage) return;
    if (!this.refusedReplies) afterReads(() => (this.refusedReplies = undefined));
    if (shortage.code === 'OVERLOADED') (this.refusedReplies ??= new Map()).set(method, bytes);
    throw shortage;
  }

  /** Throws if a reply of that method has just found no room. Encoding hundreds only to drop them would hold everyone up. */
  expectReply(method: object): void {
    const bytes = this.refusedReplies?.get(method);
    if (bytes !== undefined) this.admitReply(method, bytes);
  }

  /** Frees all that is in transit, for good. Calls that still run give their own bytes back. */
  close(): void {
    this.unsentReplies = this.copies = 0;
    this.addInTransit(-this.inTransit);
    this.closed = true;
  }

  /** @internal */
  checkProgress(): void {
    let moved = 0;
    for (const socket of this.sockets) moved += socket.bytesRead + bytesDelivered(socket);
    const isSlow = Math.abs(moved - this.moved) < this.inTransit * LEAST_PROGRESS;
    this.slowSweeps = isSlow ? this.slowSweeps + 1 : 0;
    this.moved = moved;
  }

  /** @internal */
  evict(): void {
    const reason = `it had stalled with ${this.inTransit} bytes in transit, and "application.memoryBudget" was used up`;
    const [{ remoteAddress = 'unknown', remotePort = 0 } = {}] = this.sockets;
    this.warn?.(`Closed the connection with ${formatAddress(remoteAddress, remotePort)}: ${reason}.`);
    this.close();
    for (const socket of this.sockets) socket.destroy(new Error(reason));
  }

  /** A message that is alone may take what its own limit allows. */
  private readonly reserveValues = (bytes: number): void => {
    const { budget } = this;
    if (budget.values > ValueBudget.current().reserved) {
      if (budget.used + bytes > budget.limit && !budget.reclaim(bytes, this))
        throw this.refuse('request', 0, 'memoryBudget', budget.limit);
      if (budget.values + bytes > heapSize() / 2) {
        budget.refused++;
        const reason = `there is no room for the request: the values of other calls take half of the heap. Make fewer large calls at once, or raise --max-old-space-size, which "application.memoryBudget" follows.`;
        throw new RpcError('OVERLOADED', reason, { outcome: 'not-run' });
      }
    }
    budget.addValues(bytes);
  };

  private findRoom(bytes: number, purpose: Purpose, whole: number): RpcError | undefined {
    const { budget, limit } = this;
    const wanted = this.used + bytes;
    const isReceived = purpose === 'received';
    if (wanted - this.copies > (isReceived ? limit * WITH_RESERVE : limit))
      return this.refuse(purpose, whole, 'connectionMemoryBudget', limit);
    if (wanted <= ALLOWANCE || (whole <= budget.limit && budget.reclaim(bytes, this))) return undefined;
    if ((isReceived || wanted <= MODEST) && budget.used + bytes <= budget.limit * WITH_RESERVE) return undefined;
    return this.refuse(purpose, whole, 'memoryBudget', budget.limit);
  }

  private refuse(purpose: Purpose, size: number, option: string, limit: number): RpcError {
    const what = purpose === 'received' ? 'reply' : purpose;
    const outcome = purpose === 'request' ? 'not-run' : 'ran';
    const name = `"application.${option}"`;
    this.budget.refused++;
    if (size > limit) {
      const reason = `the ${what} needs ${size} bytes, and ${name} allows only ${limit}. Send less, or raise it.`;
      return new RpcError('TOO_LARGE', reason, { outcome });
    }
    const reason = `there is no room for the ${what}: other messages use up the ${limit} bytes of ${name}. Make fewer large calls at once, or raise it.`;
    return new RpcError('OVERLOADED', reason, { outcome });
  }
}

export function openAccount(runtime: Pick<Runtime, 'config'>, warn?: (message: string) => void): MemoryAccount {
  return new MemoryAccount(
    budgetOf(runtime),
    connectionLimitOf(runtime),
    runtime.config.application.options.maxDecodedSize,
    warn,
  );
}

/** The socket's public counters move only when a whole write is done, which would make a slow reader look stalled. */
function bytesDelivered(socket: Socket): number {
  const handle = (socket as { _handle?: { bytesWritten?: number; writeQueueSize?: number } | null })._handle;
  return handle?.bytesWritten === undefined
    ? (socket.bytesWritten ?? 0) - socket.writableLength
    : handle.bytesWritten - (handle.writeQueueSize ?? 0);
}
