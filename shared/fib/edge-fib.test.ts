import { expect, test } from 'vitest';
import { formatAddress, formatPrefix, parseAddress, parsePrefix, prefixOf } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import { FAMILIES, IPV4_UNICAST } from '../net/family.ts';
import { bodyOf, NEXT_HOP_LENGTH_AT } from '../rib/path.ts';
import { BEST, RouteTable } from '../rib/route-table.ts';
import { EdgeFib } from './edge-fib.ts';

const address = (text: string) => parseAddress(text)!;

/** One of two slices, on a host with 10.0.0.1/24. Each domain of a path is one byte. */
function fibOf(routes: [prefix: string, nextHop: string, ...domains: number[]][]) {
  const tables = FAMILIES.map((family) => new RouteTable(family));
  const table = tables[0]!;
  for (const [prefix, nextHop, ...domains] of routes) {
    const set = Uint8Array.of(...new Uint8Array(NEXT_HOP_LENGTH_AT), 4, ...address(nextHop), ...domains);
    const id = table.pool.intern(viewOf(set), 0, set.length);
    const key = table.prefixes.intern(viewOf(IPV4_UNICAST.encodeKey(parsePrefix(prefix)!)), 0);
    table.setRank(table.put(key, table.sources.hold(nextHop), 0, id, id), BEST);
  }
  const fib = new EdgeFib(
    tables,
    {
      static: [],
      nextHops: { resolve: false, through: ['connected', 'bgp'], viaDefault: false, kernelTable: 254 },
    },
    {
      slice: { index: 1, count: 2 },
      compress: false,
      domainsOf: (set, start, end) => [...new Uint8Array(set.buffer).subarray(bodyOf(set, start), end)],
      now: () => 0,
    },
  );
  const addresses = [{ link: 2, local: address('10.0.0.1'), network: prefixOf(address('10.0.0.1'), 24) }];
  fib.kernel.apply({ interfaces: { links: [{ index: 2, up: true, mtu: 1400 }], addresses }, routes: [] });
  fib.kernel.complete();
  fib.needsDomains = true;
  while (fib.work());
  return fib;
}

test('a shard matches in every slice, and passes over a route that it cannot resolve', () => {
  const fib = fibOf([
    ['20.0.0.0/8', '10.0.0.2'],
    ['20.1.0.0/16', '10.0.0.3'],
    ['20.2.0.0/16', '20.1.0.9'],
    ['20.3.0.0/16', '192.0.2.1'],
  ]);
  const gateways = ['20.0.0.1', '20.1.0.1', '20.2.0.1', '20.3.0.1', '10.0.0.7'].map((text) =>
    formatAddress(fib.nextHop(address(text), 0)!.gateway),
  );
  expect(gateways).toEqual(['10.0.0.2', '10.0.0.3', '10.0.0.3', '10.0.0.2', '10.0.0.7']);
  expect(fib.lookup(address('21.0.0.1'))).toBeUndefined();
  expect(fib.sourceFor(address('20.2.0.1'))).toEqual(address('10.0.0.1'));
  expect([
    fib.isOwn(address('10.0.0.1')),
    fib.isConnected(address('10.0.0.9')),
    fib.isConnected(address('20.0.0.1')),
  ]).toEqual([true, true, false]);
});

test('the table of domains has the usable route that reaches each one soonest', () => {
  const fib = fibOf([
    ['20.1.0.0/16', '10.0.0.2', 1, 2, 3],
    ['20.2.0.0/16', '10.0.0.3', 2],
    ['20.3.0.0/16', '192.0.2.1', 3, 4],
  ]);
  const found = [1, 2, 3, 4]
    .map((asn) => fib.domain(asn, 4))
    .map((route) => route && `${formatPrefix(route.prefix)} ${formatAddress(route.nextHop)}`);
  expect(found).toEqual(['20.1.0.0/16 10.0.0.2', '20.2.0.0/16 10.0.0.3', '20.1.0.0/16 10.0.0.2', undefined]);
});
