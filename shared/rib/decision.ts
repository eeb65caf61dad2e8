/** The decision process of RFC 4271 §9.1.2, with RFC 4456 §9 and RFC 9494 §4.4; and of IDRP for IP §5.6. */
import { compareAddresses } from '../net/address.ts';
import { startOf } from './attribute-pool.ts';
import {
  CLUSTER_LENGTH_AT,
  COST_AT,
  flagsOf,
  FROM_EXTERNAL,
  FROM_IDRP,
  FROM_LOCAL,
  LONG_LIVED_STALE,
  MED_AT,
  NEIGHBOR_AS_AT,
  ORIGIN_AT,
  ORIGINATOR_AT,
  PATH_LENGTH_AT,
  PREFERENCE_AT,
  THROUGH_OWN_AS,
} from './path.ts';
import type { RouteTable } from './route-table.ts';

/** The steps, in order. `explain` shows their names. */
export const STEP = {
  longLivedStale: 1,
  ownAs: 2,
  localPref: 3,
  protocol: 4,
  asPathLength: 5,
  origin: 6,
  med: 7,
  external: 8,
  interiorCost: 9,
  routerId: 10,
  clusterListLength: 11,
  peerAddress: 12,
  pathId: 13,
} as const;

/** Zero for a tie. Otherwise the step that decided, negative if the first path wins. */
type Order = number & { readonly decided: unique symbol };

function by(step: number, difference: number): Order {
  return (difference < 0 ? -step : difference > 0 ? step : 0) as Order;
}

/** The steps before MED. */
export function compareLeading(sets: DataView, a: number, b: number): Order {
  const flagsA = flagsOf(sets, a);
  const flagsB = flagsOf(sets, b);
  const order =
    by(STEP.longLivedStale, (flagsA & LONG_LIVED_STALE) - (flagsB & LONG_LIVED_STALE)) ||
    by(STEP.ownAs, (flagsA & THROUGH_OWN_AS) - (flagsB & THROUGH_OWN_AS)) ||
    by(STEP.localPref, compareUint32(sets, b + PREFERENCE_AT, a + PREFERENCE_AT));
  // IDRP looks at neither the length of a path nor its origin.
  if ((flagsA | flagsB) & FROM_IDRP)
    return order || by(STEP.protocol, (flagsA & FROM_IDRP) - (flagsB & FROM_IDRP));
  return (
    order ||
    by(STEP.asPathLength, sets.getUint16(a + PATH_LENGTH_AT) - sets.getUint16(b + PATH_LENGTH_AT)) ||
    by(STEP.origin, sets.getUint8(a + ORIGIN_AT) - sets.getUint8(b + ORIGIN_AT))
  );
}

function compareUint32(sets: DataView, a: number, b: number): number {
  const left = sets.getUint32(a);
  const right = sets.getUint32(b);
  return left < right ? -1 : left > right ? 1 : 0;
}

/** The higher wins: our own routes, then external ones, then internal ones. */
const NEARNESS = FROM_LOCAL | FROM_EXTERNAL;

/** The steps after MED, which leave no tie. */
export function compareTrailing(table: RouteTable, rowA: number, rowB: number): Order {
  const sets = table.pool.view;
  const a = startOf(table.attributes(rowA));
  const b = startOf(table.attributes(rowB));
  // IDRP looks at the cost first.
  if (flagsOf(sets, a) & FROM_IDRP && compareUint32(sets, a + COST_AT, b + COST_AT) !== 0)
    return by(STEP.interiorCost, compareUint32(sets, a + COST_AT, b + COST_AT));
  return (
    by(STEP.external, (flagsOf(sets, b) & NEARNESS) - (flagsOf(sets, a) & NEARNESS)) ||
    by(STEP.interiorCost, compareUint32(sets, a + COST_AT, b + COST_AT)) ||
    by(STEP.routerId, compareUint32(sets, a + ORIGINATOR_AT, b + ORIGINATOR_AT)) ||
    by(STEP.clusterListLength, sets.getUint8(a + CLUSTER_LENGTH_AT) - sets.getUint8(b + CLUSTER_LENGTH_AT)) ||
    by(STEP.peerAddress, compareAddresses(table.source(rowA).address, table.source(rowB).address)) ||
    by(STEP.pathId, (table.pathId(rowA) >>> 0) - (table.pathId(rowB) >>> 0))
  );
}

/** Paths are compared in pairs up to so many; more than that go through a map. */
const PAIRWISE_UP_TO = 8;

/** Moves the paths that no path from the same neighbour AS beats on MED to the front, and counts them. */
export function keepLowestMed(table: RouteTable, rows: Int32Array, from: number, to: number): number {
  const sets = table.pool.view;
  const lowest = to - from > PAIRWISE_UP_TO ? lowestMeds(table, rows, from, to) : undefined;
  let kept = from;
  for (let n = from; n < to; n++) {
    const set = startOf(table.attributes(rows[n]!));
    const neighbor = sets.getInt32(set + NEIGHBOR_AS_AT);
    const med = sets.getUint32(set + MED_AT);
    let beaten = lowest !== undefined && lowest.get(neighbor)! < med;
    for (let m = from; m < to && med > 0 && !lowest && !beaten; m++) {
      const rival = startOf(table.attributes(rows[m]!));
      beaten = sets.getInt32(rival + NEIGHBOR_AS_AT) === neighbor && sets.getUint32(rival + MED_AT) < med;
    }
    if (!beaten) swap(rows, n, kept++);
  }
  return kept;
}

function lowestMeds(table: RouteTable, rows: Int32Array, from: number, to: number): Map<number, number> {
  const lowest = new Map<number, number>();
  for (let n = from; n < to; n++) {
    const set = startOf(table.attributes(rows[n]!));
    const neighbor = table.pool.view.getInt32(set + NEIGHBOR_AS_AT);
    lowest.set(neighbor, Math.min(table.pool.view.getUint32(set + MED_AT), lowest.get(neighbor) ?? Infinity));
  }
  return lowest;
}

function swap(rows: Int32Array, a: number, b: number): void {
  const row = rows[a]!;
  rows[a] = rows[b]!;
  rows[b] = row;
}

/**
 * Moves the best of `rows[from..to)` to `from`. MED makes no total order, so candidates are removed step by step, as
 * the RFC has it; comparing in pairs would make the result depend on the order of arrival.
 */
export function moveBestFirst(table: RouteTable, rows: Int32Array, from: number, to: number): void {
  const sets = table.pool.view;
  let tied = from + 1;
  for (let n = from + 1; n < to; n++) {
    const order = compareLeading(
      sets,
      startOf(table.attributes(rows[n]!)),
      startOf(table.attributes(rows[from]!)),
    );
    if (order < 0) tied = from;
    if (order <= 0) swap(rows, n, tied++);
  }
  if (tied === from + 1) return;
  tied = keepLowestMed(table, rows, from, tied);
  for (let n = from + 1; n < tied; n++)
    if (compareTrailing(table, rows[n]!, rows[from]!) < 0) swap(rows, n, from);
}
