import { startOf, type AttributePool } from '../../rib/attribute-pool.ts';
import { SparseColumn } from '../../rib/columns.ts';
import { NONE } from '../../rib/key-table.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import { MP_NEXT_HOP_LENGTH_AT, SOURCE_AT } from '../update/advertisement.ts';
import type { Framing } from '../update/update-writer.ts';
import type { Dialect } from './interworking.ts';
import type { Chunk, Packer } from './packer.ts';

/** What an update group advertises, by slot: a prefix of the table, or with ADD-PATH a row. */
export class AdjRibOut {
  readonly table: RouteTable;
  /** Shared by all groups. */
  readonly advertisements: AttributePool;
  readonly framing: Framing;
  readonly dialect: Dialect | undefined;
  size = 0;
  /** Whether some routes that the table had when the group was made are still to be exported. */
  filling = false;
  readonly #bySlot = new SparseColumn();
  readonly #sizeBySource = new SparseColumn();

  constructor(table: RouteTable, advertisements: AttributePool, framing: Framing, dialect?: Dialect) {
    this.table = table;
    this.advertisements = advertisements;
    this.framing = framing;
    this.dialect = dialect;
  }

  /** Every slot is below this. */
  get end(): number {
    return this.framing.addPath ? this.table.end : this.table.prefixes.end;
  }

  get(slot: number): number {
    return this.#bySlot.get(slot);
  }

  /** An advertised slot is held. When it is withdrawn, the caller releases it once the withdrawal is encoded. */
  set(slot: number, advertisement: number): void {
    const before = this.get(slot);
    if (before === NONE) this.hold(slot);
    else this.#count(before, -1);
    if (advertisement !== NONE) this.#count(advertisement, 1);
    this.advertisements.hold(advertisement);
    this.advertisements.release(before);
    this.#bySlot.set(slot, advertisement);
  }

  /** How many routes the peer with that source is sent. */
  sizeFor(source: number): number {
    return this.size - this.#sizeBySource.get(source);
  }

  sourceOf(advertisement: number): number {
    return advertisement === NONE
      ? NONE
      : this.advertisements.view.getUint16(startOf(advertisement) + SOURCE_AT);
  }

  /** Whether two advertisements, from different sources, are the same on the wire. */
  lookAlike(a: number, b: number): boolean {
    const pool = this.advertisements;
    if (pool.endOf(a) - startOf(a) !== pool.endOf(b) - startOf(b)) return false;
    return pool.equals(
      startOf(a) + MP_NEXT_HOP_LENGTH_AT,
      pool.view,
      startOf(b) + MP_NEXT_HOP_LENGTH_AT,
      pool.endOf(b),
    );
  }

  announce(packer: Packer, slot: number, advertisement: number): void {
    const bytes = this.advertisements.endOf(advertisement) - startOf(advertisement);
    packer.announce(slot, advertisement, this.sourceOf(advertisement), bytes, this.framing);
  }

  pack(packer: Packer): Chunk {
    return packer.pack(this.table, this.advertisements, this.framing, this.dialect?.writer);
  }

  /** Keeps the slot's number, and its prefix, from being given to another. */
  hold(slot: number): void {
    if (this.framing.addPath) this.table.hold(slot);
    else this.table.prefixes.hold(slot);
  }

  release(slot: number): void {
    if (this.framing.addPath) this.table.release(slot);
    else this.table.prefixes.release(slot);
  }

  clear(): void {
    for (let slot = 1; this.size > 0; slot++) {
      if (this.get(slot) === NONE) continue;
      this.set(slot, NONE);
      this.release(slot);
    }
  }

  #count(advertisement: number, change: number): void {
    const source = this.sourceOf(advertisement);
    this.size += change;
    this.#sizeBySource.set(source, this.#sizeBySource.get(source) + change);
  }
}
