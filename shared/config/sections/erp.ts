import * as Schema from 'effect/Schema';
import { formatAddress, parseAddress } from '../../net/address.ts';
import { isRoutableIpv6 } from '../../net/subnet.ts';
import type { ErpConfig, ErpHop, ErpRoute } from '../erp-model.ts';
import { Prefix } from '../read/addresses.ts';
import { quoted } from '../read/problem.ts';
import { Asn, asnSyntax, duration, Flag, integer, keyword, Text } from '../read/scalars.ts';
import { listOf, optional, Refusal, required, scalar, type ScalarSyntax } from '../read/shapes.ts';
import { suggestion } from '../read/suggest.ts';
import type { Reading } from '../read/yaml.ts';
import { resolveSourceRouting, SourceRoutingKeys } from './source-routing.ts';

const MAX_ENTRIES = 256;
/** Of a header's 24 elements, three hold the source, the flow label and the destination. */
const MAX_HOPS = 21;
const ROUTE_NAME = /^[\w.-]{1,64}$/;

const identifierSyntax: ScalarSyntax<string> = {
  expected: 'an IPv6 address, such as 2001:db8::e',
  json: { type: 'string' },
  parse: (text) => {
    const address = parseAddress(text);
    if (address?.length !== 16) return undefined;
    return isRoutableIpv6(address)
      ? formatAddress(address)
      : new Refusal(`${text} cannot be routed. Use a global or unique local address.`);
  },
};

const Identifier = scalar(identifierSyntax);

const Hop = keyword(['strict', 'loose'], {
  expected: 'an IPv6 address or an AS number',
  json: { type: ['string', 'integer'] },
  parse: (text) => identifierSyntax.parse(text) ?? asnSyntax.parse(text),
});

const Route = Schema.Struct({
  hops: required(
    listOf(Hop),
    'Routers, domains and confederations in order. "strict" or "loose" applies to the hops after it.',
  ),
  strict: optional(Flag, 'Whether each hop must be adjacent to the one before. Default: false.'),
  reportErrors: optional(Flag, 'Whether routers must report errors (MRE). Default: true.'),
  onFailure: optional(
    keyword(['discard', 'forward']),
    'What a router does that cannot follow the route (FFD). Default: discard.',
  ),
  setup: optional(Flag, 'Sets each flow up, so that its packets need not carry the route. Default: false.'),
  nesting: optional(integer(0, 7), 'How many more headers other routers may add. Default: 0.'),
});

const IDENTITY = {
  address: required(
    Identifier,
    'The address for ERP, which is routed to the router and is on none of its interfaces.',
  ),
  memberOf: optional(listOf(Identifier), 'The identifiers of its domain and of its confederations.'),
};

export const ErpSection = Schema.Struct({
  ...IDENTITY,
  ...SourceRoutingKeys.fields,
  domains: optional(
    listOf(
      Schema.Struct({
        asn: required(Asn, 'An AS number.'),
        identifier: required(Identifier, "That domain's identifier."),
      }),
    ),
    'Lets routes and the transit policy name domains by AS number.',
  ),
  neighbors: optional(
    listOf(Schema.Struct({ via: required(Identifier, 'Its address on the shared subnet.'), ...IDENTITY })),
    'Adjacent ERP routers, for strict hops.',
  ),
  routes: optional(Schema.Record(Schema.String, Route), 'Explicit routes by name.'),
  nest: optional(
    listOf(
      Schema.Struct({
        toward: required(listOf(Prefix), 'Prefixes that hold the loose hop.'),
        routes: required(listOf(Text), 'Names of routes, the preferred one first.'),
      }),
    ),
    "Which routes are added to others' packets on the way to a loose hop. The first rule that fits applies.",
  ),
  flows: optional(
    Schema.Struct({
      limit: optional(
        integer(0, 1_000_000),
        'The most flows that a shard keeps; 0 refuses every setup. Default: 10000.',
      ),
      lifetime: optional(duration(2, 86_400), 'How long a setup lasts. Default: 60s.'),
    }),
    'The state of flows that are set up.',
  ),
});

function resolveRoute(
  name: string,
  { hops: words, strict = false, ...written }: typeof Route.Type,
  domains: ErpConfig['domains'],
  report: (message: string) => void,
): ErpRoute {
  const hops: ErpHop[] = [];
  for (const word of words) {
    const address = typeof word === 'number' ? domains.find(({ asn }) => asn === word)?.identifier : word;
    if (word === 'strict' || word === 'loose') strict = word === 'strict';
    else if (address === undefined)
      report(`the identifier of AS ${word} is not known. Add it to erp.domains.`);
    else if (hops.some((hop) => hop.address === address))
      report(`${address} is named twice, which routers refuse. Remove one.`);
    else hops.push({ address, strict });
  }
  const last = words.at(-1) ?? 'loose';
  if (last === 'strict' || last === 'loose')
    report('end the route with a router, a domain or a confederation.');
  if (hops.length > MAX_HOPS) report(`the limit is ${MAX_HOPS} hops.`);
  if (!ROUTE_NAME.test(name)) report('a name has up to 64 letters, digits, dots, dashes or underscores.');
  return { name, hops, reportErrors: true, onFailure: 'discard', setup: false, nesting: 0, ...written };
}

function checkNest(nest: ErpConfig['nest'], names: readonly string[], report: Reading['report']): void {
  for (const [n, { toward, routes }] of nest.entries()) {
    if (toward.length === 0 || !toward.every((prefix) => prefix.includes(':')))
      report(['nest', n, 'toward'], 'name IPv6 prefixes only, and at least one.');
    for (const name of routes.filter((route) => !names.includes(route))) {
      const advice = names.length > 0 ? suggestion(name, names) : 'Add it to erp.routes.';
      report(['nest', n, 'routes'], `there is no route ${quoted(name)}. ${advice}`);
    }
  }
}

export function resolveErp(
  written: typeof ErpSection.Type | undefined,
  forwards: boolean,
  reading: Reading,
): ErpConfig | null {
  if (!written) return null;
  const report: Reading['report'] = (path, message) => reading.report(['erp', ...path], message);
  if (!forwards) report([], 'ERP moves packets, so it needs forwarding. Add "forwarding: {}".');
  const { address, memberOf = [], domains = [], nest = [] } = written;
  const neighbors = (written.neighbors ?? []).map((neighbor) => ({ memberOf: [], ...neighbor }));
  const routes = Object.entries(written.routes ?? {}).map(([name, route]) =>
    resolveRoute(name, route, domains, (message) => report(['routes', name], message)),
  );
  const routeNames = routes.map(({ name }) => name);
  const shared = resolveSourceRouting(written, { section: 'erp', version: 6, routeNames }, reading);
  for (const [key, { length }] of Object.entries({ memberOf, domains, neighbors, routes, nest }))
    if (length > MAX_ENTRIES) report([key], `the limit is ${MAX_ENTRIES} entries.`);
  if (new Set([address, ...memberOf]).size <= memberOf.length)
    report(['memberOf'], 'each identifier must differ from the others, and from the address.');
  for (const [n, { via, address: own }] of neighbors.entries())
    if (via === own)
      report(['neighbors', n, 'address'], "this is on an interface. Give the neighbour's erp.address.");
  for (const [n, { through }] of shared.transit.entries()) {
    const unknown = through.find((domain) => !domains.some(({ asn }) => asn === domain));
    if (unknown)
      report(
        ['transit', n, 'through'],
        `the identifier of AS ${unknown} is not known. Add it to erp.domains.`,
      );
  }
  checkNest(nest, routeNames, report);
  return {
    ...shared,
    address,
    memberOf,
    domains,
    neighbors,
    routes,
    nest,
    flows: { limit: 10_000, lifetime: 60, ...written.flows },
  };
}
