import { isDeepStrictEqual } from 'node:util';
import { formatAddress, formatPrefix, type Prefix } from '../../net/address.ts';
import type { Hop, KernelRoute, Link, LinkAddress } from './rtnetlink.ts';

export const MAX_KERNEL_PREFIXES = 1_000_000;

export interface RouteChange {
  readonly route: KernelRoute;
  readonly action: 'add' | 'replace' | 'delete';
}

/** A copy of the kernel's links and addresses, and of one of its routing tables. */
export class KernelTable {
  /** Whether prefixes past the limit were left out. */
  overflowed = false;
  readonly links: readonly Link[];
  readonly addresses: readonly LinkAddress[];
  readonly #linksUp: ReadonlySet<number>;
  readonly #own = new Set<string>();
  readonly #connected = new Map<string, Hop[]>();
  /** By prefix, in order of metric. */
  readonly #routes = new Map<string, KernelRoute[]>();

  constructor(links: readonly Link[], addresses: readonly LinkAddress[]) {
    this.links = links;
    this.addresses = addresses;
    this.#linksUp = new Set(links.filter(({ up }) => up).map(({ index }) => index));
    const subnets = new Map<string, Set<number>>();
    for (const { link, local, network } of addresses) {
      this.#own.add(formatAddress(local));
      const key = formatPrefix(network);
      if (this.#linksUp.has(link)) subnets.set(key, (subnets.get(key) ?? new Set<number>()).add(link));
    }
    for (const [key, members] of subnets) {
      const hops = Array.from(members, (link) => ({ link, gateway: null }));
      this.#connected.set(key, hops);
    }
  }

  isUp(link: number): boolean {
    return this.#linksUp.has(link);
  }

  isOwn(address: Uint8Array): boolean {
    return this.#own.has(formatAddress(address));
  }

  /** The links that are up and have exactly this subnet. */
  connected(prefix: Prefix): readonly Hop[] | undefined {
    return this.#connected.get(formatPrefix(prefix));
  }

  /** The usable route with the lowest metric to exactly this prefix, with the hops whose links are up. */
  route(prefix: Prefix): KernelRoute | undefined {
    for (const route of this.#routes.get(formatPrefix(prefix)) ?? []) {
      const hops = route.hops.filter(({ link }) => this.isUp(link));
      if (route.type !== 'unicast' || hops.length > 0) return { ...route, hops };
    }
    return undefined;
  }

  /** The prefixes that have routes. */
  prefixes(): Iterable<string> {
    return this.#routes.keys();
  }

  /** Usable or not. */
  routesTo(prefix: string): readonly KernelRoute[] {
    return this.#routes.get(prefix) ?? [];
  }

  /** For a copy of another table. */
  set(prefix: string, routes: readonly KernelRoute[]): void {
    if (routes.length > 0) this.#routes.set(prefix, [...routes]);
    else this.#routes.delete(prefix);
  }

  add(route: KernelRoute): void {
    const key = formatPrefix(route.prefix);
    const routes = this.#routes.get(key) ?? [];
    if (routes.length === 0 && this.#routes.size >= MAX_KERNEL_PREFIXES) this.overflowed = true;
    else
      this.#routes.set(
        key,
        [...routes, route].sort((a, b) => a.metric - b.metric),
      );
  }

  /**
   * Returns false, having changed nothing, where a notification leaves the outcome open: the kernel may join routes
   * of one metric, keep them side by side, or delete one hop of several. Only a dump tells.
   */
  apply({ route, action }: RouteChange): boolean {
    const key = formatPrefix(route.prefix);
    const routes = this.#routes.get(key) ?? [];
    const rivals = routes.filter(({ metric }) => metric === route.metric);
    const same = rivals.length === 1 && isDeepStrictEqual(rivals[0], route);
    if (rivals.length > 0 && !same && !(action === 'replace' && rivals.length === 1)) return false;
    const others = routes.filter(({ metric }) => metric !== route.metric);
    if (others.length > 0) this.#routes.set(key, others);
    else this.#routes.delete(key);
    if (action !== 'delete') this.add(route);
    return true;
  }
}
