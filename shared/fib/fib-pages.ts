import type { Queries, RouteQuery } from '../bus/queries.ts';
import type { FibView } from '../bus/views.ts';
import { formatAddress, formatPrefix, parseAddress } from '../net/address.ts';
import { familyNamed } from '../net/family.ts';
import { PAGE_PREFIXES_SCANNED } from '../rib/route-pages.ts';
import type { EdgeFib } from './edge-fib.ts';
import type { FibEntry } from './fib.ts';

const PAGE_HOPS = 4096;

/** The longest match for an address, or else a page of the whole FIB. */
export function fibPage(
  fib: EdgeFib,
  { family, address, cursor, limit }: RouteQuery,
): Queries['fib']['reply'] {
  const names = new Map(fib.kernel.table.links.map(({ index, name }) => [index, name]));
  const view = ({ prefix, kind, hops }: FibEntry): FibView => ({
    prefix: formatPrefix(prefix),
    family,
    kind,
    nextHops: hops.map(({ link, gateway }) => ({
      gateway: gateway && formatAddress(gateway),
      interface: names.get(link) ?? String(link),
    })),
  });
  if (address !== undefined) {
    const entry = fib.lookup(parseAddress(address)!);
    return { routes: entry ? [view(entry)] : [], next: null };
  }
  const table = fib.families[familyNamed(family).index]!;
  const { prefixes } = table.selected;
  const routes: FibView[] = [];
  for (let id = Math.max(1, cursor), hops = 0; id < prefixes.end; id++) {
    if (routes.length >= limit || hops >= PAGE_HOPS || id - cursor >= PAGE_PREFIXES_SCANNED)
      return { routes, next: id };
    const way = prefixes.has(id) ? table.way(id) : undefined;
    if (!way) continue;
    routes.push(view({ ...way, prefix: table.prefix(id) }));
    hops += 1 + way.hops.length;
  }
  return { routes, next: null };
}
