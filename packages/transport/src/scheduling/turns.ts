import type { Clock } from './clock';
import type { WorkEstimate } from './work-estimate';

/** No call starts once a turn has lasted this many milliseconds, or is expected to. */
export const TURN = 5;
/** This soon after a turn, light calls run without opening the next one, which would cost more than they do. */
const GRACE = 1;
/** After this long without a turn, the event loop may have stood still, and a cancellation may lie behind a request. */
const UNWATCHED = 100;

/** Cuts the starting of calls into short turns. Between two of them, the event loop reads and writes its sockets. */
export class Turns {
  /** How many turns have ended. */
  count = 0;
  /** While a turn is open, this changes with each round of the event loop. */
  round = 0;
  private isOpen = false;
  private openedAt = 0;
  private endedAt = -Infinity;
  /** When the sockets were last known to be read. */
  private polledAt = 0;
  /** The expected work of the calls that this turn has started. Some of it comes only after their first `await`. */
  private planned = 0;
  /** A turn that opens while a socket is read comes to its end before the event loop polls again. */
  private hasPolled = false;
  private mustPoll = false;
  private hasNewConnection = false;
  private acceptsUntil = 0;
  private measuring: WorkEstimate[] | undefined = undefined;

  /** `onEnd` runs after each turn, and may begin the next one. */
  constructor(
    private readonly clock: Clock,
    private readonly onEnd: (now: number) => void,
  ) {}

  /** Whether a call that has just been read may start now. */
  admits(now: number, work: WorkEstimate, timeout: number): boolean {
    if (this.isOpen) return this.hasRoom(now);
    const pause = now - this.endedAt;
    if (timeout !== Infinity && pause > Math.min(UNWATCHED, timeout)) return false;
    if (pause > GRACE || this.planned + work.share > GRACE) this.begin(now, false);
    return true;
  }

  hasRoom(now: number): boolean {
    return this.planned < TURN && now - this.openedAt < TURN;
  }

  /** To be called for each call that starts. */
  spend(work: WorkEstimate): void {
    this.planned += work.share;
    if (this.measuring !== undefined && !this.measuring.includes(work)) this.measuring.push(work);
  }

  /** Opens a turn. `isBetweenTurns` says that `onEnd` is running. */
  begin(now: number, isBetweenTurns: boolean): void {
    this.open(now, isBetweenTurns);
    this.measuring = [];
    this.clock.afterPromises(this.measure);
  }

  /** Sees to it that `onEnd` runs, once the sockets have been read. */
  request(now: number, isBetweenTurns = false): void {
    if (this.isOpen) return;
    this.open(now, isBetweenTurns);
    this.mustPoll = true;
  }

  /** Opens a turn for calls that go on after a wait, so that we learn how long they hold the event loop. */
  watch(now: number): void {
    if (!this.isOpen && now - this.endedAt > GRACE) this.open(now, false);
  }

  /** The earliest time at which a request that was read at `readAt` may have reached the kernel. */
  earliestArrival(readAt: number): number {
    return this.isOpen ? Math.min(this.polledAt, readAt) : readAt;
  }

  /** Node accepts one connection in each round of its loop, so others may still wait, unseen, while their time runs. */
  noteConnection(): void {
    this.hasNewConnection = true;
  }

  private open(now: number, hasPolled: boolean): void {
    this.isOpen = true;
    this.round++;
    this.openedAt = this.polledAt = now;
    this.planned = this.acceptsUntil = 0;
    this.hasPolled = hasPolled;
    this.mustPoll = false;
    this.clock.afterReads(this.end);
  }

  private readonly measure = (): void => {
    const { measuring, planned } = this;
    this.measuring = undefined;
    const ratio = (this.clock.now() - this.openedAt) / planned;
    for (const work of measuring ?? []) work.record(work.share * ratio);
  };

  private readonly end = (): void => {
    const now = this.clock.now();
    this.round++;
    if (this.needsAnotherPoll(now)) return this.clock.afterReads(this.end);
    this.isOpen = false;
    this.endedAt = now;
    this.planned = 0;
    this.count++;
    this.onEnd(now);
  };

  private needsAnotherPoll(now: number): boolean {
    const { hasPolled, hasNewConnection } = this;
    const length = now - this.openedAt;
    this.hasPolled = true;
    if (!hasPolled) return this.mustPoll || length >= TURN;
    this.polledAt = now;
    this.hasNewConnection = false;
    return hasNewConnection && now < (this.acceptsUntil ||= now + Math.max(TURN, length));
  }
}
