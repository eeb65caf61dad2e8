import type { Family } from '../net/family.ts';
import { AttributePool } from './attribute-pool.ts';
import { grown, SparseColumn } from './columns.ts';
import { KeyTable, NONE } from './key-table.ts';
import { Sources, type Source } from './sources.ts';

/** Ranks count from the best path, as far down as anyone has asked for. */
export const BEST = 0;
export const UNRANKED = 0xff;

// A row is four words. Its tag holds the source, the stamp and the rank.
const ROW_SHIFT = 2;
const PREFIX = 0;
const NEXT = 1;
const ATTRIBUTES = 2;
const TAG = 3;
const SOURCE_MASK = 0xffff;
const STAMP_SHIFT = 16;
const STAMP_MASK = 0xff;
const RANK_SHIFT = 24;
const NEVER_FRESH = 0;

export interface Watcher {
  /** The row's attributes changed, or else its rank. To look at a withdrawn row later, hold it now. */
  changed(row: number, prefix: number, rewritten: boolean): void;
}

/**
 * The paths of one family. A path is a row, named by its prefix, source and path identifier, and the rows of a
 * prefix form a list. A withdrawn row has no attributes, and stays in its list for as long as someone holds it.
 */
export class RouteTable {
  readonly family: Family;
  readonly prefixes: KeyTable;
  readonly pool = new AttributePool();
  readonly sources = new Sources();
  paths = 0;
  /** Every row is below this. */
  end = 1;
  #watchers: readonly Watcher[] = [];
  #rows = new Int32Array(1024);
  #holds = new Uint16Array(256);
  readonly #pathIds = new SparseColumn();
  readonly #originals = new SparseColumn();
  #free = NONE;

  constructor(family: Family) {
    this.family = family;
    this.prefixes = new KeyTable(family);
  }

  watch(watcher: Watcher): void {
    this.#watchers = [...this.#watchers, watcher];
  }

  unwatch(watcher: Watcher): void {
    this.#watchers = this.#watchers.filter((other) => other !== watcher);
  }

  /** The prefix must be in use. */
  first(prefix: number): number {
    return this.prefixes.value(prefix);
  }

  next(row: number): number {
    return this.#rows[(row << ROW_SHIFT) + NEXT]!;
  }

  prefix(row: number): number {
    return this.#rows[(row << ROW_SHIFT) + PREFIX]!;
  }

  /** NONE if the path is withdrawn, or was refused on import. */
  attributes(row: number): number {
    return this.#rows[(row << ROW_SHIFT) + ATTRIBUTES]!;
  }

  /** The attributes before import. NONE if the path is withdrawn. */
  received(row: number): number {
    return this.#originals.get(row) || this.attributes(row);
  }

  sourceId(row: number): number {
    return this.#rows[(row << ROW_SHIFT) + TAG]! & SOURCE_MASK;
  }

  source(row: number): Source {
    return this.sources.get(this.sourceId(row));
  }

  /** As a signed 32-bit number. */
  pathId(row: number): number {
    return this.#pathIds.get(row);
  }

  rank(row: number): number {
    return this.#rows[(row << ROW_SHIFT) + TAG]! >>> RANK_SHIFT;
  }

  isStale(row: number): boolean {
    return this.#stamp(row) !== this.source(row).stamp;
  }

  find(prefix: number, sourceId: number, pathId: number): number {
    let row = this.first(prefix);
    while (row !== NONE && (this.sourceId(row) !== sourceId || this.pathId(row) !== pathId))
      row = this.next(row);
    return row;
  }

  best(prefix: number): number {
    return this.ranked(prefix, BEST);
  }

  ranked(prefix: number, rank: number): number {
    let row = this.first(prefix);
    while (row !== NONE && (this.rank(row) !== rank || this.attributes(row) === NONE)) row = this.next(row);
    return row;
  }

  /** Adds, replaces or confirms a path, and returns its row. A new one is unranked. */
  put(prefix: number, source: Source, pathId: number, attributes: number, received: number): number {
    let row = this.find(prefix, source.id, pathId);
    if (row === NONE) row = this.#link(prefix, source, pathId);
    if (this.received(row) === NONE) {
      this.paths++;
      source.paths++;
    } else if (this.#stamp(row) !== source.stamp) source.stale--;
    this.#setStamp(row, source.stamp);
    this.rewrite(row, attributes, received);
    return row;
  }

  /** Adds a path that is known only at second hand, as stale. One that is here already stays as it is. */
  putStale(prefix: number, source: Source, pathId: number, attributes: number): void {
    const row = this.find(prefix, source.id, pathId);
    if (row !== NONE && this.received(row) !== NONE) return;
    this.#setStamp(this.put(prefix, source, pathId, attributes, attributes), NEVER_FRESH);
    source.stale++;
  }

  /** Changes a path's attributes, and leaves it as stale or fresh as it was. */
  rewrite(row: number, attributes: number, received: number): void {
    const original = received === attributes ? NONE : received;
    const originalBefore = this.#originals.get(row);
    if (original !== originalBefore) {
      this.pool.hold(original);
      this.#originals.set(row, original);
    }
    const before = this.attributes(row);
    if (attributes !== before) {
      this.#rows[(row << ROW_SHIFT) + ATTRIBUTES] = attributes;
      this.pool.hold(attributes);
      this.pool.release(before);
      if (before === NONE) this.source(row).accepted++;
      else if (attributes === NONE) this.source(row).accepted--;
      this.#notify(row, true);
    }
    if (original !== originalBefore) this.pool.release(originalBefore);
  }

  withdraw(row: number): void {
    if (this.received(row) === NONE) return;
    const source = this.source(row);
    this.paths--;
    source.paths--;
    if (this.#stamp(row) !== source.stamp) source.stale--;
    this.#rows[(row << ROW_SHIFT) + TAG]! |= UNRANKED << RANK_SHIFT;
    this.hold(row);
    this.rewrite(row, NONE, NONE);
    this.release(row);
  }

  setRank(row: number, rank: number): void {
    if (rank === this.rank(row)) return;
    const at = (row << ROW_SHIFT) + TAG;
    this.#rows[at] = (this.#rows[at]! & ~(UNRANKED << RANK_SHIFT)) | (rank << RANK_SHIFT);
    this.#notify(row, false);
  }

  /** Makes every path of the source stale, until `put` confirms it. */
  markStale(source: Source): void {
    if (source.stamp === STAMP_MASK) {
      // The stamps are used up. Start again, so that an old one cannot come to look fresh.
      for (let row = 1; row < this.end; row++)
        if (this.sourceId(row) === source.id) this.#setStamp(row, NEVER_FRESH);
      source.stamp = NEVER_FRESH;
    }
    source.stamp = source.paths === 0 ? 1 : source.stamp + 1;
    source.stale = source.paths;
  }

  hold(row: number): void {
    this.#holds[row]!++;
  }

  release(row: number): void {
    if (--this.#holds[row]! === 0 && this.received(row) === NONE) this.#unlink(row);
  }

  #stamp(row: number): number {
    return (this.#rows[(row << ROW_SHIFT) + TAG]! >> STAMP_SHIFT) & STAMP_MASK;
  }

  #setStamp(row: number, stamp: number): void {
    const at = (row << ROW_SHIFT) + TAG;
    this.#rows[at] = (this.#rows[at]! & ~(STAMP_MASK << STAMP_SHIFT)) | (stamp << STAMP_SHIFT);
  }

  #notify(row: number, rewritten: boolean): void {
    const watchers = this.#watchers;
    for (let n = 0; n < watchers.length; n++) watchers[n]!.changed(row, this.prefix(row), rewritten);
  }

  #link(prefix: number, source: Source, pathId: number): number {
    let row = this.#free;
    if (row !== NONE) this.#free = this.next(row);
    else {
      row = this.end++;
      if (this.end << ROW_SHIFT > this.#rows.length) this.#rows = grown(this.#rows, this.end << ROW_SHIFT);
      if (row >= this.#holds.length) this.#holds = grown(this.#holds, row);
    }
    const at = row << ROW_SHIFT;
    this.#rows[at + PREFIX] = prefix;
    this.#rows[at + NEXT] = this.first(prefix);
    this.#rows[at + TAG] = source.id | (UNRANKED << RANK_SHIFT);
    this.#pathIds.set(row, pathId);
    this.prefixes.setValue(prefix, row);
    this.prefixes.hold(prefix);
    source.holds++;
    return row;
  }

  #unlink(row: number): void {
    const prefix = this.prefix(row);
    let before = this.first(prefix);
    if (before === row) this.prefixes.setValue(prefix, this.next(row));
    else {
      while (this.next(before) !== row) before = this.next(before);
      this.#rows[(before << ROW_SHIFT) + NEXT] = this.next(row);
    }
    this.sources.release(this.source(row));
    this.prefixes.release(prefix);
    this.#rows[(row << ROW_SHIFT) + TAG] = NONE;
    this.#rows[(row << ROW_SHIFT) + NEXT] = this.#free;
    this.#free = row;
  }
}
