/** Answers questions about a table's routes, in pages that fit a bus message. */
import type { RoutePage, RouteQuery } from '../bus/queries.ts';
import type { PathView, RouteView } from '../bus/views.ts';
import { parseAddress, parsePrefix, prefixOf, type Prefix } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { formatKey } from '../net/family.ts';
import { MAX_PREFIXES, NONE } from './key-table.ts';
import type { RouteTable } from './route-table.ts';

/** One path of a prefix, which is described only if it goes on the page. */
export interface Listed<Path = PathView> {
  readonly rank: number;
  /** Of its attributes. */
  readonly bytes: number;
  view(): Path;
}

export type Lister<Path = PathView> = (prefix: number) => Listed<Path>[];

/** Of attributes, which are a few times longer as text. */
const PAGE_BYTES = 96 << 10;
const PATH_BYTES = 48;
export const PAGE_PREFIXES_SCANNED = 100_000;
/** A cursor is a prefix's number, plus this for each of its paths that was on an earlier page. */
export const PATH_UNIT = MAX_PREFIXES + 1;

export function findPrefix(table: RouteTable, prefix: Prefix): number {
  if (prefix.address.length !== table.family.addressBytes) return NONE;
  return table.prefixes.find(viewOf(table.family.encodeKey(prefix)), 0);
}

function longestMatch(table: RouteTable, address: Uint8Array, list: Lister<unknown>): number {
  for (let length = 8 * address.length; length >= 0; length--) {
    const prefix = findPrefix(table, prefixOf(address, length));
    if (prefix !== NONE && list(prefix).length > 0) return prefix;
  }
  return NONE;
}

function only(table: RouteTable, query: RouteQuery, list: Lister<unknown>): number | undefined {
  if (query.prefix !== undefined) return findPrefix(table, parsePrefix(query.prefix)!);
  return query.address === undefined ? undefined : longestMatch(table, parseAddress(query.address)!, list);
}

export function routePage<Path>(table: RouteTable, query: RouteQuery, list: Lister<Path>): RoutePage<Path> {
  const single = only(table, query, list);
  const start = single ?? query.cursor % PATH_UNIT;
  const end = single === undefined ? table.prefixes.end : single + 1;
  const routes: RouteView<Path>[] = [];
  let skipped = Math.floor(query.cursor / PATH_UNIT);
  let bytes = 0;
  for (let prefix = start; prefix < end; prefix++, skipped = 0) {
    if (routes.length >= query.limit || prefix - start >= PAGE_PREFIXES_SCANNED)
      return { routes, next: prefix };
    if (!table.prefixes.has(prefix)) continue;
    const listed = list(prefix)
      .sort((a, b) => a.rank - b.rank)
      .slice(skipped);
    if (listed.length === 0) continue;
    const needed = listed.reduce((sum, path) => sum + path.bytes + PATH_BYTES, 0);
    if (bytes > 0 && bytes + needed > PAGE_BYTES) return { routes, next: prefix };
    const paths: Path[] = [];
    routes.push({
      prefix: formatKey(table.family, table.prefixes.bytes(prefix)),
      family: table.family.name,
      paths,
    });
    for (const path of listed) {
      bytes += path.bytes + PATH_BYTES;
      if (paths.length > 0 && bytes > PAGE_BYTES)
        return { routes, next: prefix + PATH_UNIT * (skipped + paths.length) };
      paths.push(path.view());
    }
  }
  return { routes, next: null };
}

export function rowsOf(table: RouteTable, prefix: number): number[] {
  const rows: number[] = [];
  for (let row = table.first(prefix); row !== NONE; row = table.next(row)) rows.push(row);
  return rows;
}
