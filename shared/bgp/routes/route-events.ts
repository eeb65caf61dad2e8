/** The changes in a partition's tables, for `watch`. */
import type { EventFilter, RouteEvent } from '../../api/events.ts';
import type { EventSink, EventSource } from '../../api/taps.ts';
import { contains, parseAddress, parsePrefix, type Prefix } from '../../net/address.ts';
import { formatKey } from '../../net/family.ts';
import { startOf } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { BEST, type RouteTable, type Watcher } from '../../rib/route-table.ts';
import { describeSet } from './path-view.ts';

function prefixTest({ prefix, address }: EventFilter): ((candidate: Prefix) => boolean) | undefined {
  const outer = parsePrefix(prefix ?? '');
  if (outer) return (inner) => inner.length >= outer.length && contains(outer, inner.address);
  const host = parseAddress(address ?? '');
  return host && ((candidate) => contains(candidate, host));
}

function describe(table: RouteTable, row: number, rewritten: boolean): RouteEvent {
  const { pool, family } = table;
  const set = table.attributes(row);
  return {
    time: new Date().toISOString(),
    type: 'route',
    change: set === NONE ? 'withdrawn' : rewritten ? 'announced' : 'selected',
    prefix: formatKey(family, table.prefixes.bytes(table.prefix(row))),
    family: family.name,
    peer: table.source(row).key,
    pathId: table.pathId(row) >>> 0,
    attributes: set === NONE ? null : describeSet(pool.view, startOf(set), pool.endOf(set), true),
  };
}

function watchTable(table: RouteTable, filter: EventFilter, sink: EventSink): () => void {
  const wanted = prefixTest(filter);
  const watcher: Watcher = {
    changed(row, prefix, rewritten) {
      if (!rewritten && table.rank(row) !== BEST) return;
      if (filter.peer !== undefined && table.source(row).key !== filter.peer) return;
      if (wanted && !wanted(table.family.decodeKey(table.prefixes.bytes(prefix)))) return;
      const set = table.attributes(row);
      sink.offer(set === NONE ? 0 : table.pool.endOf(set) - startOf(set), () =>
        describe(table, row, rewritten),
      );
    },
  };
  table.watch(watcher);
  return () => table.unwatch(watcher);
}

export function routeEvents(tables: readonly RouteTable[], filter: EventFilter): EventSource {
  return (sink) => {
    const stops = tables.map((table) => watchTable(table, filter, sink));
    return () => stops.forEach((stop) => stop());
  };
}
