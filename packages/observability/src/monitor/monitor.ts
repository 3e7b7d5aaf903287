import { formatServiceKey, memoize, splitAddress, type Invoker } from '#core';
import type { FilterSite, Runtime } from '#extensions';
import { observe, type Side } from '../observe';
import { Reporter } from './reporter';

/** Counts calls for the monitors that services and references name. */
export class Monitor {
  private readonly reporters = new Map<string, Reporter>();

  constructor(private readonly runtime: Runtime) {}

  /** With `provider`, `next` is a consumer's attempt at that address. */
  watch(next: Invoker, { service, method }: FilterSite<unknown>, monitor: string, provider?: string): Invoker {
    const reporter = memoize(this.reporters, monitor, () => new Reporter(this.runtime, monitor));
    const side: Side = provider === undefined ? 'provider' : 'consumer';
    const subject = { side, service, method: method.name, name: `${side} ${formatServiceKey(service)} ${method.name}` };
    let running = 0;
    return observe(next, {
      begin: () => void running++,
      end: (call, elapsed, failure) =>
        reporter.record(
          subject,
          provider ?? splitAddress(call.remoteAddress).host,
          failure !== undefined,
          elapsed,
          running--,
        ),
    });
  }

  async finish(): Promise<void> {
    await Promise.all([...this.reporters.values()].map((reporter) => reporter.finish()));
  }

  stop(): void {
    for (const reporter of this.reporters.values()) reporter.stop();
  }
}
