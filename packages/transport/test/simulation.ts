// A provider on a simulated event loop. Time moves only when work is done or all is idle, so every run is the same.
import type { Clock } from '../src/scheduling/clock';
import { Job, MethodLoad } from '../src/scheduling/job';
import { Scheduler } from '../src/scheduling/scheduler';

/** What reading one request costs the event loop, in milliseconds. */
const READ_COST = 0.02;

/** An implementation. It calls `done` when it returns. */
export type Method = (loop: Loop, done: () => void, argument: number) => void;

export interface Request {
  readonly at: number;
  readonly method: Method;
  readonly timeout?: number;
  readonly connection?: string | number;
  readonly argument?: number;
}

export interface Result extends Request {
  outcome: 'ok' | 'refused' | 'timeout';
  latency: number;
  startedAt?: number;
}

export class Loop implements Clock {
  time = 0;
  private readonly timers: { at: number; work: () => void }[] = [];
  private immediates: (() => void)[] = [];
  private readonly microtasks: (() => void)[] = [];
  private readonly ticks: (() => void)[] = [];

  now = () => this.time;
  afterPromises = (work: () => void) => void this.ticks.push(work);
  afterReads = (work: () => void) => void this.immediates.push(work);
  microtask = (work: () => void) => void this.microtasks.push(work);
  spin = (milliseconds: number) => void (this.time += milliseconds);

  after(milliseconds: number, work: () => void) {
    const at = this.time + milliseconds;
    this.timers.splice(this.timers.findLastIndex((timer) => timer.at <= at) + 1, 0, { at, work });
  }

  callback(work: () => void) {
    work();
    while (this.microtasks.length + this.ticks.length > 0) (this.microtasks.shift() ?? this.ticks.shift())!();
  }

  /** `poll` reads the sockets, and `nextInput` says when one is readable. */
  run(nextInput: () => number, poll: () => void, until: number) {
    while (this.time < until) {
      const due = this.time;
      while (this.timers[0]?.at <= due) this.callback(this.timers.shift()!.work);
      if (this.immediates.length === 0)
        this.time = Math.max(this.time, Math.min(nextInput(), this.timers[0]?.at ?? Infinity));
      if (this.time >= until) return;
      poll();
      for (const work of this.immediates.splice(0)) this.callback(work);
      this.time += 0.005;
    }
  }
}

/** Callers that `cancel` tell the provider when they time out, as beanwire does and Java does not. */
export function simulate(requests: readonly Request[], { cancels = true, sheds = true } = {}): Result[] {
  const loop = new Loop();
  const scheduler = new Scheduler(loop);
  const loads = new Map<Method, MethodLoad>();
  const sources = new Map<unknown, { readAt: number; cancels: boolean }>();
  const replies: (() => void)[] = [];

  class Call extends Job {
    constructor(readonly result: Result) {
      super();
    }
    begin() {
      this.result.startedAt = loop.time;
      const end = () => {
        scheduler.finish(this);
        this.reply('ok');
      };
      this.result.method(loop, () => loop.microtask(end), this.result.argument ?? 0);
    }
    turnAway() {
      this.reply('refused');
    }
    /** A reply leaves only once the promises have run. */
    private reply(outcome: Result['outcome']) {
      const { result } = this;
      replies.push(() => {
        if (loop.time - result.at <= result.timeout!)
          Object.assign(result, { outcome, latency: loop.time - result.at });
      });
      loop.afterPromises(() => replies.splice(0).forEach((send) => send()));
    }
  }

  const results = requests.map((each): Result => ({ timeout: 1000, ...each, outcome: 'timeout', latency: Infinity }));
  const inputs = results.flatMap((result) => {
    const call = new Call(result);
    const { method, connection = 0, at, timeout } = result;
    if (!loads.has(method)) loads.set(method, new MethodLoad(sheds, true));
    if (!sources.has(connection)) sources.set(connection, { readAt: Infinity, cancels });
    const source = sources.get(connection)!;
    const arrive = () => {
      loop.spin(READ_COST);
      scheduler.submit(call, loads.get(method)!, source, timeout!);
    };
    const cancel = { at: at + timeout!, source, handle: () => void scheduler.withdraw(call) };
    return [{ at, source, handle: arrive }, ...(cancels && timeout !== Infinity ? [cancel] : [])];
  });
  inputs.sort((a, b) => a.at - b.at);

  let next = 0;
  const poll = () => {
    const ready = new Map<{ readAt: number }, (() => void)[]>();
    for (; inputs[next]?.at <= loop.time; next++) {
      const { source, handle } = inputs[next];
      (ready.get(source) ?? ready.set(source, []).get(source)!).push(handle);
    }
    for (const [source, handlers] of ready) {
      source.readAt = loop.time;
      loop.callback(() => handlers.forEach((handle) => handle()));
    }
  };
  loop.run(() => inputs[next]?.at ?? Infinity, poll, inputs.at(-1)!.at + 60_000);
  return results;
}

/** Numbers from 0 to 1. */
export function seeded(seed: number): () => number {
  return () => {
    seed = (seed + 0x9e3779b9) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** Gives the milliseconds of one call. */
export type Duration = (argument: number) => number;

export const spins =
  (duration: Duration): Method =>
  (loop, done, argument) => {
    loop.spin(duration(argument));
    done();
  };

export const afterAwait =
  (method: Method): Method =>
  (loop, ...rest) =>
    loop.microtask(() => method(loop, ...rest));

export const afterInput =
  (method: Method): Method =>
  (loop, ...rest) =>
    loop.after(1, () => method(loop, ...rest));

export const waits =
  (duration: Duration): Method =>
  (loop, done, argument) =>
    loop.after(duration(argument), done);

export function pooled(size: number, duration: Duration): Method {
  const waiters: (() => void)[] = [];
  return (loop, done, argument) => {
    const hold = () =>
      loop.after(duration(argument), () => {
        if (waiters.length > 0) waiters.shift()!();
        else size++;
        done();
      });
    if (size === 0) return void waiters.push(hold);
    size--;
    hold();
  };
}

export const burst = (count: number, request: Request): Request[] => Array.from({ length: count }, () => request);

/** Calls at `rate` a second from `from` until `to`: evenly, or at random moments if `random` is given. */
export function steady(rate: number, from: number, to: number, request: Omit<Request, 'at'>, random?: () => number) {
  const requests: Request[] = [];
  for (let at = from; at < to; at += (1000 / rate) * (random ? -Math.log(1 - random()) : 1))
    requests.push({ ...request, at });
  return requests;
}
