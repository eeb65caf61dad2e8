import * as Schema from 'effect/Schema';
import { parseAddress } from '../../net/address.ts';
import { Ipv4Address } from '../read/addresses.ts';
import { asnSyntax, duration, Flag, integer } from '../read/scalars.ts';
import { listOf, optional, Refusal, required, scalar } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import type { SdrpConfig, SdrpHop } from '../sdrp-model.ts';
import { resolveSourceRouting, SourceRoutingKeys } from './source-routing.ts';

const MAX_ROUTES = 256;
const MAX_HOPS = 255;
const MAX_DOMAIN = 0xffff;
const CHANGES: readonly SdrpHop[] = ['strict', 'loose'];
const ROUTE_NAME = /^[\w.-]{1,64}$/;
/** 127/8 and 128.0/16 encode other kinds of hop; 0/8 and 224/3 name no router. */
const NOT_A_ROUTER = /^(0|127|128\.0|22[4-9]|2[3-5]\d)\./;

function parseHop(text: string): SdrpHop | Refusal | undefined {
  if (CHANGES.includes(text.toLowerCase())) return text.toLowerCase();
  if (parseAddress(text)?.length === 4) {
    return NOT_A_ROUTER.test(text)
      ? new Refusal(`${text} cannot be a hop. Use a unicast address outside 127.0.0.0/8 and 128.0.0.0/16.`)
      : text;
  }
  const asn = asnSyntax.parse(text);
  return typeof asn === 'number' && asn > MAX_DOMAIN
    ? new Refusal(
        `SDRP has two octets for a domain, too few for AS ${asn}. Name one of its routers by address.`,
      )
    : asn;
}

const Hop = scalar({
  expected: 'an AS number, an IPv4 address, strict or loose',
  json: { type: ['string', 'integer'] },
  parse: parseHop,
});

const Route = Schema.Struct({
  hops: required(
    listOf(Hop),
    'Domains and routers in order. "strict" or "loose" applies to the hops after it.',
  ),
  strict: optional(Flag, 'Whether each hop must be adjacent to the one before. Default: false.'),
  mtu: optional(integer(68, 0xffff), 'The longest payload. Default: what is discovered.'),
});

export const SdrpSection = Schema.Struct({
  ...SourceRoutingKeys.fields,
  address: optional(
    Ipv4Address,
    "The source of this router's packets. Default: that of the link they leave by.",
  ),
  routes: optional(Schema.Record(Schema.String, Route), 'Source routes by name.'),
  probeInterval: optional(
    duration(0, 3600),
    'The time between probes of a route, or 0 for none. Default: 5s.',
  ),
  lastHopOptimization: optional(
    Flag,
    'Unwraps a packet one hop early where that keeps its path. Default: false.',
  ),
});

export function resolveSdrp(
  written: typeof SdrpSection.Type | undefined,
  forwards: boolean,
  reading: Reading,
): SdrpConfig | null {
  if (!written) return null;
  if (!forwards) reading.report(['sdrp'], 'SDRP needs the packet path. Add "forwarding: {}".');
  const { address = null, probeInterval = 5, lastHopOptimization = false } = written;
  const routes = Object.entries(written.routes ?? {}).map(([name, route]) => ({
    name,
    strict: false,
    mtu: null,
    ...route,
  }));
  if (routes.length > MAX_ROUTES) reading.report(['sdrp', 'routes'], `the limit is ${MAX_ROUTES} routes.`);
  for (const { name, hops } of routes) {
    const path = ['sdrp', 'routes', name];
    if (!ROUTE_NAME.test(name))
      reading.report(path, 'a name has up to 64 letters, digits, dots, dashes or underscores.');
    if (hops.length > MAX_HOPS) reading.report([...path, 'hops'], `the limit is ${MAX_HOPS} hops.`);
    if (CHANGES.includes(hops.at(-1) ?? 'loose'))
      reading.report([...path, 'hops'], 'end the route with a domain or a router.');
  }
  const scope = { section: 'sdrp', version: 4, routeNames: routes.map(({ name }) => name) } as const;
  return {
    ...resolveSourceRouting(written, scope, reading),
    address,
    routes,
    probeInterval,
    lastHopOptimization,
  };
}
