/** The prefixes that `mirrorball trace` waits on. Each is looked up once a turn, so routes pay nothing. */
import { viewOf } from '../net/bytes.ts';
import { formatKey } from '../net/family.ts';
import type { Trace } from '../telemetry/views.ts';
import { NONE } from './key-table.ts';
import type { RouteTable } from './route-table.ts';

const MAX_WATCHES = 64;
const LEASE_MS = 10_000;

export interface PrefixWatch {
  readonly prefix: string;
  readonly table: RouteTable;
  readonly key: DataView;
  readonly before: string;
  changed: boolean;
  trace: Trace | null;
  renewedMs: number;
}

/** Paths that import refuses count too. */
function fingerprint(table: RouteTable, key: DataView): string {
  const prefix = table.prefixes.find(key, 0);
  let text = '';
  for (let row = prefix === NONE ? NONE : table.first(prefix); row !== NONE; row = table.next(row)) {
    if (table.received(row) !== NONE) text += `${row} ${table.received(row)} ${table.attributes(row)},`;
  }
  return text;
}

export class PrefixWatches {
  readonly #watches = new Map<string, PrefixWatch>();

  get size(): number {
    return this.#watches.size;
  }

  /**
   * Starts or renews a watch, and returns its trace once there is one.
   * @throws if there are too many.
   */
  renew(id: string, table: RouteTable, key: Uint8Array, nowMs: number): Trace | null {
    const prefix = formatKey(table.family, key);
    const name = `${id} ${prefix}`;
    if (!this.#watches.has(name)) {
      if (this.size >= MAX_WATCHES) throw new Error(`${MAX_WATCHES} prefixes are being traced already`);
      const view = viewOf(key);
      const before = fingerprint(table, view);
      this.#watches.set(name, {
        prefix,
        table,
        key: view,
        before,
        changed: false,
        trace: null,
        renewedMs: 0,
      });
    }
    const watch = this.#watches.get(name)!;
    watch.renewedMs = nowMs;
    return watch.trace;
  }

  /** Returns each watch once, when its prefix has first changed. */
  takeChanged(): PrefixWatch[] {
    return [...this.#watches.values()].filter(
      (watch) => !watch.changed && (watch.changed = fingerprint(watch.table, watch.key) !== watch.before),
    );
  }

  expire(nowMs: number): void {
    for (const [name, { renewedMs }] of this.#watches)
      if (nowMs - renewedMs > LEASE_MS) this.#watches.delete(name);
  }
}
