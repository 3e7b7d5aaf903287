import { formatServiceKey, memoize, type Invoker, type ServiceKey } from '#core';
import type { Addon, Runtime } from '#extensions';
import type { CallMeters } from '../metrics/call-meters';
import { Meter } from '../metrics/meter';
import { observe, type Side } from '../observe';
import { loadOf } from '../server-load';
import { LoadHistory } from './load-history';

const TICK = 1000;
const POINTS = 60;

type AttemptSite = Parameters<NonNullable<Addon['attempt']>>[1];

/** Calls a second, failures a second, and their mean milliseconds if there were any. */
type Point = readonly [rate: number, errors: number, latency: number | null];

export interface Trend {
  readonly calls: number;
  readonly failures: number;
  readonly inFlight: number;
  /** There is one point for each second, and the oldest comes first. */
  readonly points: readonly Point[];
}

/** The last minute of one row of the page. */
class History {
  readonly meters = new Set<Meter>();
  private readonly points: Point[] = [];
  private previous = { ended: 0, failed: 0, time: 0 };

  get trend(): Trend {
    const calls = this.sum('ended');
    return { calls, failures: this.sum('failed'), inFlight: this.sum('started') - calls, points: this.points };
  }

  advance(seconds: number): void {
    const now = { ended: this.sum('ended'), failed: this.sum('failed'), time: this.sum('time') };
    const [ended, failed, time] = (['ended', 'failed', 'time'] as const).map((name) => now[name] - this.previous[name]);
    const round = (value: number): number => Number(value.toPrecision(3));
    this.previous = now;
    if (
      this.points.push([round(ended / seconds), round(failed / seconds), ended ? round(time / ended) : null]) > POINTS
    )
      this.points.shift();
  }

  private sum(name: 'started' | 'ended' | 'failed' | 'time'): number {
    let total = 0;
    for (const meter of this.meters) total += meter[name];
    return total;
  }
}

/** Keeps a short history of each service, each reference, and each provider behind a reference. */
export class Activity {
  readonly load = new LoadHistory();
  private readonly histories = new Map<string, History>();
  /** A provider's invokers hold its meter, so its row goes when they do. */
  private readonly attempts = new Map<string, WeakRef<Meter>>();
  private timer: NodeJS.Timeout | undefined;
  private lastTick = performance.now();

  constructor(
    private readonly runtime: Runtime,
    private readonly meters: CallMeters,
  ) {}

  start(): void {
    this.timer = setInterval(() => this.tick(), TICK).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  watchAttempts(next: Invoker, { service, options, address }: AttemptSite): Invoker {
    const reference = { interface: service.interface, group: options.group ?? '', version: options.version ?? '' };
    const row = rowOf('consumer', reference, address);
    const meter = this.attempts.get(row)?.deref() ?? new Meter('consumer');
    this.attempts.set(row, new WeakRef(meter));
    return observe(next, meter);
  }

  /** Takes in the meters that are new, and returns the way to look up a row. */
  trends(): (side: Side, service: ServiceKey, address?: string) => Trend {
    this.gather();
    return (...row) => (this.histories.get(rowOf(...row)) ?? new History()).trend;
  }

  private tick(): void {
    const now = performance.now();
    this.gather();
    for (const history of this.histories.values()) history.advance((now - this.lastTick) / 1000);
    const load = loadOf(this.runtime);
    if (load) this.load.advance(load, (now - this.lastTick) / 1000);
    this.lastTick = now;
  }

  private gather(): void {
    const present = new Set<string>();
    const add = (row: string, meter: Meter | undefined): void => {
      if (!meter) return;
      memoize(this.histories, row, () => new History()).meters.add(meter);
      present.add(row);
    };
    for (const { side, service, meter } of this.meters.all) add(rowOf(side, service), meter);
    for (const reference of this.runtime.references) {
      for (const { address } of reference.providers) {
        const row = rowOf('consumer', reference, address);
        add(row, this.attempts.get(row)?.deref());
      }
    }
    for (const row of this.histories.keys()) if (!present.has(row)) this.histories.delete(row);
    for (const [row, meter] of this.attempts) if (!meter.deref()) this.attempts.delete(row);
  }
}

function rowOf(side: Side, service: ServiceKey, address = ''): string {
  return `${side} ${formatServiceKey(service)} ${address}`;
}
