/** `originate` and `static`: the routes that no peer sent. */
import * as Schema from 'effect/Schema';
import { parseAddress, parsePrefix } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import { unicastFamilyOf } from '../../net/family.ts';
import { Address, Prefix } from '../read/addresses.ts';
import { Community } from '../read/communities.ts';
import type { Path } from '../read/problem.ts';
import { Asn, Flag, integer, keyword } from '../read/scalars.ts';
import { listOf, optional, required, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import {
  MAX_OWN_AS_PATH,
  MAX_OWN_COMMUNITIES,
  ORIGIN_NAMES,
  type OriginateConfig,
  type OwnRoute,
  type StaticRoute,
} from '../routing-model.ts';

const Uint32 = integer(0, 0xffff_ffff);
const prefix = required(Prefix, 'The prefix, such as 192.0.2.0/24.');

const shared = {
  nextHop: optional(Address, "The next hop. Default: the router itself, or an aggregate's common one."),
  localPref: optional(Uint32, 'The preference. Default: 100.'),
  communities: optional(listOf(Community), 'Communities of any kind. Default: none.'),
};

const attributes = {
  ...shared,
  origin: optional(keyword(ORIGIN_NAMES), 'ORIGIN. Default: igp; for a static route, incomplete.'),
  asPath: optional(listOf(Asn), "The ASes that follow the router's own. Default: none."),
  med: optional(Uint32, 'MULTI_EXIT_DISC. Default: none.'),
};

const Network = withShorthand(Schema.Struct({ prefix, ...attributes }), Prefix, (text) => ({ prefix: text }));

const Aggregate = withShorthand(
  Schema.Struct({
    prefix,
    protocol: optional(keyword(['bgp', 'idrp']), 'Whose routes it aggregates. Default: bgp.'),
    summaryOnly: optional(Flag, 'Advertises the aggregate in place of its contributors. Default: false.'),
    asSet: optional(Flag, "Keeps the contributors' ASes and communities, with AS_SETs. Default: false."),
    ignoreMed: optional(Flag, 'Aggregates routes whose MEDs differ, and sends no MED. Default: false.'),
    ...shared,
  }),
  Prefix,
  (text) => ({ prefix: text }),
);

export const OriginateSection = Schema.Struct({
  networks: optional(listOf(Network), 'Prefixes that are always advertised.'),
  aggregates: optional(listOf(Aggregate), 'Prefixes that are advertised while a longer one lies within.'),
});

export const StaticSection = listOf(
  Schema.Struct({
    prefix,
    via: optional(
      Address,
      'The next hop, which is resolved in turn. Default: none, so packets are discarded.',
    ),
    cost: optional(Uint32, 'Added to the interior cost of next hops that the route resolves. Default: 0.'),
    announce: optional(
      withShorthand<boolean, Omit<OwnRoute, 'prefix'> | null>(Schema.Struct(attributes), Flag, (on) =>
        on ? {} : null,
      ),
      'Advertises the route in BGP: true, or its attributes. Default: false.',
    ),
  }),
);

export function isHost(address: Uint8Array): boolean {
  const family = unicastFamilyOf(address);
  const key = family.encodeKey({ address, length: 8 * address.length });
  if (address.length === 4 && (address[0] === 0 || address.every((byte) => byte === 0xff))) return false;
  return address.some((byte) => byte !== 0) && family.isRoutable(viewOf(key), 0);
}

/** Why the route, whose values are each well formed, cannot be advertised. */
export function ownRouteFault(route: OwnRoute): string | undefined {
  const destination = parsePrefix(route.prefix)!;
  const family = unicastFamilyOf(destination.address);
  const nextHop = parseAddress(route.nextHop ?? '');
  if (!family.isRoutable(viewOf(family.encodeKey(destination)), 0))
    return `${route.prefix} is a multicast prefix. Give a unicast one.`;
  if (nextHop && !isHost(nextHop))
    return `${route.nextHop} cannot be a next hop. Give the address of a host.`;
  if (nextHop && nextHop.length < family.addressBytes)
    return `${route.prefix} needs an IPv6 next hop, not ${route.nextHop}.`;
  if ((route.asPath?.length ?? 0) > MAX_OWN_AS_PATH)
    return `the AS path is over the limit of ${MAX_OWN_AS_PATH} ASes.`;
  if ((route.communities?.length ?? 0) > MAX_OWN_COMMUNITIES)
    return `the communities are over the limit of ${MAX_OWN_COMMUNITIES}.`;
  return undefined;
}

function check(routes: readonly OwnRoute[], path: Path, { report }: Reading): void {
  const seen = new Set<string>();
  for (const [n, route] of routes.entries()) {
    const fault = seen.has(route.prefix)
      ? `${route.prefix} is listed twice. Keep one.`
      : ownRouteFault(route);
    if (fault) report([...path, n], fault);
    seen.add(route.prefix);
  }
}

export function resolveOriginate(
  written: typeof OriginateSection.Type = {},
  speaksIdrp: boolean,
  reading: Reading,
): OriginateConfig {
  const { networks = [], aggregates = [] } = written;
  check(networks, ['originate', 'networks'], reading);
  check(aggregates, ['originate', 'aggregates'], reading);
  for (const [n, aggregate] of aggregates.entries()) {
    if (aggregate.protocol === 'idrp' && !speaksIdrp)
      reading.report(
        ['originate', 'aggregates', n],
        'the router does not speak IDRP. Add an "idrp" section.',
      );
    const { address, length } = parsePrefix(aggregate.prefix)!;
    if (length < 8 * address.length) continue;
    const message = `no route is longer than ${aggregate.prefix}. Give a shorter prefix, or list it under networks.`;
    reading.report(['originate', 'aggregates', n], message);
  }
  return {
    networks,
    aggregates: aggregates.map((given) => ({ summaryOnly: false, asSet: false, ignoreMed: false, ...given })),
  };
}

export function resolveStatic(written: typeof StaticSection.Type = [], reading: Reading): StaticRoute[] {
  const routes = written.map(({ prefix, via, cost = 0, announce = null }): StaticRoute => {
    const defaults = { origin: 'incomplete', ...(via && { nextHop: via }) } as const;
    return { prefix, via: via ?? null, cost, announce: announce && { ...defaults, ...announce } };
  });
  check(
    routes.map(({ prefix, via, announce }) => ({ prefix, ...(via && { nextHop: via }), ...announce })),
    ['static'],
    reading,
  );
  return routes;
}
