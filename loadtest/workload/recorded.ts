/**
 * A table from an MRT dump: each prefix with the first usable paths that were recorded for it. Only what every router
 * must pass on unchanged is kept, since anything else would make the right answer depend on the router.
 */
import { AS_SEQUENCE } from '../../shared/bgp/update/as-path.ts';
import {
  AS_PATH,
  COMMUNITIES,
  MULTI_EXIT_DISC,
  OPTIONAL,
  ORIGIN,
} from '../../shared/bgp/update/attribute.ts';
import type { RecordedAttribute, RibEntry, UpdateEntry } from '../../shared/mrt/entry.ts';
import { readDumpFile } from '../../shared/mrt/file.ts';
import type { Warn } from '../../shared/mrt/problem.ts';
import { prefixOf } from '../../shared/net/address.ts';
import { bytesOf, viewOf } from '../../shared/net/bytes.ts';
import { type Family, familyOf, IPV4_UNICAST } from '../../shared/net/family.ts';
import type { Scenario } from '../scenario/model.ts';
import { encodeAttribute, OPTIONAL_TRANSITIVE, WELL_KNOWN, wordBytes } from './attributes.ts';
import { Table } from './table.ts';
import { AS_TRANS } from '../../shared/net/numbers.ts';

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

type Wanted = Pick<Scenario, 'prefixes' | 'paths' | 'families'>;

class Recording {
  /** In recorded order, and not yet in groups. */
  readonly prefixes: Table;
  /** The dump has more prefixes than are wanted. */
  full = false;
  readonly #wanted: Wanted;
  readonly #ownAsn: number;
  /** Attribute sets as Latin-1 text, numbered from 1. */
  readonly #sets = new Map<string, number>();
  /** For each prefix, the sets of its paths and then zeros. */
  readonly #paths: Uint32Array;

  constructor(wanted: Wanted, ownAsn: number) {
    this.#wanted = wanted;
    this.#ownAsn = ownAsn;
    this.prefixes = new Table(wanted.prefixes);
    this.#paths = new Uint32Array(wanted.prefixes * wanted.paths);
  }

  add(entry: Routes): void {
    const { prefixes } = this;
    let set: number | undefined;
    for (const [family, key] of keysOf(entry, this.#wanted.families)) {
      const known = prefixes.find(family, viewOf(key), 0, key.length, prefixes.size);
      if ((this.full ||= known < 0 && prefixes.size === this.#wanted.prefixes)) return;
      const paths = this.#pathsOf(known < 0 ? prefixes.size : known);
      if (!paths.includes(0)) continue;
      if ((set ??= this.#setOf(entry)) === 0) return;
      if (!paths.includes(set)) paths[paths.indexOf(0)] = set;
      prefixes.add(family, viewOf(key), 0, key.length);
    }
  }

  grouped(): Table {
    const { prefixes } = this;
    const groups = new Map<string, number[]>();
    for (let prefix = 0; prefix < prefixes.size; prefix++) {
      const name = `${prefixes.familyOf(prefix).index} ${this.#pathsOf(prefix).join()}`;
      (groups.get(name) ?? groups.set(name, []).get(name)!).push(prefix);
    }
    const [table, sets, { bytes, starts }] = [
      new Table(prefixes.size),
      [...this.#sets.keys()],
      prefixes.keys,
    ];
    for (const members of groups.values()) {
      for (const prefix of members)
        table.add(prefixes.familyOf(prefix), bytes, starts[prefix]!, starts[prefix + 1]!);
      const used = this.#pathsOf(members[0]!).filter((set) => set > 0);
      table.closeGroup(Array.from(used, (set) => Buffer.from(sets[set - 1]!, 'latin1')));
    }
    return table;
  }

  #pathsOf(prefix: number): Uint32Array {
    return this.#paths.subarray(prefix * this.#wanted.paths, (prefix + 1) * this.#wanted.paths);
  }

  /** 0 for a path that is not usable. */
  #setOf(entry: Routes): number {
    const attributes = attributesOf(entry, this.#ownAsn);
    if (!attributes) return 0;
    const text = String.fromCharCode(...attributes);
    if (!this.#sets.has(text)) this.#sets.set(text, this.#sets.size + 1);
    return this.#sets.get(text)!;
  }
}

export async function readRecordedTable(
  file: string,
  wanted: Wanted,
  ownAsn: number,
  warn: Warn,
): Promise<Table> {
  const recording = new Recording(wanted, ownAsn);
  for await (const entries of readDumpFile(file, warn)) {
    for (const entry of entries) if (entry.kind !== 'state') recording.add(entry);
    if (recording.full) break;
  }
  if (recording.prefixes.size > 0) return recording.grouped();
  throw new Error(`${file} has no usable routes of ${wanted.families.join(' or ')}. See --family.`);
}
