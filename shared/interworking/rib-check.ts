/** Checksums that show whether an Adj-RIB-In has been corrupted in memory (ISO 10747 §7.10.2). */
import type { AdjRibIn } from '../bgp/routes/adj-rib-in.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { mix, SparseColumn } from '../rib/columns.ts';
import { NONE } from '../rib/key-table.ts';
import type { RouteTable } from '../rib/route-table.ts';

const STEP_LOOKS = 262_144;

/** Of a row's prefix and the attributes that it was received with. */
class Checksums {
  readonly #table: RouteTable;
  readonly #byRow = new SparseColumn();
  readonly #key: DataView;

  constructor(table: RouteTable) {
    this.#table = table;
    this.#key = new DataView(new ArrayBuffer(table.family.maxKeyBytes + 3));
  }

  ofSet(id: number): number {
    const { pool } = this.#table;
    return checksum(0, pool.view, startOf(id), pool.endOf(id));
  }

  record(row: number, ofSet: number): void {
    this.#byRow.set(row, this.#ofRow(row, ofSet));
  }

  holds(row: number): boolean {
    return this.#byRow.get(row) === this.#ofRow(row, this.ofSet(this.#table.received(row)));
  }

  #ofRow(row: number, ofSet: number): number {
    const table = this.#table;
    return checksum(ofSet, this.#key, 0, table.prefixes.write(table.prefix(row), this.#key, 0));
  }
}

function checksum(sum: number, bytes: DataView, at: number, end: number): number {
  for (; at < end; at++) sum = mix(sum, bytes.getUint8(at));
  return sum;
}

const byTable = new WeakMap<RouteTable, Checksums>();

/** One for each table, which all its IDRP peers share. */
export function checksumsOf(table: RouteTable): Checksums {
  if (!byTable.has(table)) byTable.set(table, new Checksums(table));
  return byTable.get(table)!;
}

/** Yields between slices. Stale routes are about to be replaced or withdrawn, and are passed over. */
export function* isIntact({ table, source }: AdjRibIn): Generator<void, boolean> {
  const checksums = checksumsOf(table);
  for (let row = 1, looks = 0; row < table.end; row++) {
    const received = table.received(row);
    if (table.sourceId(row) === source.id && received !== NONE && !table.isStale(row)) {
      if (!checksums.holds(row)) return false;
      looks += table.pool.endOf(received) - startOf(received);
    }
    if (++looks < STEP_LOOKS) continue;
    looks = 0;
    yield;
  }
  return true;
}
