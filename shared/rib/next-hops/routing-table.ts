import type { NextHopConfig, StaticRoute } from '../../config/routing-model.ts';
import type { KernelTable } from '../../linux/netlink/kernel-table.ts';
import { formatPrefix, isIpv4Mapped, parseAddress, prefixOf, type Prefix } from '../../net/address.ts';
import { bytesOf } from '../../net/bytes.ts';
import { unicastFamilyOf } from '../../net/family.ts';
import { startOf } from '../attribute-pool.ts';
import { NONE } from '../key-table.ts';
import { bodyOf, flagsOf, FROM_LOCAL, NEXT_HOP_AT } from '../path.ts';
import { findPrefix } from '../route-pages.ts';
import type { RouteTable } from '../route-table.ts';
import type { Route, RoutingTable } from './resolution.ts';

/** A stored set does not tell which link its link-local next hop is on. */
const UNKNOWN_LINK = 0;

/** The address to resolve for a set, not copied. Null for a link-local one, which is on the link of its sender. */
export function nextHopOf(set: DataView, start: number): Uint8Array | null {
  const address = bytesOf(set, start + NEXT_HOP_AT, bodyOf(set, start)).subarray(0, 16);
  if (address.length === 4) return address;
  if (isIpv4Mapped(address)) return address.subarray(12);
  const linkLocal = address[0] === 0xfe && address[1]! >> 6 === 0b10;
  return linkLocal || address.every((byte) => byte === 0) ? null : address;
}

/** Connected, static, kernel and selected routes as one table. For one prefix, they are preferred in that order. */
export class CombinedTable implements RoutingTable {
  readonly #config: NextHopConfig;
  readonly #static: ReadonlyMap<string, Route>;
  readonly #kernel: { readonly table: KernelTable } | undefined;
  readonly #selected: readonly RouteTable[];

  constructor(
    config: NextHopConfig,
    statics: readonly StaticRoute[],
    kernel: { readonly table: KernelTable } | undefined,
    selected: readonly RouteTable[],
  ) {
    this.#config = config;
    this.#static = new Map(
      statics.map(({ prefix, via, cost }) => [
        prefix,
        { kind: 'static', cost, via: via ? parseAddress(via)! : [] },
      ]),
    );
    this.#kernel = kernel;
    this.#selected = selected;
  }

  isOwn(address: Uint8Array): boolean {
    return this.#kernel?.table.isOwn(address) ?? false;
  }

  isOnLink(address: Uint8Array): boolean {
    for (let length = 8 * address.length; length > 0; length--)
      if (this.#kernel?.table.connected(prefixOf(address, length))) return true;
    return false;
  }

  routesTo(prefix: Prefix): Route[] {
    if (prefix.length === 0 && !this.#config.viaDefault) return [];
    const connected = this.#kernel?.table.connected(prefix);
    const routes: (Route | undefined)[] = [
      connected && { kind: 'connected', cost: 0, via: connected },
      this.#static.get(formatPrefix(prefix)),
      this.#kernelRoute(prefix),
      this.#selectedRoute(prefix),
    ];
    return routes.filter((route): route is Route => !!route && this.#config.through.includes(route.kind));
  }

  #kernelRoute(prefix: Prefix): Route | undefined {
    const route = this.#kernel?.table.route(prefix);
    if (!route) return undefined;
    const via = { unicast: route.hops, blackhole: [], unreachable: null }[route.type];
    return { kind: 'kernel', cost: route.metric, via };
  }

  /** A route of our own says where others should send packets, and nothing of how we reach anything. */
  #selectedRoute(prefix: Prefix): Route | undefined {
    const table = this.#selected[unicastFamilyOf(prefix.address).index]!;
    const id = findPrefix(table, prefix);
    const row = id === NONE ? NONE : table.best(id);
    if (row === NONE) return undefined;
    const [set, start] = [table.pool.view, startOf(table.attributes(row))];
    if (flagsOf(set, start) & FROM_LOCAL) return undefined;
    const address = nextHopOf(set, start);
    return { kind: 'bgp', cost: 0, via: address?.slice() ?? [{ link: UNKNOWN_LINK, gateway: null }] };
  }
}
