/** The paths that `show routes` lists for a prefix: all that are known, or those from or to one peer. */
import { startOf } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { rowsOf, findPrefix, type Listed, type Lister } from '../../rib/route-pages.ts';
import { BEST, type RouteTable } from '../../rib/route-table.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import type { Membership } from './outbound.ts';
import { describeAdvertisement, describeSet } from './path-view.ts';

export function listRow(
  table: RouteTable,
  row: number,
  set: number,
  more: () => { best: boolean; accepted?: boolean },
): Listed {
  const { pool } = table;
  return {
    rank: table.rank(row),
    bytes: pool.endOf(set) - startOf(set),
    view: () => {
      const extra = more();
      return {
        peer: table.source(row).key,
        pathId: table.pathId(row) >>> 0,
        ...extra,
        ...describeSet(pool.view, startOf(set), pool.endOf(set), extra.accepted === undefined),
        ...(table.isStale(row) && { stale: true }),
      };
    },
  };
}

export function knownPaths(table: RouteTable): Lister {
  return (prefix) =>
    rowsOf(table, prefix)
      .filter((row) => table.attributes(row) !== NONE)
      .map((row) => listRow(table, row, table.attributes(row), () => ({ best: table.rank(row) === BEST })));
}

export function receivedPaths({ table, source, damper }: AdjRibIn, selected: RouteTable): Lister {
  const isBest = (row: number): boolean => {
    const prefix = findPrefix(selected, table.family.decodeKey(table.prefixes.bytes(table.prefix(row))));
    const best = prefix === NONE ? NONE : selected.best(prefix);
    return (
      best !== NONE && selected.source(best).key === source.key && selected.pathId(best) === table.pathId(row)
    );
  };
  return (prefix) =>
    rowsOf(table, prefix)
      .filter((row) => table.sourceId(row) === source.id && table.received(row) !== NONE)
      .map((row) =>
        listRow(table, row, table.received(row), () => ({
          best: isBest(row),
          accepted: table.attributes(row) !== NONE,
          ...(damper.view(row) && { damping: damper.view(row)! }),
        })),
      );
}

export function sentPaths({ group: { out, profile }, member }: Membership): Lister {
  const { table, advertisements } = out;
  const list = (slot: number, row: number): Listed[] => {
    const advertisement = out.get(slot);
    if (row === NONE || !member.sees(advertisement)) return [];
    const [start, end] = [startOf(advertisement), advertisements.endOf(advertisement)];
    const view: Listed['view'] = () => ({
      peer: table.source(row).key,
      pathId: profile.addPath ? row : 0,
      best: table.rank(row) === BEST,
      ...describeAdvertisement(advertisements.view, start, end, profile),
    });
    return [{ rank: table.rank(row), bytes: end - start, view }];
  };
  // A route server may send a client another path than the best.
  const rowOf = (prefix: number): number =>
    rowsOf(table, prefix)
      .toSorted((a, b) => table.rank(a) - table.rank(b))
      .find(
        (row) => table.attributes(row) !== NONE && table.sourceId(row) === out.sourceOf(out.get(prefix)),
      ) ?? NONE;
  return (prefix) =>
    profile.addPath ? rowsOf(table, prefix).flatMap((row) => list(row, row)) : list(prefix, rowOf(prefix));
}
