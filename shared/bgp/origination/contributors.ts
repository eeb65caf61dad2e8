import type { AggregateConfig } from '../../config/routing-model.ts';
import { parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { grown, SparseColumn } from '../../rib/columns.ts';
import { moveBestFirst } from '../../rib/decision.ts';
import { DirtySet } from '../../rib/dirty-set.ts';
import { KeyTable, NONE } from '../../rib/key-table.ts';
import { flagsOf } from '../../rib/path.ts';
import type { RouteTable, Watcher } from '../../rib/route-table.ts';
import { isSummarized, toggleSummarized } from '../../rib/summarized.ts';
import { isOfProtocol, Tally } from './tally.ts';

const STEP_PREFIXES = 2048;

export interface Aggregate {
  readonly config: AggregateConfig;
  /** Whether its contributors lie in every partition. Otherwise they lie in its own. */
  readonly spans: boolean;
  readonly tally: Tally;
  /** Whether it stands in for the routes within it. */
  summarizing: boolean;
  /** The next shorter aggregate that holds it, and the reverse. */
  outer: Aggregate | undefined;
  readonly inner: Aggregate[];
  /** Heads the list of the prefixes that have a contributor, and lie in no inner aggregate. */
  firstMember: number;
}

/** Whether the aggregate, or one that holds it, is advertised in place of a path with these flags. */
function standsFor(innermost: Aggregate | undefined, flags: number): boolean {
  for (let holder = innermost; holder; holder = holder.outer)
    if (holder.summarizing && isOfProtocol(flags, holder.config.protocol === 'idrp')) return true;
  return false;
}

/**
 * Follows one table for a fixed list of aggregates. Each prefix contributes its best path, other than an aggregate,
 * to every aggregate that is shorter and holds it.
 */
export class Contributors implements Watcher {
  readonly aggregates: readonly Aggregate[];
  /** Those whose tally has changed. The owner empties it. */
  readonly touched = new Set<Aggregate>();
  /** Whether the routes that were here before have all been counted. */
  counted = false;
  readonly #table: RouteTable;
  readonly #keys: KeyTable;
  readonly #key: DataView;
  /** Of the aggregates, longest first. */
  readonly #lengths: readonly number[];
  readonly #dirty = new DirtySet();
  readonly #backlog = new DirtySet();
  /** By prefix: the set that is counted for it, which is held, as the prefix is; and its neighbours in its list. */
  readonly #sets = new SparseColumn();
  readonly #next = new SparseColumn();
  readonly #previous = new SparseColumn();
  #rows = new Int32Array(16);
  #marking = false;

  constructor(table: RouteTable, configs: readonly AggregateConfig[]) {
    const { family } = table;
    const keys = configs.map(({ prefix }) => viewOf(family.encodeKey(parsePrefix(prefix)!)));
    this.#table = table;
    this.#keys = new KeyTable(family);
    this.#key = new DataView(new ArrayBuffer(family.maxKeyBytes + 3));
    this.#lengths = [...new Set(keys.map((key) => key.getUint8(0)))].sort((a, b) => b - a);
    this.aggregates = configs.map((config, n) => {
      const id = this.#keys.intern(keys[n]!, 0);
      this.#keys.hold(id);
      this.#keys.setValue(id, n);
      const [spans, tally] = [
        family.locality(keys[n]!, 0) < 0,
        new Tally(config.asSet, config.protocol === 'idrp'),
      ];
      return { config, spans, tally, summarizing: false, outer: undefined, inner: [], firstMember: NONE };
    });
    for (const [n, aggregate] of this.aggregates.entries()) {
      aggregate.outer = this.#innermost(this.#keys, this.#keys.find(keys[n]!, 0));
      aggregate.outer?.inner.push(aggregate);
      this.touched.add(aggregate);
    }
    for (let prefix = 1; prefix < table.prefixes.end; prefix++) this.#backlog.add(prefix);
    if (configs.length > 0) table.watch(this);
  }

  get busy(): boolean {
    return this.#backlog.size > 0;
  }

  changed(_row: number, prefix: number, rewritten: boolean): void {
    if (rewritten && !this.#marking) this.#dirty.add(prefix);
  }

  /** Catches up with every change, so that no route is published before it is marked. */
  settle(): void {
    while (this.#dirty.size > 0) this.#review(this.#dirty.take());
  }

  /** Does a slice of what a new configuration or `summarize` has left to do. */
  step(): void {
    for (let left = STEP_PREFIXES; left > 0 && this.busy; left--) this.#review(this.#backlog.take());
    this.counted ||= !this.busy;
  }

  summarize(aggregate: Aggregate, summarizing: boolean): void {
    if (aggregate.summarizing === summarizing) return;
    aggregate.summarizing = summarizing;
    this.#revisit(aggregate);
  }

  /** Leaves the marks on the routes, for a successor to correct. */
  close(): void {
    this.#table.unwatch(this);
    for (const { firstMember } of this.aggregates) {
      for (let prefix = firstMember; prefix !== NONE; prefix = this.#next.get(prefix)) {
        this.#table.pool.release(this.#sets.get(prefix));
        this.#table.prefixes.release(prefix);
      }
    }
  }

  #revisit({ firstMember, inner }: Aggregate): void {
    for (let prefix = firstMember; prefix !== NONE; prefix = this.#next.get(prefix))
      this.#backlog.add(prefix);
    for (const aggregate of inner) {
      const key = this.#table.family.encodeKey(parsePrefix(aggregate.config.prefix)!);
      const prefix = this.#table.prefixes.find(viewOf(key), 0);
      if (prefix !== NONE) this.#backlog.add(prefix);
      this.#revisit(aggregate);
    }
  }

  /** The longest aggregate that is shorter than the prefix and holds it. */
  #innermost(prefixes: KeyTable, prefix: number): Aggregate | undefined {
    const key = this.#key;
    prefixes.write(prefix, key, 0);
    const own = key.getUint8(0);
    for (const length of this.#lengths) {
      if (length >= own) continue;
      key.setUint8(0, length);
      const id = this.#keys.find(key, 0);
      if (id !== NONE) return this.aggregates[this.#keys.value(id)];
    }
    return undefined;
  }

  #review(prefix: number): void {
    const { prefixes } = this.#table;
    if (!prefixes.has(prefix)) return;
    const innermost = this.#innermost(prefixes, prefix);
    this.#mark(prefix, innermost);
    if (innermost) this.#count(prefix, innermost, this.#contribution(prefix));
  }

  #mark(prefix: number, innermost: Aggregate | undefined): void {
    const table = this.#table;
    const { pool } = table;
    this.#marking = true;
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      const set = table.attributes(row);
      if (set === NONE || isSummarized(pool, set) === standsFor(innermost, flagsOf(pool.view, startOf(set))))
        continue;
      const marked = toggleSummarized(pool, set);
      table.rewrite(row, marked, marked);
      pool.release(marked);
    }
    this.#marking = false;
  }

  #contribution(prefix: number): number {
    const table = this.#table;
    let count = 0;
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      if (table.attributes(row) === NONE || table.source(row).key === 'aggregate') continue;
      if (count === this.#rows.length) this.#rows = grown(this.#rows, count);
      this.#rows[count++] = row;
    }
    if (count === 0) return NONE;
    moveBestFirst(table, this.#rows, 0, count);
    return table.attributes(this.#rows[0]!);
  }

  #count(prefix: number, innermost: Aggregate, set: number): void {
    const { pool } = this.#table;
    const before = this.#sets.get(prefix);
    if (set === before) return;
    for (let holder: Aggregate | undefined = innermost; holder; holder = holder.outer) {
      if (set !== NONE) holder.tally.count(pool.view, startOf(set), pool.endOf(set), 1);
      if (before !== NONE) holder.tally.count(pool.view, startOf(before), pool.endOf(before), -1);
      this.touched.add(holder);
    }
    this.#sets.set(prefix, set);
    pool.hold(set);
    pool.release(before);
    if (before === NONE) this.#link(prefix, innermost);
    else if (set === NONE) this.#unlink(prefix, innermost);
  }

  #link(prefix: number, aggregate: Aggregate): void {
    this.#next.set(prefix, aggregate.firstMember);
    this.#previous.set(prefix, NONE);
    this.#previous.set(aggregate.firstMember, prefix);
    aggregate.firstMember = prefix;
    this.#table.prefixes.hold(prefix);
  }

  #unlink(prefix: number, aggregate: Aggregate): void {
    const [previous, next] = [this.#previous.get(prefix), this.#next.get(prefix)];
    if (previous === NONE) aggregate.firstMember = next;
    else this.#next.set(previous, next);
    this.#previous.set(next, previous);
    this.#table.prefixes.release(prefix);
  }
}
