/** Route flap damping (RFC 2439) for one table of received paths. */
import type { PathView } from '../../bus/views.ts';
import { ceilingOf, FLAP_PENALTY, type DampingSettings } from '../../config/routing-model.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { SparseColumn } from '../../rib/columns.ts';
import { NONE } from '../../rib/key-table.ts';
import { bodyOf } from '../../rib/path.ts';
import type { RouteTable } from '../../rib/route-table.ts';
import type { Source } from '../../rib/sources.ts';
import { AS_SET } from '../update/as-path.ts';
import { endOf, valueOf } from '../update/attribute.ts';

/** Of one peer in one family. Further paths are not damped. */
const MAX_HISTORIES = 2_000_000;
/** The reuse timer of §4.8.7. */
const TICK_MS = 1000;
const STEP_LOOKS = 1 << 17;
const LOOKS_PER_REVIEW = 32;

// A history is six numbers. Histories lie side by side from 1 on, and each holds its row.
const ROW = 0;
const FIGURE = 1;
const UPDATED_AT = 2;
const DUE_AT = 3;
const FLAPS = 4;
const SUPPRESSED = 5;
const FIELDS = 6;

export interface DamperHost {
  now(): number;
  /** The path is no longer suppressed, and must be imported again. */
  reuse(row: number): void;
}

/** Where the AS_PATH ends without a trailing AS_SET, whose changes do not count (§4.4.3). */
function endOfSequences(sets: DataView, path: number): number {
  let kept = valueOf(sets, path);
  for (let at = kept; at < endOf(sets, path);) {
    const type = sets.getUint8(at);
    at += 2 + 4 * sets.getUint8(at + 1);
    if (type !== AS_SET) kept = at;
  }
  return kept;
}

/** Only a path that has flapped has a history. It outlasts the session, and ends at half the reuse threshold. */
export class Damper {
  /** When `step` is next due. */
  deadline = Infinity;
  size = 0;
  readonly #table: RouteTable;
  readonly #host: DamperHost;
  readonly #peers = new WeakMap<Source, { settings: DampingSettings; histories: number }>();
  /** By row: where its history starts. */
  readonly #byRow = new SparseColumn();
  #fields = new Float64Array(0);
  /** `step` walks down from here, so that a history that fills a gap has been looked at already. */
  #cursor = 0;
  #nextDueAt = Infinity;

  constructor(table: RouteTable, host: DamperHost) {
    this.#table = table;
    this.#host = host;
  }

  /** Other settings than before make it forget the source's flaps. The caller imports its routes again. */
  configure(source: Source, settings: DampingSettings | null): void {
    const peer = this.#peers.get(source);
    if (JSON.stringify(peer?.settings ?? null) === JSON.stringify(settings)) return;
    for (let at = this.size * FIELDS; at > 0 && peer?.histories; at -= FIELDS) {
      if (this.#table.sourceId(this.#fields[at + ROW]!) === source.id) this.#forget(at);
    }
    if (settings) this.#peers.set(source, { settings, histories: 0 });
    else this.#peers.delete(source);
  }

  isSuppressed(row: number): boolean {
    const at = this.#byRow.get(row);
    return at !== 0 && this.#fields[at + SUPPRESSED] === 1;
  }

  /** Withdraws a path of a configured source, and counts that against it (§4.8.2). */
  withdraw(row: number): void {
    if (this.#table.received(row) === NONE) return;
    const at = this.#penalize(row);
    this.#table.withdraw(row);
    if (at !== 0) this.#schedule(at);
  }

  /** As `RouteTable.put`, for a configured source; but a suppressed path is put as refused (§4.8.3, §4.8.4). */
  put(prefix: number, source: Source, pathId: number, attributes: number, received: number): void {
    const table = this.#table;
    const { settings } = this.#peers.get(source)!;
    const row = table.find(prefix, source.id, pathId);
    const before = row === NONE ? NONE : table.received(row);
    const flapped = before !== NONE && settings.pathChanges && this.#pathsDiffer(before, received);
    const at = flapped ? this.#penalize(row) : this.#byRow.get(row);
    if (at !== 0) {
      const threshold = this.isSuppressed(row) ? settings.reuse : settings.suppress;
      this.#fields[at + SUPPRESSED] = Number(this.#decay(at) >= threshold);
    }
    table.put(prefix, source, pathId, this.isSuppressed(row) ? NONE : attributes, received);
    if (at !== 0) this.#schedule(at);
  }

  view(row: number): PathView['damping'] {
    const at = this.#byRow.get(row);
    if (at === 0) return undefined;
    const suppressed = this.isSuppressed(row);
    const left = Math.max(0, Math.ceil((this.#fields[at + DUE_AT]! - this.#host.now()) / 1000));
    const [penalty, flaps] = [Math.round(this.#decay(at)), this.#fields[at + FLAPS]!];
    return { penalty, flaps, suppressed, reuseInSeconds: suppressed ? left : null };
  }

  /** Does a slice of what is due. Returns whether there is more. */
  step(now: number): boolean {
    if (now < this.deadline) return false;
    if (this.#cursor === 0) [this.#cursor, this.#nextDueAt] = [this.size, Infinity];
    this.#cursor = Math.min(this.#cursor, this.size);
    for (let looks = STEP_LOOKS; looks > 0 && this.#cursor > 0; looks--) {
      const at = FIELDS * this.#cursor--;
      const dueAt = this.#fields[at + DUE_AT]!;
      if (dueAt > now) this.#nextDueAt = Math.min(this.#nextDueAt, dueAt);
      else {
        this.#review(at);
        looks -= LOOKS_PER_REVIEW;
      }
    }
    if (this.#cursor === 0) this.deadline = Math.max(this.#nextDueAt, now + TICK_MS);
    return this.#cursor > 0;
  }

  #pathsDiffer(a: number, b: number): boolean {
    const { pool } = this.#table;
    const sets = pool.view;
    const [pathA, pathB] = [bodyOf(sets, startOf(a)), bodyOf(sets, startOf(b))];
    const [fromA, fromB, toB] = [valueOf(sets, pathA), valueOf(sets, pathB), endOfSequences(sets, pathB)];
    return endOfSequences(sets, pathA) - fromA !== toB - fromB || !pool.equals(fromA, sets, fromB, toB);
  }

  #peerOf(row: number): { settings: DampingSettings; histories: number } {
    return this.#peers.get(this.#table.source(row))!;
  }

  #halfLifeMs(row: number): number {
    const { halfLife, unreachableHalfLife } = this.#peerOf(row).settings;
    return 1000 * (this.#table.received(row) === NONE ? unreachableHalfLife : halfLife);
  }

  /** Brings the figure of merit up to now, and returns it. */
  #decay(at: number): number {
    const [fields, now] = [this.#fields, this.#host.now()];
    fields[at + FIGURE]! *= 0.5 ** ((now - fields[at + UPDATED_AT]!) / this.#halfLifeMs(fields[at + ROW]!));
    fields[at + UPDATED_AT] = now;
    return fields[at + FIGURE]!;
  }

  #penalize(row: number): number {
    const at = this.#byRow.get(row) || this.#remember(row);
    if (at === 0) return at;
    this.#fields[at + FIGURE] = Math.min(
      this.#decay(at) + FLAP_PENALTY,
      ceilingOf(this.#peerOf(row).settings),
    );
    this.#fields[at + FLAPS]!++;
    return at;
  }

  #schedule(at: number): void {
    const fields = this.#fields;
    const row = fields[at + ROW]!;
    const threshold = this.#peerOf(row).settings.reuse / (this.isSuppressed(row) ? 1 : 2);
    const dueAt =
      fields[at + UPDATED_AT]! + this.#halfLifeMs(row) * Math.log2(fields[at + FIGURE]! / threshold);
    fields[at + DUE_AT] = dueAt;
    this.#nextDueAt = Math.min(this.#nextDueAt, dueAt);
    this.deadline = Math.min(this.deadline, dueAt);
  }

  #review(at: number): void {
    const row = this.#fields[at + ROW]!;
    const [figure, { reuse }] = [this.#decay(at), this.#peerOf(row).settings];
    if (this.isSuppressed(row) && figure < reuse) {
      this.#fields[at + SUPPRESSED] = 0;
      if (this.#table.received(row) !== NONE) this.#host.reuse(row);
    }
    if (figure < reuse / 2) this.#forget(at);
    else this.#schedule(at);
  }

  #remember(row: number): number {
    const peer = this.#peerOf(row);
    if (peer.histories >= MAX_HISTORIES) return 0;
    peer.histories++;
    const at = FIELDS * ++this.size;
    if (at + FIELDS > this.#fields.length) {
      const longer = new Float64Array(2 * (at + FIELDS));
      longer.set(this.#fields);
      this.#fields = longer;
    }
    this.#fields.fill(0, at, at + FIELDS)[at + ROW] = row;
    this.#byRow.set(row, at);
    this.#table.hold(row);
    return at;
  }

  #forget(at: number): void {
    const row = this.#fields[at + ROW]!;
    const last = FIELDS * this.size--;
    this.#fields.copyWithin(at, last, last + FIELDS);
    this.#byRow.set(this.#fields[at + ROW]!, at);
    this.#byRow.set(row, 0);
    this.#peerOf(row).histories--;
    this.#table.release(row);
  }
}
