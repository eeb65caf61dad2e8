import type { Slice } from '../../bus/views.ts';
import { parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { unicastFamilyOf } from '../../net/family.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { sliceOf } from '../../rib/slice.ts';

export interface OwnPath {
  /** Shown in place of a peer. */
  readonly source: 'announced' | 'network' | 'static' | 'aggregate';
  readonly set: Uint8Array;
}

interface Placed extends OwnPath {
  /** Null if the prefix belongs to another partition. */
  readonly at: { readonly table: RouteTable; readonly row: number } | null;
}

/** One path of the router's own for each of some prefixes. Those outside the slice stay out of the tables. */
export class OwnRows {
  readonly #tables: readonly RouteTable[];
  readonly #slice: Slice;
  readonly #pathId: number;
  readonly #placed = new Map<string, Placed>();

  /** `pathId` breaks the tie with own paths that are kept elsewhere. */
  constructor(tables: readonly RouteTable[], slice: Slice, pathId: number) {
    this.#tables = tables;
    this.#slice = slice;
    this.#pathId = pathId;
  }

  /** Withdraws the path of every prefix that is not named. */
  keepOnly(wanted: { has(prefix: string): boolean }): void {
    for (const prefix of this.#placed.keys()) if (!wanted.has(prefix)) this.set(prefix, undefined);
  }

  set(prefix: string, path: OwnPath | undefined): void {
    const before = this.#placed.get(prefix);
    if (path && before?.source === path.source && Buffer.compare(before.set, path.set) === 0) return;
    const at = path ? this.#put(prefix, path) : null;
    if (before?.at && before.at.row !== at?.row) before.at.table.withdraw(before.at.row);
    if (path) this.#placed.set(prefix, { ...path, at });
    else this.#placed.delete(prefix);
  }

  #put(text: string, path: OwnPath): Placed['at'] {
    const prefix = parsePrefix(text)!;
    const family = unicastFamilyOf(prefix.address);
    const key = viewOf(family.encodeKey(prefix));
    if (sliceOf(family, key, 0, this.#slice.count) !== this.#slice.index) return null;
    const table = this.#tables[family.index]!;
    const source = table.sources.hold(path.source);
    const set = table.pool.intern(viewOf(path.set), 0, path.set.length);
    const row = table.put(table.prefixes.intern(key, 0), source, this.#pathId, set, set);
    table.pool.release(set);
    table.sources.release(source);
    return { table, row };
  }
}
