import type { Counts, FailureKind, Meter } from './meter';
import { quantile } from './window';

/** One metric. Its name follows `dubbo_provider_` or `dubbo_consumer_`, and is Dubbo 3's, however odd. */
export type Family<Source> = readonly [
  name: string,
  type: 'counter' | 'gauge',
  help: string,
  read: (source: Source) => number,
];

export interface Recent {
  readonly counts: Counts;
  readonly seconds: number;
  readonly bounds: readonly number[];
}

const FAILURES: Readonly<Record<FailureKind, readonly [total: string, aggregate: string, help: string]>> = {
  business: ['business_failed_total', 'business_failed_aggregate', 'Calls in which the service threw'],
  timeout: ['timeout_total', 'timeout_failed_aggregate', 'Calls that timed out'],
  limit: ['limit_total', 'limit_aggregate', 'Calls that a limit refused'],
  network: ['failed_network_total', 'failed_network_total_aggregate', 'Calls whose connection failed'],
  unavailable: [
    'failed_service_unavailable_total',
    'failed_service_unavailable_total_aggregate',
    'Calls that found no provider',
  ],
  codec: ['failed_codec_total', 'failed_codec_total_aggregate', 'Calls that could not be encoded or decoded'],
  unknown: ['unknown_failed_total', 'failed_aggregate', 'Calls that failed for any other reason'],
};

const COUNTED: readonly (readonly [
  total: string,
  aggregate: string,
  help: string,
  read: (counts: Counts) => number,
])[] = [
  ['total', 'total_aggregate', 'Calls begun', ({ started }) => started],
  ['succeed_total', 'succeed_aggregate', 'Calls that succeeded', ({ ended, failed }) => ended - failed],
  ['failed_total', 'failed_total_aggregate', 'Calls that failed', ({ failed }) => failed],
  ...Object.entries(FAILURES).map(
    ([kind, names]) => [...names, ({ failures }: Counts) => failures[kind as FailureKind]] as const,
  ),
];

const mean = ({ time, ended }: Counts): number => (ended === 0 ? 0 : time / ended);

export const totals = (): Family<Meter>[] => [
  ...COUNTED.map(([name, , help, read]): Family<Meter> => [`requests_${name}`, 'counter', help, read]),
  ['requests_processing_total', 'gauge', 'Calls in flight', ({ started, ended }) => started - ended],
  ['rt_milliseconds_last', 'gauge', 'Duration of the last call', ({ last }) => last],
  ['rt_milliseconds_min', 'gauge', 'Duration of the shortest call', ({ ended, least }) => (ended === 0 ? 0 : least)],
  ['rt_milliseconds_max', 'gauge', 'Duration of the longest call', ({ most }) => most],
  ['rt_milliseconds_avg', 'gauge', 'Mean duration of a call', mean],
  ['rt_milliseconds_sum', 'gauge', 'Duration of all calls together', ({ time }) => time],
];

export const aggregates = (): Family<Recent>[] => [
  ...COUNTED.map(([, name, help, read]): Family<Recent> => [
    `requests_${name}`,
    'gauge',
    `${help}, in the window`,
    ({ counts }) => read(counts),
  ]),
  ['qps_total', 'gauge', 'Calls a second, in the window', ({ counts, seconds }) => counts.started / seconds],
  ['rt_avg_milliseconds_aggregate', 'gauge', 'Mean duration of a call, in the window', ({ counts }) => mean(counts)],
  ...[50, 90, 95, 99].map((percent): Family<Recent> => [
    `rt_milliseconds_p${percent}`,
    'gauge',
    `Duration that ${percent}% of calls kept within, in the window`,
    ({ counts, bounds }) => quantile(counts, bounds, percent / 100),
  ]),
];
