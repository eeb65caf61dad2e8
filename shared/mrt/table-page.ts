/** A part of a routing table as RIB records of TABLE_DUMP_V2, small enough for a bus message. */
import {
  AS_PATH,
  beginAttribute,
  endOf,
  LOCAL_PREF,
  MAX_VALUE_BYTES,
  MP_REACH_NLRI,
  MULTI_EXIT_DISC,
  NEXT_HOP,
  OPTIONAL,
  ORIGIN,
  ORIGINATOR_ID,
  typeOf,
  WELL_KNOWN,
  writeUint32Attribute,
} from '../bgp/update/attribute.ts';
import type { DumpPage } from '../bus/queries.ts';
import { copyBytes } from '../net/bytes.ts';
import { type Family, IPV4_UNICAST } from '../net/family.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { NONE } from '../rib/key-table.ts';
import * as path from '../rib/path.ts';
import { PAGE_PREFIXES_SCANNED, PATH_UNIT, rowsOf } from '../rib/route-pages.ts';
import type { RouteTable } from '../rib/route-table.ts';
import { RIB_SUBTYPES } from './table-dump.ts';
import { ENTRY_LEAD_BYTES, PATH_ID_BYTES, PREFIX_AT, writeHeader } from './table-writer.ts';

/** A record begins only in the first half, so only a prefix with very many paths is cut into several records. */
const PAGE_BYTES = 384 << 10;

class PageWriter {
  readonly out = new DataView(new ArrayBuffer(PAGE_BYTES + 2 * path.MAX_SET_BYTES));
  readonly sources = new Map<string, number>();
  at = 0;
  omitted = 0;
  readonly #table: RouteTable;
  readonly #time: number;
  readonly #subtypes: readonly number[];
  /** The next stored attribute to copy, and the end of its set. */
  #from = 0;
  #end = 0;

  constructor(table: RouteTable, time: number) {
    this.#table = table;
    this.#time = time;
    this.#subtypes = [false, true].map((addPath) => subtypeOf(table.family, addPath));
  }

  /** Returns how many of the rows it has dealt with. */
  record(prefix: number, rows: readonly number[]): number {
    const { out, at: start } = this;
    const addPath = rows.some((row) => this.#table.pathId(row) !== 0);
    const countAt = this.#table.prefixes.write(prefix, out, start + PREFIX_AT);
    let [taken, count] = [0, 0];
    this.at = countAt + 2;
    while (taken < rows.length && this.at < PAGE_BYTES) if (this.#entry(rows[taken++]!, addPath)) count++;
    out.setUint16(countAt, count);
    writeHeader(out, start, this.at, this.#subtypes[Number(addPath)]!, this.#time);
    if (count === 0) this.at = start;
    return taken;
  }

  #entry(row: number, addPath: boolean): boolean {
    const { out, at, sources } = this;
    const lengthAt = at + ENTRY_LEAD_BYTES + (addPath ? PATH_ID_BYTES : 0);
    const end = this.#attributes(this.#table.attributes(row), lengthAt + 2);
    if (end - lengthAt - 2 > MAX_VALUE_BYTES) {
      this.omitted++;
      return false;
    }
    const { key } = this.#table.source(row);
    if (!sources.has(key)) sources.set(key, sources.size);
    out.setUint16(at, sources.get(key)!);
    out.setUint32(at + 2, this.#time);
    if (addPath) out.setInt32(at + ENTRY_LEAD_BYTES, this.#table.pathId(row));
    out.setUint16(lengthAt, end - lengthAt - 2);
    this.at = end;
    return true;
  }

  /** Puts what the set's header holds back among its other attributes, in order of type. */
  #attributes(id: number, at: number): number {
    const { out } = this;
    const { pool, family } = this.#table;
    const [set, start] = [pool.view, startOf(id)];
    const flags = path.flagsOf(set, start);
    const hopBytes = set.getUint8(start + path.NEXT_HOP_LENGTH_AT);
    const plainHop = hopBytes === 4 && family === IPV4_UNICAST;
    const restore = (kind: number, type: number, field: number): number =>
      writeUint32Attribute(out, at, kind, type, set.getInt32(start + field));
    this.#from = path.bodyOf(set, start);
    this.#end = pool.endOf(id);
    at = beginAttribute(out, at, WELL_KNOWN, ORIGIN, 1);
    out.setUint8(at, set.getUint8(start + path.ORIGIN_AT));
    at = this.#copyBelow(AS_PATH + 1, at + 1);
    if (plainHop) at = restore(WELL_KNOWN, NEXT_HOP, path.NEXT_HOP_AT);
    if (flags & path.HAS_MED) at = restore(OPTIONAL, MULTI_EXIT_DISC, path.MED_AT);
    at = this.#copyBelow(ORIGINATOR_ID, restore(WELL_KNOWN, LOCAL_PREF, path.PREFERENCE_AT));
    if (flags & path.HAS_ORIGINATOR) at = restore(OPTIONAL, ORIGINATOR_ID, path.ORIGINATOR_AT);
    at = this.#copyBelow(MP_REACH_NLRI, at);
    if (!plainHop && hopBytes > 0) {
      // RFC 6396 §4.3.4 keeps only the next hop and its length.
      at = beginAttribute(out, at, OPTIONAL, MP_REACH_NLRI, 1 + hopBytes);
      at = copyBytes(set, start + path.NEXT_HOP_LENGTH_AT, start + path.NEXT_HOP_AT + hopBytes, out, at);
    }
    return copyBytes(set, this.#from, this.#end, out, at);
  }

  #copyBelow(type: number, at: number): number {
    const set = this.#table.pool.view;
    const first = this.#from;
    while (this.#from < this.#end && typeOf(set, this.#from) < type) this.#from = endOf(set, this.#from);
    return copyBytes(set, first, this.#from, this.out, at);
  }
}

function subtypeOf({ afi, safi }: Family, addPath: boolean): number {
  const [subtype] = [...RIB_SUBTYPES].find(
    ([, kind]) => kind.afi === afi && kind.safi === safi && kind.addPath === addPath,
  )!;
  return subtype;
}

/** Cursors are those of `routePage`. `time` is in seconds since 1970. The best path of a prefix comes first. */
export function tablePage(table: RouteTable, cursor: number, time: number): DumpPage {
  const writer = new PageWriter(table, time);
  const page = (next: number | null): DumpPage => ({
    sources: [...writer.sources.keys()],
    records: new Uint8Array(writer.out.buffer, 0, writer.at),
    omitted: writer.omitted,
    next,
  });
  const start = cursor % PATH_UNIT;
  let skipped = Math.floor(cursor / PATH_UNIT);
  for (let prefix = start; prefix < table.prefixes.end; prefix++, skipped = 0) {
    if (writer.at > PAGE_BYTES / 2 || prefix - start >= PAGE_PREFIXES_SCANNED) return page(prefix);
    if (!table.prefixes.has(prefix)) continue;
    const rows = rowsOf(table, prefix)
      .filter((row) => table.attributes(row) !== NONE)
      .sort((a, b) => table.rank(a) - table.rank(b))
      .slice(skipped);
    const taken = writer.record(prefix, rows);
    if (taken < rows.length) return page(prefix + PATH_UNIT * (skipped + taken));
  }
  return page(null);
}
