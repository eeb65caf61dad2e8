/** What a protocol's packet logic may ask about the way to a destination. */
import type { Hop } from '../linux/netlink/rtnetlink.ts';
import type { Prefix } from '../net/address.ts';
import type { Route } from '../rib/next-hops/resolution.ts';

export interface FibEntry {
  readonly prefix: Prefix;
  /** `bgp` stands for any selected route. */
  readonly kind: Route['kind'];
  /** Of equal cost. None if packets are discarded. */
  readonly hops: readonly Hop[];
}

/** A selected route, as the table of domains (SDRP's D-FIB) has it. */
export interface DomainRoute extends FibEntry {
  /** The border router that the route names, which `hops` lead to. */
  readonly nextHop: Uint8Array;
  /** The domains on its path, the adjacent one first. */
  readonly domains: readonly number[];
}

/** The whole FIB, as the edge that a packet came from would forward. */
export interface Fib {
  /** The longest match. */
  lookup(address: Uint8Array): FibEntry | undefined;
  /** One hop of the longest match, always the same for one `flow`. On a connected subnet, its gateway is `address`. */
  nextHop(address: Uint8Array, flow: number): (Hop & { readonly gateway: Uint8Array }) | undefined;
  /** The selected route that reaches the domain soonest. It is adjacent if it is `domains[0]`. */
  domain(asn: number, version: 4 | 6): DomainRoute | undefined;
  /** The selected route to exactly this prefix. */
  selected(prefix: Prefix): DomainRoute | undefined;
  isOwn(address: Uint8Array): boolean;
  /** Whether the address is on the subnet of a link that is up. */
  isConnected(address: Uint8Array): boolean;
  /** The address of this router to send from, toward a destination. */
  sourceFor(destination: Uint8Array): Uint8Array | undefined;
  mtu(link: number): number | undefined;
}
