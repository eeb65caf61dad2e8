/**
 * A table from an MRT dump: each prefix with the first usable path that was recorded for it. Only what every router
 * must pass on unchanged is kept, since anything else would make the right answer depend on the router.
 */
import type { RecordedAttribute, RibEntry, UpdateEntry } from '../../shared/mrt/entry.ts';
import { readDumpFile } from '../../shared/mrt/file.ts';
import type { Warn } from '../../shared/mrt/problem.ts';
import { prefixOf } from '../../shared/net/address.ts';
import { bytesOf, viewOf } from '../../shared/net/bytes.ts';
import { type Family, familyOf, IPV4_UNICAST } from '../../shared/net/family.ts';
import { AS_TRANS } from '../peer/session.ts';
import { OPTIONAL } from '../peer/update-walker.ts';
import type { Scenario } from '../scenario/model.ts';
import {
  AS_PATH,
  AS_SEQUENCE,
  COMMUNITIES,
  encodeAttribute,
  MULTI_EXIT_DISC,
  OPTIONAL_TRANSITIVE,
  ORIGIN,
  WELL_KNOWN,
  wordBytes,
} from './attributes.ts';
import { Table } from './table.ts';

type Routes = RibEntry | UpdateEntry;

/** As many as fit in an attribute with a one-byte length. */
const MAX_WORDS = 63;
const MAX_ORIGIN = 2;
const FIRST_WELL_KNOWN_COMMUNITY = 0xffff_0000;

function numbersIn(view: DataView, start: number, end: number, size: number): number[] {
  return Array.from({ length: (end - start) / size }, (_, n) =>
    size === 2 ? view.getUint16(start + 2 * n) : view.getUint32(start + 4 * n),
  );
}

/** Null unless it is made of whole AS_SEQUENCE segments. */
function pathOf({ record: { view }, asnBytes }: Routes, { start, end }: RecordedAttribute): number[] | null {
  const path: number[] = [];
  while (start + 2 <= end && view.getUint8(start) === AS_SEQUENCE) {
    const next = start + 2 + asnBytes * view.getUint8(start + 1);
    if (next > end) return null;
    path.push(...numbersIn(view, start + 2, next, asnBytes));
    start = next;
  }
  return start === end ? path : null;
}

/** Null for a path that a router may refuse. */
function attributesOf(entry: Routes, ownAsn: number): Uint8Array | null {
  const { view } = entry.record;
  const find = (wanted: number): RecordedAttribute | undefined =>
    entry.attributes.find(({ type }) => type === wanted);
  const wordsOf = (span = { start: 0, end: 0 }): number[] => numbersIn(view, span.start, span.end, 4);
  const [origin, asPath] = [find(ORIGIN), find(AS_PATH)];
  const path = asPath && pathOf(entry, asPath);
  if (!origin || origin.end - origin.start !== 1 || view.getUint8(origin.start) > MAX_ORIGIN) return null;
  if (!path || path.length > MAX_WORDS || path.some((asn) => [0, AS_TRANS, ownAsn].includes(asn)))
    return null;
  const med = wordsOf(find(MULTI_EXIT_DISC)).slice(0, 1);
  const communities = [...new Set(wordsOf(find(COMMUNITIES)))]
    .filter((community) => community < FIRST_WELL_KNOWN_COMMUNITY)
    .sort((a, b) => a - b)
    .slice(0, MAX_WORDS);
  return Uint8Array.from([
    ...encodeAttribute(ORIGIN, WELL_KNOWN, [view.getUint8(origin.start)]),
    ...encodeAttribute(
      AS_PATH,
      WELL_KNOWN,
      path.length > 0 ? [AS_SEQUENCE, path.length, ...wordBytes(path)] : [],
    ),
    ...(med.length > 0 ? encodeAttribute(MULTI_EXIT_DISC, OPTIONAL, wordBytes(med)) : []),
    ...(communities.length > 0
      ? encodeAttribute(COMMUNITIES, OPTIONAL_TRANSITIVE, wordBytes(communities))
      : []),
  ]);
}

/** Leaves out default, loopback, link-local and multicast routes, which routers treat each in their own way. */
function isGlobalUnicast(family: Family, [firstByte = 0]: Uint8Array): boolean {
  return family === IPV4_UNICAST
    ? firstByte > 0 && firstByte < 224 && firstByte !== 127
    : firstByte >> 5 === 1;
}

function* keysOf(entry: Routes, wanted: Scenario['families']): Generator<[Family, Uint8Array]> {
  for (const { afi, safi, prefixes } of entry.kind === 'rib' ? [entry.route] : entry.announced) {
    const family = familyOf(afi, safi);
    if (!family || !wanted.includes(family.name)) continue;
    for (const { start, end, length } of prefixes) {
      const prefix = prefixOf(bytesOf(entry.record.view, start, end), length);
      if (isGlobalUnicast(family, prefix.address)) yield [family, family.encodeKey(prefix)];
    }
  }
}

export async function readRecordedTable(
  file: string,
  { prefixes: most, families }: Pick<Scenario, 'prefixes' | 'families'>,
  ownAsn: number,
  warn: Warn,
): Promise<Table> {
  const seen = new Table(most);
  const groups = new Map<string, number[]>();
  for await (const entries of readDumpFile(file, warn)) {
    for (const entry of entries) {
      if (entry.kind === 'state') continue;
      let attributes: Uint8Array | null | undefined;
      for (const [family, key] of keysOf(entry, families)) {
        if (seen.size === most || seen.find(family, viewOf(key), 0, key.length, seen.size) >= 0) continue;
        if (!(attributes ??= attributesOf(entry, ownAsn))) break;
        const name = String.fromCharCode(family.index, ...attributes);
        (groups.get(name) ?? groups.set(name, []).get(name)!).push(seen.size);
        seen.add(family, viewOf(key), 0, key.length);
      }
    }
    if (seen.size === most) break;
  }
  if (seen.size === 0)
    throw new Error(`${file} has no usable routes of ${families.join(' or ')}. See --family.`);
  const table = new Table(seen.size);
  const { bytes, starts } = seen.keys;
  for (const [name, members] of groups) {
    for (const prefix of members)
      table.add(seen.familyOf(prefix), bytes, starts[prefix]!, starts[prefix + 1]!);
    table.closeGroup(Buffer.from(name.slice(1), 'latin1'));
  }
  return table;
}
