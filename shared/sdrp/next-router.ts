/** Where a source route leads from this router (RFC 1940 §5.2.8). */
import type { DomainRoute, Fib } from '../fib/fib.ts';
import { prefixOf } from '../net/address.ts';
import { addressOf, changeOf, domainHop, domainOf, type Header, wordAt } from './codec.ts';
import { isUnicast } from './delivery.ts';
import { mtuToward } from './sender.ts';

const ADDRESS_BITS = 32;

export type Step = Uint8Array | 'complete' | 'no-route' | 'strict-route-failed';

/** Passes the hops that are this router, its domain, or a change between strict and loose. */
function advance(header: Header, localDomains: readonly number[], fib: Fib): void {
  for (; header.pointer < header.route.length; header.pointer++) {
    const hop = header.route[header.pointer]!;
    const [change, domain] = [changeOf(hop), domainOf(hop)];
    if (change !== undefined) header.strict = change;
    else if (domain === undefined ? !fib.isOwn(addressOf(hop)) : !localDomains.includes(domain)) return;
  }
}

/** An aggregate or a network of this router's own leads to no other domain. */
function learnt(route: DomainRoute | undefined): DomainRoute | undefined {
  return route && route.hops.length > 0 && route.domains.length > 0 && route.nextHop.length === 4
    ? route
    : undefined;
}

function routeToDomain(fib: Fib, domain: number): DomainRoute | undefined {
  // §8: a route to a domain may also be advertised as its address in 128.0.0.0/16.
  return (
    learnt(fib.domain(domain, 4)) ??
    learnt(fib.selected({ address: addressOf(domainHop(domain)), length: ADDRESS_BITS }))
  );
}

/** §5.2.8.1. Every router on a loose hop follows the prefix that the first one chose, so there is no loop. */
function towardDomain(header: Header, domain: number, advanced: boolean, fib: Fib): Step {
  if (!header.strict && !advanced && header.prefixLength <= ADDRESS_BITS) {
    const followed = learnt(fib.selected(prefixOf(addressOf(header.prefix), header.prefixLength)));
    if (followed) return followed.nextHop;
  }
  const route = routeToDomain(fib, domain);
  if (!route) return 'no-route';
  if (header.strict) return route.domains[0] === domain ? route.nextHop : 'strict-route-failed';
  header.prefix = wordAt(route.prefix.address);
  header.prefixLength = route.prefix.length;
  return route.nextHop;
}

/** Updates the header for the next router. `originating` says that no router has chosen a prefix yet. */
export function nextRouter(
  header: Header,
  localDomains: readonly number[],
  fib: Fib,
  originating: boolean,
): Step {
  const before = header.pointer;
  advance(header, localDomains, fib);
  const hop = header.route[header.pointer];
  if (hop === undefined) return 'complete';
  const domain = domainOf(hop);
  if (domain !== undefined) return towardDomain(header, domain, originating || header.pointer > before, fib);
  const router = addressOf(hop);
  if (header.strict && !fib.isConnected(router)) return 'strict-route-failed';
  return isUnicast(router) && mtuToward(fib, router) !== undefined ? router : 'no-route';
}

/** §5.2.8.2: whether one hop is left, it is adjacent, and plain IP would go there too. */
export function lastHopIsOnTheWay({ route, pointer }: Header, destination: Uint8Array, fib: Fib): boolean {
  const entry = pointer === route.length - 1 ? fib.lookup(destination) : undefined;
  if (!entry || entry.hops.length === 0) return false;
  const hop = route[pointer]!;
  const domain = domainOf(hop);
  if (domain !== undefined) return entry.kind === 'bgp' && fib.selected(entry.prefix)?.domains[0] === domain;
  return entry.hops.every(
    ({ gateway }) => (gateway ?? destination).length === 4 && wordAt(gateway ?? destination) === hop,
  );
}
