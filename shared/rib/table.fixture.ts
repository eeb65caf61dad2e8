import { parsePrefix } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { formatKey } from '../net/family.ts';
import { startOf } from './attribute-pool.ts';
import { NONE } from './key-table.ts';
import { MED_AT, NEXT_HOP_AT } from './path.ts';

/** Puts a path whose attributes are told apart by `mark`, and are `padding` bytes longer than the least. */
export function putPath(table, prefix, peer, pathId, mark, padding = 0) {
  const set = viewOf(new Uint8Array(NEXT_HOP_AT + padding));
  set.setUint32(MED_AT, mark);
  const attributes = table.pool.intern(set, 0, set.byteLength);
  const source = table.sources.hold(peer);
  const key = viewOf(table.family.encodeKey(parsePrefix(prefix)));
  const row = table.put(table.prefixes.intern(key, 0), source, pathId, attributes, attributes);
  table.pool.release(attributes);
  table.sources.release(source);
  return row;
}

/** The rows of all paths, by `PREFIX PEER PATH-ID`. */
export function rowsByName(table) {
  const rows = new Map();
  for (let row = 1; row < table.end; row++) {
    if (table.attributes(row) === NONE) continue;
    const prefix = formatKey(table.family, table.prefixes.bytes(table.prefix(row)));
    rows.set(`${prefix} ${table.source(row).key} ${table.pathId(row)}`, row);
  }
  return rows;
}

export function marksByName(table) {
  const markOf = (row) => table.pool.view.getUint32(startOf(table.attributes(row)) + MED_AT);
  return new Map([...rowsByName(table)].map(([name, row]) => [name, markOf(row)]));
}
