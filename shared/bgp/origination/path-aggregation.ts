/** Complex AS_PATH aggregation (RFC 4271 appendix F.6), within the conditions of §9.2.2.2. */
import { AS_SEQUENCE, AS_SET, isConfederation, MAX_SEGMENT_ASNS, type Segment } from '../update/as-path.ts';

/** Where each AS first and last stands in a path. The members of a set stand in one place. */
type Places = ReadonlyMap<number, { first: number; last: number; sequenced: boolean }>;

function placesOf(path: readonly Segment[]): Places {
  const places = new Map<number, { first: number; last: number; sequenced: boolean }>();
  let place = 0;
  for (const { type, asns } of path) {
    for (const asn of asns) {
      const known = places.get(asn) ?? { first: place, last: place, sequenced: true };
      places.set(asn, { ...known, last: place, sequenced: known.sequenced && type === AS_SEQUENCE });
      if (type === AS_SEQUENCE) place++;
    }
    if (type !== AS_SEQUENCE) place++;
  }
  return places;
}

/** The longest run of ASes that are in a sequence of every path, in the same order. */
function commonSequence(paths: readonly Places[]): number[] {
  const shared = [...paths[0]!.keys()].filter((asn) => paths.every((path) => path.get(asn)?.sequenced));
  const precedes = (a: number, b: number): boolean =>
    paths.every((path) => path.get(a)!.last < path.get(b)!.first);
  const runs: number[][] = [];
  for (const asn of shared) {
    const before = runs.filter((run) => precedes(run.at(-1)!, asn));
    runs.push([...longestOf(before), asn]);
  }
  return longestOf(runs);
}

function longestOf(runs: readonly number[][]): number[] {
  return runs.reduce((longest, run) => (run.length > longest.length ? run : longest), []);
}

/**
 * Which gap of the sequence each other AS goes in. The appendix keeps the rightmost occurrence of one that falls
 * in several, but §9.2.2.2 lets a sequenced AS precede only what it precedes in every path, so the leftmost stays.
 */
function gapsOf(paths: readonly Places[], sequence: readonly number[]): Map<number, number> {
  const gaps = new Map<number, number>();
  for (const path of paths) {
    for (const [asn, { first }] of path) {
      if (sequence.includes(asn)) continue;
      const gap = sequence.filter((anchor) => path.get(anchor)!.first < first).length;
      gaps.set(asn, Math.min(gap, gaps.get(asn) ?? gap));
    }
  }
  return gaps;
}

/**
 * The aggregate of one or more distinct paths. Taking all at once, where the appendix takes two, keeps the result
 * the same however they were shared among partitions. Undefined if it would hold more ASes than a segment can.
 */
export function aggregatePaths(whole: readonly (readonly Segment[])[]): readonly Segment[] | undefined {
  if (whole.length === 1) return whole[0];
  const paths = whole.map((path) => placesOf(path.filter((segment) => !isConfederation(segment))));
  if (new Set(paths.flatMap((path) => [...path.keys()])).size > MAX_SEGMENT_ASNS) return undefined;
  const sequence = commonSequence(paths);
  const gaps = [...gapsOf(paths, sequence)].sort(([a], [b]) => a - b);
  const segments: { type: number; asns: number[] }[] = [];
  for (let gap = 0; gap <= sequence.length; gap++) {
    const set = gaps.filter(([, place]) => place === gap).map(([asn]) => asn);
    if (set.length > 0) segments.push({ type: AS_SET, asns: set });
    if (gap === sequence.length) break;
    if (segments.at(-1)?.type !== AS_SEQUENCE) segments.push({ type: AS_SEQUENCE, asns: [] });
    segments.at(-1)!.asns.push(sequence[gap]!);
  }
  return segments;
}
