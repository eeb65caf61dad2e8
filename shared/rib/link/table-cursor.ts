import type { Slice } from '../../bus/views.ts';
import { BitSet } from '../bit-set.ts';
import { grown } from '../columns.ts';
import { DirtySet } from '../dirty-set.ts';
import { NONE } from '../key-table.ts';
import { BEST, type RouteTable, type Watcher } from '../route-table.ts';
import { sliceOfBucket } from '../slice.ts';
import type { Section } from './messages.ts';
import type { RouteWriter } from './route-writer.ts';

/** The part of a table that a consumer is sent. */
export interface Selection {
  readonly kind: Section['kind'];
  readonly slice: Slice;
  /** Paths of a lower rank than this. */
  readonly depth: number;
  /** If given, only paths from these sources. */
  readonly sources?: ReadonlySet<string>;
}

const SNAPSHOT_OVER = 2 ** 30 - 1;
const SNAPSHOT_STEP = 4096;

/**
 * One consumer's place in one table: a few bits for each path. A withdrawn path is kept only while the consumer
 * still has it, so a stalled consumer costs no more than the table that it was sent.
 */
export class TableCursor implements Watcher {
  readonly table: RouteTable;
  readonly kind: Section['kind'];
  readonly #sliceIndex: number;
  readonly #sliceCount: number;
  readonly #depth: number;
  readonly #sources: ReadonlySet<string> | undefined;
  readonly #dirtyPrefixes = new DirtySet();
  /** Each of these is held. */
  readonly #dirtyRows = new BitSet();
  readonly #sentRows = new BitSet();
  #rows = new Int32Array(16);
  /** Prefixes from here on have not been looked at yet. */
  #snapshotAt = 1;
  #snapshotBarrier = Infinity;

  constructor(table: RouteTable, { kind, slice, depth, sources }: Selection) {
    this.table = table;
    this.kind = kind;
    this.#sliceIndex = slice.index;
    this.#sliceCount = slice.count;
    this.#depth = depth;
    this.#sources = sources;
    table.watch(this);
  }

  get pending(): boolean {
    return this.#dirtyPrefixes.size > 0 || this.#snapshotAt !== SNAPSHOT_OVER;
  }

  get backlog(): number {
    return this.#dirtyPrefixes.size;
  }

  get complete(): boolean {
    return this.#dirtyPrefixes.passed(this.#snapshotBarrier);
  }

  barrier(): number {
    return this.#dirtyPrefixes.barrier();
  }

  /** Whether everything that was in the table at `barrier` has been written. */
  passed(barrier: number): boolean {
    return this.complete && this.#dirtyPrefixes.passed(barrier);
  }

  changed(row: number, prefix: number): void {
    if (prefix >= this.#snapshotAt || !this.#inSlice(prefix)) return;
    if (this.#isVisible(row) || this.#sentRows.has(row)) {
      if (!this.#dirtyRows.add(row)) return;
      this.table.hold(row);
      this.#dirtyPrefixes.add(prefix);
    } else if (this.#dirtyRows.delete(row)) this.table.release(row);
  }

  /** Writes changes until the batch has `budget` bytes. */
  write(writer: RouteWriter, budget: number): void {
    if (this.#snapshotAt !== SNAPSHOT_OVER) this.#advanceSnapshot();
    while (this.#dirtyPrefixes.size > 0 && writer.size < budget) {
      const prefix = this.#dirtyPrefixes.peek();
      if (!this.table.prefixes.has(prefix) || this.#writePrefix(writer, prefix)) this.#dirtyPrefixes.take();
    }
    // These are sent once. What changes in them later comes from the very partition that they were sent to.
    if (this.kind === 'remembered' && !this.pending) this.table.unwatch(this);
  }

  close(): void {
    this.table.unwatch(this);
    for (let row = this.#dirtyRows.next(0); row >= 0; row = this.#dirtyRows.next(row + 1))
      this.table.release(row);
  }

  #inSlice(prefix: number): boolean {
    return sliceOfBucket(this.table.prefixes.bucket(prefix), this.#sliceCount) === this.#sliceIndex;
  }

  #isVisible(row: number): boolean {
    const table = this.table;
    if (table.attributes(row) === NONE || table.rank(row) >= this.#depth) return false;
    return this.#sources === undefined || this.#sources.has(table.source(row).key);
  }

  #advanceSnapshot(): void {
    const table = this.table;
    for (let left = SNAPSHOT_STEP; left > 0 && this.#snapshotAt < table.prefixes.end;) {
      const prefix = this.#snapshotAt++;
      if (!table.prefixes.has(prefix) || !this.#inSlice(prefix)) continue;
      for (let row = table.first(prefix); row !== NONE; row = table.next(row)) this.changed(row, prefix);
      left--;
    }
    if (this.#snapshotAt < table.prefixes.end) return;
    this.#snapshotAt = SNAPSHOT_OVER;
    this.#snapshotBarrier = this.barrier();
  }

  /**
   * Returns false if the batch filled up first. The best path goes first and withdrawals go last, so that even then
   * the consumer is never without a route.
   */
  #writePrefix(writer: RouteWriter, prefix: number): boolean {
    const table = this.table;
    let count = 0;
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      if (!this.#dirtyRows.has(row)) continue;
      if (count === this.#rows.length) this.#rows = grown(this.#rows, count);
      this.#rows[count++] = row;
    }
    if (count === 0) return true;
    if (count > 1) this.#order(count);
    writer.beginPrefix(table, prefix);
    for (let n = 0; n < count; n++) {
      if (n > 0 && writer.full) return false;
      this.#writeRow(writer, this.#rows[n]!);
    }
    return true;
  }

  #order(count: number): void {
    const rows = this.#rows;
    for (let n = 0, visible = 0; n < count; n++) {
      const row = rows[n]!;
      if (!this.#isVisible(row)) continue;
      rows[n] = rows[visible]!;
      const place = this.table.rank(row) === BEST ? 0 : visible;
      rows[visible++] = rows[place]!;
      rows[place] = row;
    }
  }

  #writeRow(writer: RouteWriter, row: number): void {
    const table = this.table;
    if (this.#isVisible(row)) {
      writer.path(table, row, table.attributes(row), this.kind === 'selected' ? table.rank(row) : BEST);
      this.#sentRows.add(row);
    } else {
      writer.path(table, row, NONE, BEST);
      this.#sentRows.delete(row);
    }
    this.#dirtyRows.delete(row);
    table.release(row);
  }
}
