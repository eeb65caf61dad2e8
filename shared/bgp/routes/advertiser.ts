import { Draft } from '../../policy/draft.ts';
import { UNKNOWN } from '../../policy/prefix-memo.ts';
import { startOf, type AttributePool } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { flagsOf, FROM_LOCAL, NEXT_HOP_LENGTH_AT, PATH_LENGTH_AT } from '../../rib/path.ts';
import { BEST, type RouteTable } from '../../rib/route-table.ts';
import { roomForPrefix } from '../update/update-writer.ts';
import type { ExportProfile } from './export-profile.ts';
import { exported, exporterFor } from './export.ts';
import type { RouteExporter } from './interworking.ts';
import { ownNextHopsOf } from './own-next-hops.ts';

export interface AdvertiserHost {
  readonly advertisements: AttributePool;
  tooLarge(table: RouteTable, row: number): void;
}

/** Works out what a profile is sent for each slot. Neighbouring prefixes mostly share their path, and so the work. */
export class Advertiser {
  readonly #table: RouteTable;
  readonly #profile: ExportProfile;
  readonly #host: AdvertiserHost;
  readonly #exporter: RouteExporter;
  readonly #draft = new Draft();
  readonly #key: DataView;
  #attributes = NONE;
  #source = NONE;

  constructor(table: RouteTable, profile: ExportProfile, host: AdvertiserHost) {
    this.#table = table;
    this.#profile = profile;
    this.#host = host;
    this.#exporter = exporterFor(profile);
    this.#key = new DataView(new ArrayBuffer(table.family.maxKeyBytes + 3));
  }

  /** The advertisement, or NONE. It is held until the next call, or until `finish`. */
  advertisementFor(slot: number): number {
    const table = this.#table;
    const { addPath, depth } = this.#profile;
    if (addPath) return table.rank(slot) < depth ? this.#advertiseIfItFits(slot) : NONE;
    if (!table.prefixes.has(slot)) return NONE;
    for (let rank = BEST; rank < depth; rank++) {
      const row = table.ranked(slot, rank);
      if (row === NONE) break;
      const advertisement = this.#advertiseIfItFits(row);
      if (advertisement !== NONE) return advertisement;
      if (this.#profile.dialect?.passesOver(table.pool.view, startOf(table.attributes(row))) === false) break;
    }
    return NONE;
  }

  /** Whether the path of the last advertisement began in our own AS. */
  get originatedHere(): boolean {
    return this.#table.pool.view.getUint16(startOf(this.#attributes) + PATH_LENGTH_AT) === 0;
  }

  /** Whether the last advertisement leaves at once, whatever the pace. */
  get unpaced(): boolean {
    return this.#profile.dialect?.unpaced(this.#table.pool.view, startOf(this.#attributes)) ?? false;
  }

  /** Must be called before the table changes. */
  finish(): void {
    this.#draft.prefix.forget(this.#host.advertisements);
    this.#attributes = NONE;
  }

  #advertiseIfItFits(row: number): number {
    const advertisement = this.#advertise(row);
    if (advertisement === NONE || this.#fits(advertisement, row)) return advertisement;
    this.#host.tooLarge(this.#table, row);
    return NONE;
  }

  #advertise(row: number): number {
    const table = this.#table;
    const attributes = table.attributes(row);
    if (attributes === NONE) return NONE;
    const source = table.sourceId(row);
    if (attributes !== this.#attributes || source !== this.#source) {
      this.finish();
      this.#attributes = attributes;
      this.#source = source;
    }
    const memo = this.#draft.prefix;
    if (memo.settled !== UNKNOWN) return memo.settled;
    table.prefixes.write(table.prefix(row), this.#key, 0);
    const known = memo.recall(this.#key, 0);
    return known === UNKNOWN ? memo.keep(this.#export()) : known;
  }

  #export(): number {
    const { pool } = this.#table;
    const attributes = this.#attributes;
    if (
      this.#exporter.judge(this.#draft, pool.view, startOf(attributes), pool.endOf(attributes)) !== undefined
    )
      return NONE;
    const length = this.#exporter.write(this.#draft, this.#sourceToName());
    return this.#host.advertisements.intern(exported, 0, length);
  }

  #sourceToName(): number {
    const { set, start } = this.#draft;
    if (!(flagsOf(set, start) & FROM_LOCAL) || set.getUint8(start + NEXT_HOP_LENGTH_AT) === 0)
      return this.#source;
    return ownNextHopsOf(this.#table.sources).sourceFor(this.#exporter.nextHop) ?? this.#source;
  }

  #fits(advertisement: number, row: number): boolean {
    const table = this.#table;
    const pool = this.#host.advertisements;
    const start = startOf(advertisement);
    const end = pool.endOf(advertisement);
    const room =
      this.#profile.dialect?.roomForPrefix(end - start) ??
      roomForPrefix(pool.view, start, end, this.#profile);
    return room >= table.family.maxKeyBytes || room >= table.prefixes.write(table.prefix(row), this.#key, 0);
  }
}
