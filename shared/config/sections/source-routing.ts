/** The keys that the sections `sdrp` and `erp` share. */
import * as Schema from 'effect/Schema';
import { Address, Prefix } from '../read/addresses.ts';
import { quoted } from '../read/problem.ts';
import { Asn, duration, integer, integerSyntax, keyword, Text } from '../read/scalars.ts';
import { listOf, optional, required, scalar } from '../read/shapes.ts';
import { suggestion } from '../read/suggest.ts';
import type { Reading } from '../read/yaml.ts';
import type { PortRange, SourceRoutingSettings, TrafficMatch } from '../source-routing-model.ts';

const MAX_RULES = 1000;
const PROTOCOLS = new Map(Object.entries({ icmp: 1, tcp: 6, udp: 17, icmpv6: 58, sctp: 132 }));
export const ANY: TrafficMatch = { from: [], to: [], protocol: [], dscp: [], sourcePort: [], port: [] };

const Protocol = scalar({
  expected: `${[...PROTOCOLS.keys()].join(', ')} or a protocol number`,
  json: { type: ['string', 'integer'] },
  parse: (text) => PROTOCOLS.get(text.toLowerCase()) ?? integerSyntax(0, 255).parse(text),
});

const Ports = scalar<PortRange>({
  expected: 'a port or a range of ports, such as 443 or 8000-8099',
  json: { type: ['string', 'integer'] },
  parse: (text) => {
    const [, first, last = first] = /^(\d{1,5})(?: ?- ?(\d{1,5}))?$/.exec(text) ?? [];
    return Number(first) <= Number(last) && Number(last) <= 0xffff
      ? [Number(first), Number(last)]
      : undefined;
  },
});

export const MATCH_KEYS = {
  from: optional(listOf(Prefix), 'Prefixes that hold the source. Default: any.'),
  to: optional(listOf(Prefix), 'Prefixes that hold the destination. Default: any.'),
  protocol: optional(listOf(Protocol), 'IP protocols. Default: any.'),
  dscp: optional(listOf(integer(0, 63)), 'Differentiated services code points. Default: any.'),
  sourcePort: optional(listOf(Ports), 'Source ports of TCP, UDP or SCTP. Default: any.'),
  port: optional(listOf(Ports), 'Destination ports of TCP, UDP or SCTP. Default: any.'),
};

/** Spread its `fields` into the section. */
export const SourceRoutingKeys = Schema.Struct({
  accept: required(
    Schema.Struct({
      neighbors: optional(listOf(Address), 'Adjacent routers. What arrives on the link to one is taken.'),
      sources: optional(listOf(Prefix), 'Prefixes. A packet with its source in one is taken from any link.'),
    }),
    'Whom source-routed packets are taken from, such as { neighbors: [192.0.2.2] }.',
  ),
  traffic: optional(
    listOf(
      Schema.Struct({
        ...MATCH_KEYS,
        to: required(listOf(Prefix), 'Prefixes that hold the destination.'),
        routes: required(listOf(Text), 'Names of routes, the preferred one first.'),
        otherwise: optional(keyword(['forward', 'reject']), 'When no route is feasible. Default: forward.'),
      }),
    ),
    'Which packets take which routes. The first rule that fits applies.',
  ),
  transit: optional(
    listOf(
      Schema.Struct({
        ...MATCH_KEYS,
        origin: optional(listOf(Prefix), 'Prefixes that hold the router that chose the route. Default: any.'),
        through: optional(listOf(Asn), 'Domains, one of which the route names. Default: any.'),
        action: required(keyword(['accept', 'reject']), 'Whether to accept or reject the packet.'),
      }),
    ),
    'The transit policy. The first rule that fits applies; without one, a packet is accepted.',
  ),
  retryAfter: optional(duration(1, 86_400), 'How long a failed or refused route is avoided. Default: 30s.'),
  errorsPerSecond: optional(integer(1, 100_000), 'The most errors that one shard sends. Default: 100.'),
});

export interface SourceRoutingScope {
  /** The section's key. */
  readonly section: string;
  readonly version: 4 | 6;
  readonly routeNames: readonly string[];
}

export function resolveSourceRouting(
  written: typeof SourceRoutingKeys.Type,
  { section, version, routeNames }: SourceRoutingScope,
  reading: Reading,
): SourceRoutingSettings {
  const report: Reading['report'] = (path, message) => reading.report([section, ...path], message);
  const checkVersion = (path: readonly PropertyKey[], texts: readonly string[] = []): void => {
    const other = texts.find((text) => text.includes(':') !== (version === 6));
    if (other) report(path, `${section} carries IPv${version} only. Remove ${other}.`);
  };
  const accept = { neighbors: [], sources: [], ...written.accept };
  const traffic = (written.traffic ?? []).map((rule) => ({ ...ANY, otherwise: 'forward' as const, ...rule }));
  const transit = (written.transit ?? []).map((rule) => ({ ...ANY, origin: [], through: [], ...rule }));
  if (accept.neighbors.length + accept.sources.length === 0)
    report(['accept'], 'this takes packets from nobody. Add neighbors or sources.');
  checkVersion(['accept'], [...accept.neighbors, ...accept.sources]);
  for (const [key, rules] of Object.entries({ traffic, transit })) {
    if (rules.length > MAX_RULES) report([key], `the limit is ${MAX_RULES} rules.`);
    for (const [n, { from, to }] of rules.entries()) checkVersion([key, n], [...from, ...to]);
  }
  for (const [n, { origin }] of transit.entries()) checkVersion(['transit', n, 'origin'], origin);
  for (const [n, { to, routes }] of traffic.entries()) {
    if (to.length === 0) report(['traffic', n, 'to'], 'name at least one prefix.');
    if (routes.length === 0) report(['traffic', n, 'routes'], 'name at least one route.');
    for (const name of routes.filter((route) => !routeNames.includes(route))) {
      const advice = routeNames.length > 0 ? suggestion(name, routeNames) : `Add it to ${section}.routes.`;
      report(['traffic', n, 'routes'], `there is no route ${quoted(name)}. ${advice}`);
    }
  }
  const { retryAfter = 30, errorsPerSecond = 100 } = written;
  return { accept, traffic, transit, retryAfter, errorsPerSecond };
}
