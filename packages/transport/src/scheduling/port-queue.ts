import type { Invoker, MethodDescriptor } from '#core';
import type { Runtime } from '#extensions';
import { eventLoop } from './clock';
import type { Source } from './flow';
import { MethodLoad, type Job } from './job';
import { Scheduler } from './scheduler';

/** An application's ports share the event loop, and so they share a scheduler. */
const schedulers = new WeakMap<Runtime, Scheduler>();

/** One port's way into its application's scheduler. */
export class PortQueue {
  readonly scheduler: Scheduler;
  /** Null for a probe. */
  private readonly loads = new WeakMap<Invoker, MethodLoad | null>();
  /** Calls of one method tend to come in a row, and a lookup is a good part of what the scheduler costs a call. */
  private lastInvoker: Invoker | undefined = undefined;
  private lastLoad: MethodLoad | null = null;

  constructor(
    runtime: Runtime,
    readonly sheds: boolean,
  ) {
    this.scheduler = schedulers.get(runtime) ?? new Scheduler(eventLoop);
    schedulers.set(runtime, this.scheduler);
  }

  submit(job: Job, invoker: Invoker, method: MethodDescriptor, source: Source, timeout: number): void {
    if (invoker !== this.lastInvoker) this.lookUp(invoker, method);
    if (this.lastLoad) this.scheduler.submit(job, this.lastLoad, source, timeout);
    else job.begin();
  }

  private lookUp(invoker: Invoker, method: MethodDescriptor): void {
    let load = this.loads.get(invoker);
    if (load === undefined)
      this.loads.set(invoker, (load = isProbe(method) ? null : new MethodLoad(this.sheds, !method.streams)));
    this.lastInvoker = invoker;
    this.lastLoad = load;
  }
}

/** These never queue, since a provider that is merely busy must not look dead. */
function isProbe({ service, name }: MethodDescriptor): boolean {
  return name === '$echo' || service === 'grpc.health.v1.Health';
}
