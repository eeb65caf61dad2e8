import { NONE } from './key-table.ts';
import type { RouteTable } from './route-table.ts';
import type { Source } from './sources.ts';

/** What to do with one path of a source. It may be called more than once for a path. */
export type Treatment = (table: RouteTable, row: number) => void;

export const withdrawIfStale: Treatment = (table, row) => {
  if (table.isStale(row)) table.withdraw(row);
};

interface Job {
  readonly source: Source;
  readonly treatments: Set<Treatment>;
  /** The value of `#travelled` at which the cursor will have been all the way round. */
  doneAt: number;
}

/** Looking at a row costs this much less than treating it. */
const LOOKS_PER_TREATMENT = 16;
/** More than any row number. */
const LAP = 2 ** 30;

/**
 * Visits all the paths of some sources, a slice at a time. Rows are not indexed by source, which would cost memory
 * for each; instead one cursor circles the table and serves every source that is waiting.
 */
export class Sweeper {
  readonly #table: RouteTable;
  readonly #jobs = new Set<Job>();
  readonly #bySource: (Job | undefined)[] = [];
  #cursor = 1;
  #laps = 0;

  constructor(table: RouteTable) {
    this.#table = table;
  }

  get busy(): boolean {
    return this.#jobs.size > 0;
  }

  isVisiting(source: Source): boolean {
    return this.#bySource[source.id] !== undefined;
  }

  /** Makes the source's paths stale. Those that an earlier `sweep` has not reached yet still go. */
  markStale(source: Source): void {
    const job = this.#bySource[source.id];
    if (job?.treatments.delete(withdrawIfStale)) {
      for (let row = 1; row < this.#table.end && source.stale > 0; row++) {
        if (this.#isPathOf(source, row)) withdrawIfStale(this.#table, row);
      }
    }
    this.#table.markStale(source);
  }

  /** Withdraws the source's stale paths. */
  sweep(source: Source): void {
    if (source.stale > 0) this.visit(source, withdrawIfStale);
  }

  /** Withdraws every path that the source has now. */
  clear(source: Source): void {
    this.#table.markStale(source);
    this.sweep(source);
  }

  visit(source: Source, treatment: Treatment): void {
    let job = this.#bySource[source.id];
    if (!job) {
      job = this.#bySource[source.id] = { source, treatments: new Set(), doneAt: 0 };
      source.holds++;
      this.#jobs.add(job);
    }
    job.treatments.add(treatment);
    job.doneAt = this.#travelled + LAP;
  }

  /** Treats about `budget` paths. */
  step(budget: number): void {
    const table = this.#table;
    let looks = this.busy ? budget * LOOKS_PER_TREATMENT : 0;
    for (; looks > 0 && this.#cursor < table.end; this.#cursor++, looks--) {
      const id = table.sourceId(this.#cursor);
      const job = id < this.#bySource.length ? this.#bySource[id] : undefined;
      if (!job) continue;
      for (const treatment of job.treatments)
        if (table.received(this.#cursor) !== NONE) treatment(table, this.#cursor);
      looks -= LOOKS_PER_TREATMENT;
    }
    if (this.#cursor >= table.end) {
      this.#cursor = 1;
      this.#laps++;
    }
    for (const job of this.#jobs) {
      if (job.source.stale === 0) job.treatments.delete(withdrawIfStale);
      if (job.treatments.size === 0 || this.#travelled >= job.doneAt) this.#finish(job);
    }
    if (!this.busy) [this.#cursor, this.#laps] = [1, 0];
  }

  get #travelled(): number {
    return this.#laps * LAP + this.#cursor;
  }

  #isPathOf(source: Source, row: number): boolean {
    return this.#table.sourceId(row) === source.id && this.#table.received(row) !== NONE;
  }

  #finish(job: Job): void {
    this.#jobs.delete(job);
    this.#bySource[job.source.id] = undefined;
    this.#table.sources.release(job.source);
  }
}
