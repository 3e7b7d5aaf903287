import type { Clock } from './clock';
import { Waiter, type Source } from './flow';
import type { Job, MethodLoad } from './job';
import type { Lane } from './lane';
import { LoadCounts } from './load-counts';
import { TURN, Turns } from './turns';

/** How often the queue is searched for calls that must go, in milliseconds. Many connections make it less often. */
const TRIM_INTERVAL = 2;
const FLOWS_PER_MILLISECOND = 200;
/** How often it is looked at while its calls wait for others to end, or for their callers to read. */
const HELD_INTERVAL = 10;
/** A turn's replies are made before any is sent, so even light calls are limited. */
const MOST_CALLS_PER_TURN = 128;

/** Decides when each call of an application starts, or that it never will. docs/overload.md describes the rules. */
export class Scheduler {
  readonly counts = new LoadCounts();
  private readonly turns: Turns;
  /** Those that have calls. */
  private readonly lanes = new Set<Lane<Job>>();
  /** The calls of congested connections. They are in no lane, since their waiting is no sign of overload. */
  private readonly parked = new Map<Source, Set<Waiter<Job>>>();
  /** Whether a call waits for a turn, and not only for another call to end. */
  private hasBacklog = false;
  private lastOrder = 0;
  /** What the lane that went last had spent. A lane that fills starts from here, and so saves nothing up. */
  private spent = 0;
  private trimAt = 0;
  private hasPausedForRefusals = false;
  private isWatchingHeld = false;

  constructor(private readonly clock: Clock) {
    this.turns = new Turns(clock, (now) => this.takeTurn(now));
  }

  /** Starts the job now or later, or turns it away. `timeout` is Infinity if nobody waits, or waits for ever. */
  submit(job: Job, load: MethodLoad, source: Source, timeout: number): void {
    const now = this.clock.now();
    job.methodLoad = load;
    const isHeld = (load.sheds && load.limit.holds(now, timeout)) || (this.parked.size > 0 && this.parked.has(source));
    const isFirst = !isHeld && !this.hasBacklog && load.waiting === 0 && now - source.readAt < Math.min(TURN, timeout);
    if (isFirst && this.turns.admits(now, load.work, timeout)) {
      load.limit.relax();
      return this.start(job, now);
    }
    this.enqueue(job, source, timeout, now);
    if (isHeld) this.watchHeld();
    else this.requestTurn(now);
  }

  /** Takes a job out of the queue. Returns false if it is not there. */
  withdraw(job: Job): boolean {
    const { waiter } = job;
    if (!waiter) return false;
    const now = this.clock.now();
    // Its caller's clock started before ours, so this is how most timeouts show.
    const isLate = now - waiter.arrival >= waiter.timeout / 2;
    if (isLate && !this.parked.has(waiter.source)) laneOf(waiter).noteLoss(waiter, now);
    this.dequeue(waiter, now);
    return true;
  }

  /** To be called when the work of a job that began is over, whether or not its caller still waits. */
  finish(job: Job): void {
    if (!job.methodLoad) return;
    const { limit, waiting, isLimitable } = job.methodLoad;
    limit.running--;
    // A call that ends in its own turn has waited for nothing.
    if (job.startedInTurn === this.turns.count) return;
    const now = this.clock.now();
    if (limit.running > 0) this.turns.watch(now);
    if (isLimitable) limit.record(now, this.turns.round, now - job.startedAt, job.runningAtStart, job.endedAtStart);
    if (waiting > 0) this.requestTurn(now);
  }

  noteConnection(): void {
    this.turns.noteConnection();
  }

  /** To be called when a connection may have ceased to be congested. */
  noteDrain(source: Source): void {
    const waiters = this.parked.get(source);
    if (!waiters || source.isCongested!()) return;
    const now = this.clock.now();
    for (const waiter of waiters) if (now >= waiter.deadline) this.refuse(waiter, now);
    this.parked.delete(source);
    for (const waiter of waiters) this.enter(waiter, now);
    this.requestTurn(now);
  }

  private start(job: Job, now: number): void {
    const { limit, work } = job.methodLoad!;
    // A whole number needs no allocation.
    job.startedAt = Math.round(now);
    job.startedInTurn = this.turns.count;
    job.runningAtStart = limit.running++;
    job.endedAtStart = limit.levels.ended;
    this.counts.started++;
    this.turns.spend(work);
    job.begin();
  }

  private enqueue(job: Job, source: Source, timeout: number, now: number): void {
    const latest = Math.min(source.readAt, now);
    const earliest = this.turns.earliestArrival(latest);
    // A caller that cancels gets the benefit of the doubt, since we hear of it if its time is over after all.
    const arrival = source.cancels ? latest : (earliest + latest) / 2;
    const waiter = (job.waiter = new Waiter(job, source, arrival, timeout, ++this.lastOrder));
    if (!this.parked.get(source)?.add(waiter)) this.enter(waiter, earliest);
    this.counts.waiting++;
  }

  private dequeue(waiter: Waiter<Job>, now: number): void {
    if (!this.parked.get(waiter.source)?.delete(waiter)) this.leave(waiter, now);
    waiter.job.waiter = undefined;
    this.counts.waiting--;
  }

  private enter(waiter: Waiter<Job>, earliest: number): void {
    const lane = laneOf(waiter);
    if (lane.size === 0) {
      lane.spent = Math.max(lane.spent, this.spent);
      this.lanes.add(lane);
    }
    lane.add(waiter, earliest);
    waiter.job.methodLoad!.waiting++;
  }

  private leave(waiter: Waiter<Job>, now: number): void {
    const lane = laneOf(waiter);
    lane.remove(waiter, now);
    if (lane.size === 0) this.lanes.delete(lane);
    waiter.job.methodLoad!.waiting--;
  }

  private park(source: Source, now: number): void {
    const waiters = new Set<Waiter<Job>>();
    for (const lane of this.lanes)
      for (let waiter; (waiter = lane.firstOf(source)); this.leave(waiter, now)) waiters.add(waiter);
    this.parked.set(source, waiters);
    this.watchHeld();
  }

  private requestTurn(now: number): void {
    this.hasBacklog = true;
    this.turns.request(now);
  }

  private takeTurn(now: number): void {
    this.hasBacklog = this.lanes.size > 0;
    if (!this.hasBacklog) return;
    // Refusals leave before the next work begins, but never put it off twice.
    this.hasPausedForRefusals = !this.hasPausedForRefusals && this.trim(now);
    now = this.clock.now();
    if (this.hasPausedForRefusals) return this.turns.request(now, true);
    let lane = this.nextLane(now);
    if (lane) this.turns.begin(now, true);
    for (let calls = 0; lane && calls < MOST_CALLS_PER_TURN && this.turns.hasRoom(now); calls++) {
      this.serve(lane, now);
      now = this.clock.now();
      lane = this.nextLane(now);
    }
    this.hasBacklog = lane !== undefined;
    if (this.lanes.size > 0 && !lane) this.watchHeld();
  }

  private nextLane(now: number): Lane<Job> | undefined {
    let next: Lane<Job> | undefined;
    for (const lane of this.lanes) if ((!next || lane.spent < next.spent) && !lane.isHeld(now)) next = lane;
    return next;
  }

  private serve(lane: Lane<Job>, now: number): void {
    const waiter = this.earliestBeside(lane.next, now);
    if (now >= waiter.deadline) return this.refuse(waiter, now);
    if (waiter.source.isCongested?.()) return this.park(waiter.source, now);
    this.spent = lane.spent;
    lane.passTurn(waiter.source);
    laneOf(waiter).noteStart(waiter, now);
    this.dequeue(waiter, now);
    this.counts.noteWait(now - waiter.arrival);
    this.start(waiter.job, now);
  }

  /** A connection's calls start in their order, whatever their methods, unless that would cost `due` its deadline. */
  private earliestBeside(due: Waiter<Job>, now: number): Waiter<Job> {
    const isPressed = now - due.arrival >= due.timeout / 2;
    let earliest = due;
    for (const lane of this.lanes) {
      const other = lane.firstOf(due.source);
      if (!other || other.order >= earliest.order || lane.isBehind || lane.isHeld(now)) continue;
      if (!isPressed || other.deadline <= due.deadline) earliest = other;
    }
    return earliest;
  }

  /** Returns whether it refused a call. */
  private trim(now: number): boolean {
    if (now < this.trimAt) return false;
    const before = this.counts.waiting;
    let flows = 0;
    for (const lane of this.lanes) {
      flows += lane.connections;
      lane.trim(now, (waiter) => this.refuse(waiter, now));
    }
    this.trimAt = now + TRIM_INTERVAL + flows / FLOWS_PER_MILLISECOND;
    return this.counts.waiting < before;
  }

  private refuse(waiter: Waiter<Job>, now: number): void {
    const { job, arrival, deadline } = waiter;
    const cause = now >= deadline ? 'expired' : job.methodLoad!.limit.isLimiting ? 'saturated' : 'busy';
    this.dequeue(waiter, now);
    this.counts.refused[cause]++;
    job.turnAway(cause, now - arrival);
  }

  private watchHeld(): void {
    if (this.isWatchingHeld) return;
    this.isWatchingHeld = true;
    this.clock.after(HELD_INTERVAL, () => {
      this.isWatchingHeld = false;
      for (const source of this.parked.keys()) this.noteDrain(source);
      if (this.parked.size > 0) this.watchHeld();
      if (this.lanes.size > 0) this.requestTurn(this.clock.now());
    });
  }
}

function laneOf({ job, timeout }: Waiter<Job>): Lane<Job> {
  return job.methodLoad!.laneFor(timeout);
}
