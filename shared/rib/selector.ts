import { grown } from './columns.ts';
import { moveBestFirst } from './decision.ts';
import { DirtySet } from './dirty-set.ts';
import { NONE } from './key-table.ts';
import { UNRANKED, type RouteTable, type Watcher } from './route-table.ts';

/** Keeps a table's ranks true: it notes the prefixes that change, and ranks their paths again. */
export class Selector implements Watcher {
  readonly #table: RouteTable;
  readonly #dirty = new DirtySet();
  #rows = new Int32Array(64);
  #depth = 1;
  #reselectAt = NONE;
  #ranking = false;

  constructor(table: RouteTable) {
    this.#table = table;
    table.watch(this);
  }

  /** Whether `reselectAll` is still under way. */
  get busy(): boolean {
    return this.#reselectAt !== NONE;
  }

  changed(_row: number, prefix: number): void {
    if (!this.#ranking) this.#dirty.add(prefix);
  }

  /** From now on, ranks at least the best `depth` paths of every prefix. */
  deepen(depth: number): void {
    if (depth <= this.#depth) return;
    this.#depth = depth;
    this.reselectAll();
  }

  reselectAll(): void {
    this.#reselectAt = 1;
  }

  /**
   * Ranks every prefix that has changed, and `budget` more for `reselectAll`. Until then a prefix may have no best
   * path, so nothing may be published between a change and this call.
   */
  settle(budget: number): void {
    const { prefixes } = this.#table;
    for (; this.busy && budget > 0; budget--) {
      this.#dirty.add(this.#reselectAt);
      if (++this.#reselectAt >= prefixes.end) this.#reselectAt = NONE;
    }
    this.#ranking = true;
    while (this.#dirty.size > 0) {
      const prefix = this.#dirty.take();
      if (prefixes.has(prefix)) this.#rank(prefix);
    }
    this.#ranking = false;
  }

  #rank(prefix: number): void {
    const table = this.#table;
    let count = 0;
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      if (table.attributes(row) === NONE) continue;
      if (count === this.#rows.length) this.#rows = grown(this.#rows, count);
      this.#rows[count++] = row;
    }
    for (let rank = 0; rank < count; rank++) {
      if (rank < this.#depth) moveBestFirst(table, this.#rows, rank, count);
      table.setRank(this.#rows[rank]!, rank < this.#depth ? rank : UNRANKED);
    }
  }
}
