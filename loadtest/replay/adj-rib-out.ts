/**
 * What one session says about one family, on behalf of the recorded peers that share it. With ADD-PATH it sends every
 * path. Without, it sends one path for each prefix, and falls back on another when that one is withdrawn.
 */
import { NONE } from '../../shared/rib/key-table.ts';
import { BEST, type RouteTable, UNRANKED } from '../../shared/rib/route-table.ts';
import type { Source } from '../../shared/rib/sources.ts';
import type { Packer } from './packer.ts';

export class AdjRibOut {
  announced = 0;
  withdrawn = 0;
  /** Shared by all sessions, so that a prefix is stored once. */
  readonly table: RouteTable;
  readonly #addPath: boolean;
  readonly #sources = new Map<string, Source>();
  readonly #sourceIds = new Set<number>();
  /** Held rows with ADD-PATH; else held prefixes. */
  readonly #changed = new Set<number>();

  constructor(table: RouteTable, addPath: boolean) {
    this.table = table;
    this.#addPath = addPath;
  }

  /** With `displace`, this path takes the place of another that is being sent for the prefix. */
  announce(peer: string, key: DataView, pathId: number, set: number, displace: boolean): void {
    const { table } = this;
    const prefix = table.prefixes.intern(key, 0);
    const row = table.put(prefix, this.#sourceOf(peer), pathId | 0, set, set);
    if (!this.#addPath) {
      const sent = this.#chosen(prefix);
      if (sent !== row && table.rank(sent) === BEST) {
        if (!displace) return;
        table.setRank(sent, UNRANKED);
      }
      table.setRank(row, BEST);
    }
    this.#mark(row, prefix);
  }

  withdraw(peer: string, key: DataView, pathId: number): void {
    const { table } = this;
    const prefix = table.prefixes.intern(key, 0);
    table.prefixes.hold(prefix);
    const row = table.find(prefix, this.#sourceOf(peer).id, pathId | 0);
    if (row !== NONE) this.#remove(row);
    // A stream of updates starts in the middle, so it withdraws routes that it never announced.
    else if (!this.#addPath && this.#chosen(prefix) === NONE) this.#mark(NONE, prefix);
    table.prefixes.release(prefix);
  }

  withdrawAll(peer: string): void {
    const source = this.#sourceOf(peer);
    for (let row = 1; source.paths > 0; row++) if (this.table.sourceId(row) === source.id) this.#remove(row);
  }

  /** Writes the present state of everything that has changed. */
  flush(packer: Packer): void {
    if (this.#changed.size === 0) return;
    const { table } = this;
    const groups = new Map<number, number[]>();
    for (const route of this.#changed) {
      const row = this.#addPath ? route : this.#chosen(route);
      if (row !== NONE && !this.#addPath) table.setRank(row, BEST);
      const set = row === NONE ? NONE : table.attributes(row);
      const group = groups.get(set);
      if (group) group.push(route);
      else groups.set(set, [route]);
    }
    for (const [set, routes] of groups) {
      if (set === NONE) packer.withdraw({ table, addPath: this.#addPath, routes });
      else packer.announce({ table, addPath: this.#addPath, routes }, set);
      this[set === NONE ? 'withdrawn' : 'announced'] += routes.length;
    }
    for (const route of this.#changed) (this.#addPath ? table : table.prefixes).release(route);
    this.#changed.clear();
  }

  #sourceOf(peer: string): Source {
    let source = this.#sources.get(peer);
    if (!source) {
      this.#sources.set(peer, (source = this.table.sources.hold(peer)));
      this.#sourceIds.add(source.id);
    }
    return source;
  }

  /** The session's row that is ranked best, else any of its rows, else NONE. */
  #chosen(prefix: number): number {
    const { table } = this;
    let chosen = NONE;
    for (let row = table.first(prefix); row !== NONE; row = table.next(row)) {
      if (!this.#sourceIds.has(table.sourceId(row))) continue;
      if (table.rank(row) === BEST) return row;
      chosen ||= row;
    }
    return chosen;
  }

  #remove(row: number): void {
    if (this.#addPath || this.table.rank(row) === BEST) this.#mark(row, this.table.prefix(row));
    this.table.withdraw(row);
  }

  #mark(row: number, prefix: number): void {
    const route = this.#addPath ? row : prefix;
    if (this.#changed.has(route)) return;
    this.#changed.add(route);
    (this.#addPath ? this.table : this.table.prefixes).hold(route);
  }
}
