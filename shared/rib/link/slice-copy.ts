import type { Slice } from '../../bus/views.ts';
import { BitSet } from '../bit-set.ts';
import { NONE } from '../key-table.ts';
import { BEST, UNRANKED, type RouteTable } from '../route-table.ts';
import { sliceOfBucket } from '../slice.ts';
import type { Source } from '../sources.ts';
import type { PathSink } from './route-reader.ts';

/**
 * An edge's copy of one slice of one table of selected paths. The table outlives partitions and layouts, so a path
 * that comes back equal, from whichever partition, changes nothing.
 */
export class SliceCopy implements PathSink {
  readonly #table: RouteTable;
  readonly #slice: Slice;
  /** From the start of a snapshot to the end of its sweep: the rows that it has confirmed. */
  #confirmed: BitSet | undefined;
  #sweepAt = NONE;

  constructor(table: RouteTable, slice: Slice) {
    this.#table = table;
    this.#slice = slice;
  }

  get sweeping(): boolean {
    return this.#sweepAt !== NONE;
  }

  admits(): boolean {
    return true;
  }

  put(
    table: RouteTable,
    prefix: number,
    source: Source,
    pathId: number,
    attributes: number,
    rank: number,
  ): void {
    const displaced = rank === BEST ? table.best(prefix) : NONE;
    const row = table.put(prefix, source, pathId, attributes, attributes);
    if (displaced !== NONE && displaced !== row) table.setRank(displaced, UNRANKED);
    table.setRank(row, rank);
    this.#confirmed?.add(row);
  }

  beginSnapshot(): void {
    this.#confirmed = new BitSet();
    this.#sweepAt = NONE;
  }

  endSnapshot(): void {
    this.#sweepAt = 1;
  }

  /** Looks at `budget` rows, and withdraws those that the snapshot did not confirm. */
  sweep(budget: number): void {
    if (!this.sweeping) return;
    const table = this.#table;
    const { index, count } = this.#slice;
    const end = Math.min(table.end, this.#sweepAt + budget);
    for (let row = this.#sweepAt; row < end; row++) {
      if (table.attributes(row) === NONE || this.#confirmed!.has(row)) continue;
      if (sliceOfBucket(table.prefixes.bucket(table.prefix(row)), count) === index) table.withdraw(row);
    }
    this.#sweepAt = end < table.end ? end : NONE;
    if (!this.sweeping) this.#confirmed = undefined;
  }
}
