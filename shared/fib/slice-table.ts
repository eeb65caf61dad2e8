import type { Family } from '../net/family.ts';
import { NONE } from '../rib/key-table.ts';
import { BEST, RouteTable } from '../rib/route-table.ts';
import type { Source } from '../rib/sources.ts';
import type { WaySink } from './family-fib.ts';
import type { Way } from './way.ts';

/** The routes that the kernel should have, as a table that the feed can carry. */
export class SliceTable implements WaySink {
  readonly table: RouteTable;
  readonly #source: Source;

  constructor(family: Family) {
    this.table = new RouteTable(family);
    this.#source = this.table.sources.hold('fib');
  }

  set(key: DataView, way: Way | undefined): void {
    const { table } = this;
    if (way?.set) {
      const attributes = table.pool.intern(way.set, 0, way.set.byteLength);
      table.setRank(table.put(table.prefixes.intern(key, 0), this.#source, 0, attributes, attributes), BEST);
      table.pool.release(attributes);
    } else {
      const prefix = table.prefixes.find(key, 0);
      if (prefix !== NONE) table.withdraw(table.first(prefix));
    }
  }
}
