/**
 * The binary form of paths on the feed. Each entry is a prefix's key, then one or more paths:
 *
 *     u16  MORE | HAS_PATH_ID | HAS_RANK | DEFINES | slot
 *     u16  source, u32 length, attribute set      if DEFINES; length 0 withdraws
 *     u32  path identifier                        if HAS_PATH_ID, else 0
 *     u8   rank                                   if HAS_RANK, else the best
 *
 * A slot names a source and an attribute set until it is defined again, or the section ends.
 */
import { BATCH_BYTES } from '../../feed/messages.ts';
import { copyBytes } from '../../net/bytes.ts';
import { startOf } from '../attribute-pool.ts';
import { NONE } from '../key-table.ts';
import { MAX_SET_BYTES } from '../path.ts';
import { BEST, type RouteTable } from '../route-table.ts';
import { MAX_SOURCES } from '../sources.ts';
import type { Section } from './messages.ts';

export const MORE = 0x8000;
export const HAS_PATH_ID = 0x4000;
export const HAS_RANK = 0x2000;
export const DEFINES = 0x1000;
export const SLOTS = 0x1000;

/** A prefix with thousands of paths may overrun the budget up to here before it is split. */
const SPLIT_AT_BYTES = 2 * BATCH_BYTES;
const SOURCE_NAME_BYTES = 40;

export class RouteWriter {
  /** The bytes of this batch so far, the names of sources included. */
  size = 0;
  readonly #bytes = new Uint8Array(SPLIT_AT_BYTES + 2 * MAX_SET_BYTES);
  readonly #view = new DataView(this.#bytes.buffer);
  readonly #slotSets = new Int32Array(SLOTS);
  readonly #slotSources = new Uint16Array(SLOTS);
  readonly #usedSlots: number[] = [];
  /** By source id: its place in `#sources`, plus one. */
  readonly #sourcePlaces = new Uint16Array(MAX_SOURCES + 1);
  readonly #sourceIds: number[] = [];
  #sources: string[] = [];
  #at = 0;
  #sectionStart = 0;
  #lastControlAt = -1;

  /** Whether even the current prefix must stop here. */
  get full(): boolean {
    return this.size >= SPLIT_AT_BYTES;
  }

  beginBatch(): void {
    this.size = this.#at = this.#sectionStart = 0;
  }

  /** At least one path must follow. */
  beginPrefix(table: RouteTable, prefix: number): void {
    this.#advance(table.prefixes.write(prefix, this.#view, this.#at));
    this.#lastControlAt = -1;
  }

  /** `attributes` is NONE for a withdrawal. */
  path(table: RouteTable, row: number, attributes: number, rank: number): void {
    const view = this.#view;
    const source = table.sourceId(row);
    const pathId = table.pathId(row);
    const slot = Math.imul(attributes + source, 0x9e3779b1) >>> 20;
    const controlAt = this.#at;
    let control = slot;
    let at = controlAt + 2;
    if (this.#slotSources[slot] !== source || this.#slotSets[slot] !== attributes) {
      control |= DEFINES;
      at = this.#define(table, slot, source, attributes, at);
    }
    if (pathId !== 0) {
      control |= HAS_PATH_ID;
      view.setInt32(at, pathId);
      at += 4;
    }
    if (rank !== BEST) {
      control |= HAS_RANK;
      view.setUint8(at++, rank);
    }
    view.setUint16(controlAt, control);
    if (this.#lastControlAt >= 0) this.#bytes[this.#lastControlAt]! |= MORE >> 8;
    this.#lastControlAt = controlAt;
    this.#advance(at);
  }

  /** Ends the section, if anything was written. Its bytes last until the next batch. */
  endSection(family: number, kind: Section['kind']): Section | undefined {
    if (this.#at === this.#sectionStart) return undefined;
    const section = {
      family,
      kind,
      sources: this.#sources,
      routes: this.#bytes.subarray(this.#sectionStart, this.#at),
    };
    for (const slot of this.#usedSlots) this.#slotSources[slot] = NONE;
    for (const source of this.#sourceIds) this.#sourcePlaces[source] = 0;
    this.#usedSlots.length = this.#sourceIds.length = 0;
    this.#sources = [];
    this.#sectionStart = this.#at;
    return section;
  }

  #advance(at: number): void {
    this.size += at - this.#at;
    this.#at = at;
  }

  #define(table: RouteTable, slot: number, source: number, attributes: number, at: number): number {
    if (this.#slotSources[slot] === NONE) this.#usedSlots.push(slot);
    this.#slotSources[slot] = source;
    this.#slotSets[slot] = attributes;
    if (this.#sourcePlaces[source] === 0) {
      this.#sourcePlaces[source] = this.#sources.push(table.sources.get(source).key);
      this.#sourceIds.push(source);
      this.size += SOURCE_NAME_BYTES;
    }
    const start = startOf(attributes);
    const end = attributes === NONE ? start : table.pool.endOf(attributes);
    this.#view.setUint16(at, this.#sourcePlaces[source]! - 1);
    this.#view.setUint32(at + 2, end - start);
    return copyBytes(table.pool.view, start, end, this.#view, at + 6);
  }
}
