/** At which step each path left the decision process, read from the comparisons that selection itself makes. */
import { startOf } from './attribute-pool.ts';
import { compareLeading, compareTrailing, keepLowestMed, STEP } from './decision.ts';
import { NEIGHBOR_AS_AT } from './path.ts';
import type { RouteTable } from './route-table.ts';

export type Step = keyof typeof STEP;

export interface RowLoss {
  readonly step: Step;
  /** Of the step: the higher, the closer the path came. */
  readonly order: number;
  /** The row that beat it there. */
  readonly to: number;
}

const NAMES = new Map<number, Step>(Object.entries(STEP).map(([name, step]) => [step, name as Step]));

/** `rows` are the candidates, and `best` is the one that selection chose. */
export function lossesOf(table: RouteTable, rows: readonly number[], best: number): Map<number, RowLoss> {
  const sets = table.pool.view;
  const setOf = (row: number): number => startOf(table.attributes(row));
  const neighborOf = (row: number): number => sets.getInt32(setOf(row) + NEIGHBOR_AS_AT);
  const losses = new Map<number, RowLoss>();
  const note = (row: number, order: number, to: number): void => {
    if (order > 0) losses.set(row, { step: NAMES.get(order)!, order, to });
  };
  for (const row of rows) note(row, compareLeading(sets, setOf(row), setOf(best)), best);
  const tied = Int32Array.from(rows.filter((row) => !losses.has(row)));
  const kept = keepLowestMed(table, tied, 0, tied.length);
  const lowest = new Map([...tied.subarray(0, kept), best].map((row) => [neighborOf(row), row]));
  for (const row of tied.subarray(kept)) note(row, STEP.med, lowest.get(neighborOf(row))!);
  for (const row of tied.subarray(0, kept)) note(row, compareTrailing(table, row, best), best);
  return losses;
}
