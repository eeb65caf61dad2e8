/** The route resolvability condition (RFC 4271 §9.1.2.1), and the interior cost of a next hop. */
import type { Hop } from '../../linux/netlink/rtnetlink.ts';
import { compareAddresses, formatPrefix, prefixOf, type Prefix } from '../../net/address.ts';

/** Routes that a next hop is followed through, and lookups made on all the ways that are tried. */
export const MAX_DEPTH = 8;
const MAX_LOOKUPS = 256;
const MAX_COST = 0xffff_ffff;

export interface Route {
  readonly kind: 'connected' | 'static' | 'kernel' | 'bgp';
  readonly cost: number;
  /** An address to resolve in turn; the links that packets leave by, or none to discard them; or null to refuse them. */
  readonly via: Uint8Array | readonly Hop[] | null;
}

export interface RoutingTable {
  /** The routes to exactly this prefix, the preferred one first. */
  routesTo(prefix: Prefix): readonly Route[];
  isOwn(address: Uint8Array): boolean;
  isOnLink(address: Uint8Array): boolean;
}

/** One lookup on the way. */
export interface Step {
  readonly address: Uint8Array;
  readonly prefix: Prefix;
  readonly kind: Route['kind'];
}

export interface Resolved {
  readonly cost: number;
  /** The immediate next hops. None if packets are discarded. */
  readonly hops: readonly Hop[];
  readonly steps: readonly Step[];
}

export interface Resolution {
  /** Null if the address is unreachable. */
  readonly resolved: Resolved | null;
  /** Whether it lies in a connected subnet, whichever route resolves it. */
  readonly onLink: boolean;
  /** Only a change to a route that covers one of these can change the outcome. */
  readonly consulted: readonly Uint8Array[];
}

const LOOPED = Symbol('looped');

function nameOf({ kind, prefix }: Step): string {
  return `${kind} ${formatPrefix(prefix)}`;
}

/** BGP routes come last, because they can be taken out of selection. */
function compareSteps(a: Step, b: Step): number {
  return (
    Number(a.kind === 'bgp') - Number(b.kind === 'bgp') ||
    a.prefix.length - b.prefix.length ||
    compareAddresses(a.prefix.address, b.prefix.address)
  );
}

class Search {
  readonly consulted: Uint8Array[] = [];
  readonly #table: RoutingTable;
  readonly #ignored = new Set<string>();

  constructor(table: RoutingTable) {
    this.#table = table;
  }

  /** Takes the longest match that is itself resolvable. */
  follow(address: Uint8Array, steps: readonly Step[], cost: number): Resolved | null | typeof LOOPED {
    if (this.consulted.length >= MAX_LOOKUPS) return null;
    this.consulted.push(address);
    if (this.#table.isOwn(address)) return null;
    for (let length = 8 * address.length; length >= 0; length--) {
      const prefix = prefixOf(address, length);
      for (const route of this.#table.routesTo(prefix)) {
        if (route.via === null) return null;
        const outcome = this.#take(route, { address, prefix, kind: route.kind }, steps, cost + route.cost);
        if (outcome) return outcome;
      }
    }
    return null;
  }

  #take({ via }: Route, step: Step, before: readonly Step[], cost: number): ReturnType<Search['follow']> {
    if (this.#ignored.has(nameOf(step))) return null;
    const loopAt = before.findIndex((earlier) => compareSteps(earlier, step) === 0);
    if (loopAt >= 0) {
      // Wherever a loop is entered, the same route gives way. If all did, all would come back, and so on for ever.
      this.#ignored.add(nameOf(before.slice(loopAt).sort(compareSteps).at(-1)!));
      return LOOPED;
    }
    if (before.length >= MAX_DEPTH) return null;
    const steps = [...before, step];
    if (via instanceof Uint8Array) return this.follow(via, steps, cost);
    const hops = via!.map(({ link, gateway }) => ({ link, gateway: gateway ?? step.address }));
    return { cost: Math.min(cost, MAX_COST), hops, steps };
  }
}

export function resolve(table: RoutingTable, address: Uint8Array): Resolution {
  const search = new Search(table);
  for (;;) {
    const resolved = search.follow(address, [], 0);
    if (resolved !== LOOPED)
      return { resolved, onLink: table.isOnLink(address), consulted: search.consulted };
  }
}

/** Whether the prefix whose key is at `at` holds the address. Bits past its length may hold anything. */
export function keyCovers(key: DataView, at: number, address: Uint8Array): boolean {
  for (let bits = key.getUint8(at), n = 0; bits > 0; bits -= 8, n++) {
    if ((key.getUint8(at + 1 + n) ^ address[n]!) >> Math.max(0, 8 - bits) !== 0) return false;
  }
  return true;
}

/** Whether a BGP route to this prefix, once selected, would be the way to its own next hop. */
export function wouldLoop(steps: readonly Step[], addressBytes: number, key: DataView, at: number): boolean {
  const length = key.getUint8(at);
  for (const { address, prefix, kind } of steps) {
    const takesOver = length > prefix.length || (length === prefix.length && kind === 'bgp');
    if (takesOver && address.length === addressBytes && keyCovers(key, at, address)) return true;
  }
  return false;
}
