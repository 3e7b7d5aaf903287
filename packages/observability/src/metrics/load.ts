import type { ServerLoad } from '#extensions';
import type { MemoryBudget } from '#transport';
import { histogramValues, single, type Labels, type Samples } from './samples';

/** The metrics of the queue in front of the methods. Calls that it refuses reach no filter, and so no other metric. */
export function loadSamples({ waiting, started, waited, longWaits, refused }: ServerLoad, labels: Labels): Samples[] {
  const name = 'beanwire_provider_queue_seconds';
  const buckets = longWaits.map(({ over, count }) => [String(over / 1000), started - count] as const);
  return [
    single('beanwire_provider_queued_calls', 'gauge', 'Calls that wait to start', waiting, labels),
    {
      name: 'beanwire_provider_refused_total',
      type: 'counter',
      help: 'Calls that were turned away before they started',
      values: Object.entries(refused).map(([cause, value]) => ({ labels: { ...labels, cause }, value })),
    },
    {
      name,
      type: 'histogram',
      help: 'How long calls waited before they started',
      values: histogramValues(name, labels, [...buckets, ['+Inf', started]], waited / 1000),
    },
  ];
}

export function memorySamples({ used, limit, refused, evicted }: MemoryBudget): Samples[] {
  return [
    single('beanwire_memory_held_bytes', 'gauge', 'What connections and their calls hold', used),
    single('beanwire_memory_budget_bytes', 'gauge', 'What they may hold', limit),
    single('beanwire_memory_refused_total', 'counter', 'Messages refused for want of room', refused),
    single('beanwire_memory_evicted_total', 'counter', 'Stalled connections closed to make room', evicted),
  ];
}
