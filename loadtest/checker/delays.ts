/** Propagation delays, in buckets that are 1% apart, so that processes can add theirs together. */
const BUCKETS_PER_E = 100;
/** Reaches past a day, in microseconds. */
const BUCKETS = 2600;

export interface Delays {
  readonly counts: Float64Array;
  maxMicroseconds: number;
}

export function noDelays(): Delays {
  return { counts: new Float64Array(BUCKETS), maxMicroseconds: 0 };
}

export function recordDelay(delays: Delays, microseconds: number, routes: number): void {
  const bucket = Math.round(Math.log(Math.max(1, microseconds)) * BUCKETS_PER_E);
  delays.counts[Math.min(BUCKETS - 1, bucket)]! += routes;
  delays.maxMicroseconds = Math.max(delays.maxMicroseconds, microseconds);
}

export function mergeDelays(parts: readonly Delays[]): Delays {
  return {
    counts: noDelays().counts.map((_, bucket) => parts.reduce((sum, { counts }) => sum + counts[bucket]!, 0)),
    maxMicroseconds: Math.max(0, ...parts.map((part) => part.maxMicroseconds)),
  };
}

/** The delay, in milliseconds, that this share of the routes did not exceed. Null if there were none. */
export function quantileMs({ counts, maxMicroseconds }: Delays, share: number): number | null {
  let remaining = share * counts.reduce((sum, count) => sum + count, 0);
  if (remaining === 0) return null;
  const bucket = counts.findIndex((count) => (remaining -= count) <= 0);
  return (share === 1 ? maxMicroseconds : Math.min(maxMicroseconds, Math.exp(bucket / BUCKETS_PER_E))) / 1000;
}

/** A clock that all processes of a host share. */
export function microseconds(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e6 + Math.floor(nanoseconds / 1000);
}
