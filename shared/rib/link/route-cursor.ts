import type { Cursor } from '../../feed/producer.ts';
import type { Cause } from '../../telemetry/cause.ts';
import { CauseQueue } from './cause-queue.ts';
import { recordKey, type PeerRecord, type RoutePayload, type Section } from './messages.ts';
import { RouteWriter } from './route-writer.ts';
import type { TableCursor } from './table-cursor.ts';

const RECORDS_PER_BATCH = 512;
const RECORD_BYTES = 192;

const writer = new RouteWriter();

/** One consumer's place in a set of tables, and in the records of the peers that fill them. */
export class RouteCursor implements Cursor<RoutePayload> {
  /** While set, the snapshot does not count as complete. */
  withheld = false;
  readonly #tables: readonly TableCursor[];
  readonly #records = new Map<string, PeerRecord>();
  readonly #waiting = new Map<string, { record: PeerRecord; barrier: number }>();
  readonly #causes = new CauseQueue();
  #awaits: readonly string[] | null;
  #toldComplete = false;
  #turn = 0;

  /** The cursors begin with one for each family, in order. */
  constructor(tables: readonly TableCursor[], awaits: readonly string[] | null) {
    this.#tables = tables;
    this.#awaits = awaits;
  }

  get pending(): boolean {
    if (this.#records.size > 0 || this.#waiting.size > 0 || this.#causes.pending) return true;
    for (const table of this.#tables) if (table.pending) return true;
    return !this.#toldComplete && this.complete;
  }

  get complete(): boolean {
    return this.#toldComplete || (!this.withheld && this.#tables.every((table) => table.complete));
  }

  /** Sends a record ahead of any further path. */
  sendFirst(record: PeerRecord): void {
    // What is said of a remembered peer must not replace what is said of a session here.
    const key = recordKey(record) + (record.state === 'orphaned' && this.#awaits ? ' remembered' : '');
    this.#waiting.delete(key);
    this.#records.set(key, record);
  }

  /** Sends a record after every path that has changed so far. */
  sendAfter(record: PeerRecord): void {
    this.#waiting.set(recordKey(record), { record, barrier: this.#tables[record.family]!.barrier() });
  }

  /** Prefixes that have changed and have not been taken. */
  get backlog(): number {
    let backlog = 0;
    for (const table of this.#tables) backlog += table.backlog;
    return backlog;
  }

  /** Returns a test of whether every path that has changed so far has been taken. */
  barrier(): () => boolean {
    const barriers = this.#tables.map((table) => table.barrier());
    return () => this.#tables.every((table, n) => table.passed(barriers[n]!));
  }

  /** Sends causes with the last of the paths that have changed so far. */
  follow(causes: readonly Cause[]): void {
    this.#causes.add(causes, this.barrier());
  }

  take(budget: number): { payload: RoutePayload; bytes: number } {
    const peers = this.#takeRecords();
    const sections: Section[] = [];
    writer.beginBatch();
    // The tables take turns to go first, so that a flood in one family does not starve another.
    for (let n = 0, first = this.#turn++; n < this.#tables.length && this.#records.size === 0; n++) {
      const cursor = this.#tables[(first + n) % this.#tables.length]!;
      if (!cursor.pending || writer.size >= budget) continue;
      cursor.write(writer, budget);
      const section = writer.endSection(cursor.table.family.index, cursor.kind);
      if (section) sections.push(section);
    }
    const payload = { peers, sections, awaits: this.#awaits, causes: this.#causes.take() };
    this.#awaits = null;
    this.#toldComplete = this.complete;
    return { payload, bytes: writer.size + peers.length * RECORD_BYTES };
  }

  close(): void {
    for (const table of this.#tables) table.close();
  }

  #takeRecords(): PeerRecord[] {
    const peers: PeerRecord[] = [];
    for (const [key, record] of this.#records) {
      if (peers.length === RECORDS_PER_BATCH) return peers;
      peers.push(record);
      this.#records.delete(key);
    }
    for (const [key, { record, barrier }] of this.#waiting) {
      if (peers.length === RECORDS_PER_BATCH) break;
      if (!this.#tables[record.family]!.passed(barrier)) continue;
      peers.push(record);
      this.#waiting.delete(key);
    }
    return peers;
  }
}
