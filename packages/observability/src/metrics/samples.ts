export type Labels = Readonly<Record<string, string>>;

/** One metric, as prom-client's registry reads it. */
export interface Samples {
  readonly name: string;
  readonly type: string;
  readonly help: string;
  readonly values: readonly { readonly metricName?: string; readonly labels: Labels; readonly value: number }[];
}

export function single(name: string, type: string, help: string, value: number, labels: Labels = {}): Samples {
  return { name, type, help, values: [{ labels, value }] };
}

/** Each bucket is a bound and the count of all within it. The last has them all. */
export function histogramValues(
  name: string,
  labels: Labels,
  buckets: readonly (readonly [bound: string, within: number])[],
  sum: number,
): Samples['values'] {
  return [
    ...buckets.map(([le, value]) => ({ metricName: `${name}_bucket`, labels: { ...labels, le }, value })),
    { metricName: `${name}_sum`, labels, value: sum },
    { metricName: `${name}_count`, labels, value: buckets.at(-1)![1] },
  ];
}
