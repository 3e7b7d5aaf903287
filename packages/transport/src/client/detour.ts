import { AfterReadsTimer } from '#core';
import type { ConnectAttempt, AttemptListener } from './connect-attempt';
import type { CallSender } from './connection';
import type { OutboundCall } from './outbound-call';

/** A message over this size may take long enough on a slow link to hold other calls up. */
export const LARGE_MESSAGE = 512 * 1024;
/** A small call waits behind a large message this long, or this share of its timeout. On a fast link it keeps its place. */
const [PATIENCE, SHARE_OF_TIMEOUT] = [200, 1 / 5];
/** After this long without use the detour closes, and after a failure it is not tried for as long. */
const REST = 10_000;
/** How many connections it may have, with those that only finish their calls. */
const MAX_OPEN = 3;

/** What a detour needs of its channel. */
export interface DetourOwner<Call extends OutboundCall> {
  createAttempt(listener: AttemptListener<Call>): ConnectAttempt<Call>;
  onRoom(): void;
  onClose(attempt: ConnectAttempt<Call>, reason: string): void;
}

/** A second connection to a provider, opened only while large messages hold small calls up on the first. */
export class Detour<Call extends OutboundCall> implements AttemptListener<Call> {
  private current: ConnectAttempt<Call> | undefined = undefined;
  private open = 0;
  private dialAt = Infinity;
  private restsUntil = 0;
  private wasUsed = false;
  private readonly dialTimer = new AfterReadsTimer(() => this.dial());
  private readonly idleTimer = new AfterReadsTimer(() => this.closeIfIdle());

  constructor(private readonly owner: DetourOwner<Call>) {}

  /** While it is false, calls have nothing to wait for. */
  get possible(): boolean {
    return performance.now() >= this.restsUntil;
  }

  /** The connection for a call that is held up. If there is none yet, the owner's `onRoom` tells when to ask again. */
  senderFor({ timeout }: Call): CallSender<Call> | undefined {
    const { current } = this;
    if (current && !current.opened) return undefined;
    const connection = current?.connection;
    if (connection && !connection.heldUp) {
      this.wasUsed = true;
      return connection.hasRoom ? connection : undefined;
    }
    const patience = Math.min(PATIENCE, timeout * SHARE_OF_TIMEOUT);
    const dialAt = performance.now() + patience;
    if (dialAt < this.dialAt) {
      this.dialAt = dialAt;
      this.dialTimer.start(patience);
    }
    return undefined;
  }

  /** To be called when no call waits any more. */
  cancelDial(): void {
    if (this.dialAt === Infinity) return;
    this.dialAt = Infinity;
    this.dialTimer.stop();
  }

  /** Its calls still finish. */
  close(): void {
    const { current } = this;
    this.cancelDial();
    this.idleTimer.stop();
    this.current = undefined;
    if (current?.opened) current.connection!.close();
    else current?.end('it is no longer needed');
  }

  onOpen(attempt: ConnectAttempt<Call>): void {
    if (attempt !== this.current) return;
    this.idleTimer.start(REST);
    this.owner.onRoom();
  }

  onRoom(): void {
    this.owner.onRoom();
  }

  /** The provider answers calls either way, and tells the first connection too. */
  onReadOnly(): void {}

  onRetire(attempt: ConnectAttempt<Call>): void {
    if (attempt === this.current) this.giveUp();
  }

  onClose(attempt: ConnectAttempt<Call>, reason: string): void {
    this.open--;
    if (attempt === this.current) {
      this.current = undefined;
      this.giveUp();
    }
    this.owner.onClose(attempt, reason);
  }

  private dial(): void {
    this.dialAt = Infinity;
    if (this.open >= MAX_OPEN) return;
    this.close();
    this.open++;
    this.current = this.owner.createAttempt(this);
    this.current.start();
  }

  private giveUp(): void {
    this.close();
    this.restsUntil = performance.now() + REST;
    this.owner.onRoom();
  }

  private closeIfIdle(): void {
    if (this.wasUsed) this.idleTimer.start(REST);
    else this.close();
    this.wasUsed = false;
  }
}
