/** Reads the format of `route-writer.ts`. */
import { viewOf } from '../../net/bytes.ts';
import { NONE } from '../key-table.ts';
import { bodyOf, MAX_SET_BYTES, NEXT_HOP_AT } from '../path.ts';
import { BEST, type RouteTable } from '../route-table.ts';
import type { Source } from '../sources.ts';
import type { Section } from './messages.ts';
import { DEFINES, HAS_PATH_ID, HAS_RANK, MORE, SLOTS } from './route-writer.ts';

export interface PathSink {
  /** Whether to take this source's paths at all. */
  admits(table: RouteTable, source: Source): boolean;
  put(
    table: RouteTable,
    prefix: number,
    source: Source,
    pathId: number,
    attributes: number,
    rank: number,
  ): void;
}

const UNDEFINED = -1;
const slotSets = new Int32Array(SLOTS);
const slotSources = new Int32Array(SLOTS).fill(UNDEFINED);
const usedSlots: number[] = [];

/** @throws if the section is malformed. What came before the fault has been applied. */
export function readSection(table: RouteTable, section: Section, sink: PathSink): void {
  const sources = section.sources.map((key) => table.sources.hold(key));
  try {
    const admitted = sources.map((source) => (sink.admits(table, source) ? source : null));
    const view = viewOf(section.routes);
    for (let at = 0, end = section.routes.length; at < end;) {
      const bits = table.family.keyBits(view, at);
      if (bits < 0) throw new RangeError('a key on the feed is invalid');
      const prefix = table.prefixes.intern(view, at);
      table.prefixes.hold(prefix);
      try {
        at = readPaths(table, prefix, view, at + ((bits + 7) >> 3), admitted, sink);
      } finally {
        table.prefixes.release(prefix);
      }
    }
  } finally {
    for (const slot of usedSlots) {
      table.pool.release(slotSets[slot]!);
      slotSets[slot] = NONE;
      slotSources[slot] = UNDEFINED;
    }
    usedSlots.length = 0;
    for (const source of sources) table.sources.release(source);
  }
}

function readPaths(
  table: RouteTable,
  prefix: number,
  view: DataView,
  at: number,
  sources: readonly (Source | null)[],
  sink: PathSink,
): number {
  for (let control = MORE; control & MORE;) {
    control = view.getUint16(at);
    at += 2;
    const slot = control & (SLOTS - 1);
    if (control & DEFINES) at = define(table, slot, view, at);
    let pathId = 0;
    if (control & HAS_PATH_ID) {
      pathId = view.getInt32(at);
      at += 4;
    }
    const rank = control & HAS_RANK ? view.getUint8(at++) : BEST;
    const source = sources[slotSources[slot]!];
    if (source === undefined) throw new RangeError('a path on the feed names no source');
    if (source === null) continue;
    if (slotSets[slot] !== NONE) sink.put(table, prefix, source, pathId, slotSets[slot]!, rank);
    else {
      const row = table.find(prefix, source.id, pathId);
      if (row !== NONE) table.withdraw(row);
    }
  }
  return at;
}

function define(table: RouteTable, slot: number, view: DataView, at: number): number {
  const start = at + 6;
  const length = view.getUint32(at + 2);
  if (
    length > 0 &&
    (length < NEXT_HOP_AT || length > MAX_SET_BYTES || bodyOf(view, start) > start + length)
  ) {
    throw new RangeError('an attribute set on the feed has an impossible length');
  }
  const attributes = length === 0 ? NONE : table.pool.intern(view, start, start + length);
  if (slotSources[slot] === UNDEFINED) usedSlots.push(slot);
  table.pool.release(slotSets[slot]!);
  slotSets[slot] = attributes;
  slotSources[slot] = view.getUint16(at);
  return start + length;
}
