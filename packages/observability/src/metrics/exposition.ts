import cluster from 'node:cluster';
import { hostname } from 'node:os';
import { Registry, type Metric } from 'prom-client';
import type { Options } from '#config';
import type { Runtime } from '#extensions';
import { budgetOf } from '#transport';
import { ownHost, VERSION } from '../identity';
import type { LoopDelay } from '../loop-delay';
import type { Side } from '../observe';
import { loadOf } from '../server-load';
import type { CallMeters, Series } from './call-meters';
import { aggregates, totals, type Family } from './families';
import { loadSamples, memorySamples } from './load';
import { histogramValues, single, type Labels, type Samples } from './samples';
import { SlidingWindow } from './window';

/** Turns the meters into Prometheus text, when it is asked for. */
export class Exposition {
  private readonly window: SlidingWindow | undefined;
  private readonly applicationLabels: Labels;

  constructor(
    private readonly runtime: Runtime,
    private readonly options: Options<'metrics'>,
    private readonly meters: CallMeters,
    private readonly loopDelay: LoopDelay,
  ) {
    const { enabled, timeWindowSeconds = 120, bucketNum = 10 } = options.aggregation ?? {};
    if (enabled) this.window = new SlidingWindow(meters, timeWindowSeconds, bucketNum);
    // Dubbo numbers the applications in a JVM, and its first is 1.0.
    this.applicationLabels = { application_module_id: '1.0', application_name: runtime.config.application.name };
  }

  text(): Promise<string> {
    this.meters.addUnused(this.runtime.references);
    const sides: Side[] = this.options.enableRpc === false ? [] : ['provider', 'consumer'];
    const registry = new Registry();
    // Workers share the port, and each scrape reaches one of them.
    if (cluster.isWorker) registry.setDefaultLabels({ worker: String(process.pid) });
    for (const samples of [...this.ofProcess(), ...this.ofLoad(), ...sides.flatMap((side) => this.ofCalls(side))]) {
      // A registry asks no more of a metric than this. Its own classes would hash the labels at each call.
      if (samples.values.length > 0)
        registry.registerMetric({ name: samples.name, get: () => samples } as unknown as Metric);
    }
    return registry.metrics();
  }

  close(): void {
    this.window?.close();
  }

  private ofLoad(): Samples[] {
    const { enableRpc, histogram } = this.options;
    if (enableRpc === false) return [];
    const load = loadOf(this.runtime);
    const all = [...(load ? loadSamples(load, this.applicationLabels) : []), ...memorySamples(budgetOf(this.runtime))];
    return all.filter(({ type }) => type !== 'histogram' || histogram?.enabled !== false);
  }

  private ofCalls(side: Side): Samples[] {
    const { window, meters } = this;
    const series = meters.all
      .filter((each) => each.side === side)
      .map((each) => ({ ...each, labels: this.labelsOf(each) }));
    const sample = <Source>(families: readonly Family<Source>[], sources: readonly Source[]): Samples[] =>
      families.map(([name, type, help, read]) => ({
        name: `dubbo_${side}_${name}`,
        type,
        help,
        values: series.map(({ labels }, index) => ({ labels, value: read(sources[index]) })),
      }));
    const all = sample(
      totals(),
      series.map(({ meter }) => meter),
    );
    if (window) {
      const recent = series.map(({ meter }) => ({
        counts: window.countsOf(meter),
        seconds: window.seconds,
        bounds: meters.bounds,
      }));
      all.push(...sample(aggregates(), recent));
    }
    if (this.options.histogram?.enabled !== false) all.push(this.histogram(side, series));
    return all;
  }

  private histogram(side: Side, series: readonly (Series & { labels: Labels })[]): Samples {
    const name = `dubbo_${side}_rt_milliseconds_histogram_seconds`;
    // Java writes 1.0 where we would write 1, and a dashboard may match the text.
    const bounds = this.meters.bounds.map((bound) =>
      bound % 1000 === 0 ? (bound / 1000).toFixed(1) : String(bound / 1000),
    );
    const values = series.flatMap(({ meter, labels }) => {
      let within = 0;
      const buckets = Array.from(
        meter.buckets,
        (count, index) => [bounds[index] ?? '+Inf', (within += count)] as const,
      );
      return histogramValues(name, labels, buckets, meter.time / 1000);
    });
    return { name, type: 'histogram', help: 'Duration of calls, in seconds', values };
  }

  private labelsOf({ service, method }: Series): Labels {
    const { group, version } = service;
    return { ...this.applicationLabels, group, interface: service.interface, ...(method && { method }), version };
  }

  private ofProcess(): Samples[] {
    const { user, system } = process.cpuUsage();
    const { rss, heapUsed } = process.memoryUsage();
    const identity = {
      ...this.applicationLabels,
      application_version: VERSION,
      hostname: hostname(),
      ip: ownHost(this.runtime),
    };
    return [
      single('dubbo_application_info_total', 'counter', 'Always 1: its labels describe the application', 1, identity),
      single('process_cpu_seconds_total', 'counter', 'Processor time used', (user + system) / 1e6),
      single('process_resident_memory_bytes', 'gauge', 'Resident memory', rss),
      single(
        'process_start_time_seconds',
        'gauge',
        'When the process started, as Unix time',
        performance.timeOrigin / 1000,
      ),
      single('nodejs_heap_size_used_bytes', 'gauge', 'JavaScript heap in use', heapUsed),
      single(
        'nodejs_eventloop_active_seconds_total',
        'counter',
        'Time in which the event loop was busy',
        performance.eventLoopUtilization().active / 1000,
      ),
      single(
        'nodejs_eventloop_lag_max_seconds',
        'gauge',
        'Longest delay of the event loop in the last minute',
        this.loopDelay.longest / 1000,
      ),
    ];
  }
}
