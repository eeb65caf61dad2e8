/** Upper bounds, in seconds. One more bucket takes the rest. */
export const BOUNDS: readonly number[] = [
  0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

/** Times in seconds, as plain data that can cross the bus. */
export interface Histogram {
  /** One for each bucket, not cumulative. */
  readonly counts: number[];
  count: number;
  sum: number;
  min: number;
  max: number;
}

export function emptyHistogram(): Histogram {
  return { counts: [...BOUNDS.map(() => 0), 0], count: 0, sum: 0, min: Infinity, max: 0 };
}

export function observe(histogram: Histogram, seconds: number): void {
  let bucket = 0;
  while (bucket < BOUNDS.length && seconds > BOUNDS[bucket]!) bucket++;
  histogram.counts[bucket]!++;
  histogram.count++;
  histogram.sum += seconds;
  histogram.min = Math.min(histogram.min, seconds);
  histogram.max = Math.max(histogram.max, seconds);
}

export function mergeInto(histogram: Histogram, other: Histogram): void {
  for (const [bucket, count] of other.counts.entries()) histogram.counts[bucket]! += count;
  histogram.count += other.count;
  histogram.sum += other.sum;
  histogram.min = Math.min(histogram.min, other.min);
  histogram.max = Math.max(histogram.max, other.max);
}

/** Interpolates within a bucket. The histogram must not be empty. */
export function quantile({ counts, count, min, max }: Histogram, fraction: number): number {
  let rank = fraction * count;
  let bucket = 0;
  while (rank > counts[bucket]!) rank -= counts[bucket++]!;
  const low = Math.max(min, BOUNDS[bucket - 1] ?? 0);
  const high = Math.min(max, BOUNDS[bucket] ?? Infinity);
  return low + ((high - low) * rank) / counts[bucket]!;
}
