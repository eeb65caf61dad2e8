import type { DsrNeighborView, DsrRouteView } from '../api/dsr.ts';
import { formatIdentifier } from '../net/address.ts';
import { toHex } from '../net/bytes.ts';
import type { Sample } from '../telemetry/metrics.ts';
import type { DsrNode } from './node.ts';
import { isExternal } from './packet.ts';

export function routeViews({ cache, host, settings }: DsrNode): DsrRouteView[] {
  const [now, { interfaces }] = [host.now(), settings];
  return cache.routes(now).map(({ hops, expiresAt }) => ({
    destination: formatIdentifier(hops.at(-1)!.address),
    hops: hops.length,
    interface: interfaces[interfaces.length === 1 ? 0 : hops[0]!.out - 1] ?? null,
    external: hops.some(isExternal),
    expiresSeconds: Math.ceil((expiresAt - now) / 1000),
    route: hops.map(({ address }) => formatIdentifier(address)),
  }));
}

export function neighborViews({ neighbors, host, settings }: DsrNode): DsrNeighborView[] {
  const now = host.now();
  return neighbors
    .all()
    .filter(({ heardAt }) => now - heardAt < settings.routeCacheTimeout)
    .sort((a, b) => a.address - b.address)
    .map(({ address, port, station, state, heardAt, roundTripMs }) => ({
      address: formatIdentifier(address),
      interface: settings.interfaces[port]!,
      hardwareAddress: station ? toHex(station).replace(/..(?=.)/g, '$&:') : null,
      state,
      silentSeconds: Math.floor((now - heardAt) / 1000),
      roundTripMs: roundTripMs === undefined ? null : Math.round(10 * roundTripMs) / 10,
    }));
}

export function tableSamples({ cache, discovery, requests, link, neighbors }: DsrNode): Sample[] {
  const sizes = {
    'route-cache': cache.size,
    'request-table': requests.size + discovery.size,
    'send-buffer': discovery.buffer.size,
    'retransmission-buffer': link.size,
    neighbors: neighbors.all().length,
  };
  return Object.entries(sizes).map(([table, size]) => ['mirrorball_dsr_table_entries', size, { table }]);
}
