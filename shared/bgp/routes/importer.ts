import { Draft, type Stage } from '../../policy/draft.ts';
import { UNKNOWN } from '../../policy/prefix-memo.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import type { RouteTable } from '../../rib/route-table.ts';

export interface Stopwatch {
  evaluations: number;
  ms: number;
}

const NO_STAGES: readonly Stage[] = [];

/** Takes the routes of one table through import stages, once for each run of prefixes that share their attributes. */
export class Importer {
  /** While set, it adds up the evaluations and their time, for a trace. */
  stopwatch: Stopwatch | undefined;
  readonly #table: RouteTable;
  readonly #draft = new Draft();
  readonly #key: DataView;
  #stages = NO_STAGES;
  #received = NONE;

  constructor(table: RouteTable) {
    this.#table = table;
    this.#key = new DataView(new ArrayBuffer(table.family.maxKeyBytes + 3));
  }

  /** The attributes after import, or NONE. They are held until another set is imported, or until `finish`. */
  import(stages: readonly Stage[], received: number, key: DataView, at: number): number {
    if (received !== this.#received || stages !== this.#stages) {
      this.finish();
      this.#table.pool.hold(received);
      this.#received = received;
      this.#stages = stages;
    }
    const known = this.#draft.prefix.recall(key, at);
    if (known !== UNKNOWN) return known;
    return this.#draft.prefix.keep(this.stopwatch ? this.#evaluateTimed(this.stopwatch) : this.#evaluate());
  }

  /** The same, for a stored route. */
  importRow(stages: readonly Stage[], row: number): number {
    const table = this.#table;
    table.prefixes.write(table.prefix(row), this.#key, 0);
    return this.import(stages, table.received(row), this.#key, 0);
  }

  finish(): void {
    if (this.#received === NONE) return;
    this.#draft.prefix.forget(this.#table.pool);
    this.#table.pool.release(this.#received);
    this.#received = NONE;
  }

  #evaluateTimed(stopwatch: Stopwatch): number {
    const start = performance.now();
    const attributes = this.#evaluate();
    stopwatch.ms += performance.now() - start;
    stopwatch.evaluations++;
    return attributes;
  }

  #evaluate(): number {
    const { pool } = this.#table;
    const draft = this.#draft;
    const received = this.#received;
    if (draft.pass(this.#stages, pool.view, startOf(received), pool.endOf(received)) !== undefined)
      return NONE;
    if (draft.edited) return pool.intern(draft.set, draft.start, draft.end);
    pool.hold(received);
    return received;
  }
}
