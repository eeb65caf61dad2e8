/** An IDPR domain, and the entities of it that this router runs (RFC 1479 §1.8). */
import * as Schema from 'effect/Schema';
import {
  type DomainKey,
  type IdprConfig,
  type KnownDomain,
  type UpDownSettings,
  virtualGatewayId,
} from '../idpr-model.ts';
import { Ipv4Address, Prefix } from '../read/addresses.ts';
import type { Path } from '../read/problem.ts';
import { duration, Flag, integer, integerSyntax, keyword, Text } from '../read/scalars.ts';
import { listOf, optional, parseScalar, Refusal, required, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import {
  resolveSourcePolicy,
  resolveTransitPolicy,
  SourcePolicyKeys,
  TransitPolicyKeys,
} from './idpr-policies.ts';
import { Domain, domainSyntax, MAX_UINT16 } from './idpr-values.ts';
import { resolveSecret, SecretReference } from './secret.ts';

const LIMITS = {
  gateways: 64,
  routeServers: 64,
  virtualGateways: 256,
  transitPolicies: 64,
  sourcePolicies: 1000,
};
/** So that the domain's CONFIGURATION fits one message. */
const MAX_POLICY_ENTRIES = 4096;
const MAX_WINDOW = 64;
const UP_DOWN: UpDownSettings = { period: 1, upHits: 2, upWindow: 4, downHits: 0, downWindow: 4 };

const Entity = integer(1, MAX_UINT16);
const Key = Schema.Union([SecretReference, keyword(['none'])]);

const Link = Schema.Struct({
  gateway: optional(Entity, "This domain's gateway on the link. Default: the only one."),
  address: required(Ipv4Address, 'Its address on the link.'),
  adjacent: optional(Entity, "The adjacent domain's gateway. Default: 1."),
  adjacentAddress: required(Ipv4Address, 'Its address on the link.'),
  interface: optional(Text, 'The device that its messages must arrive on. Default: any.'),
});

const VirtualGateway = Schema.Struct({
  domain: required(Domain, 'The adjacent domain.'),
  id: optional(integer(0, 255), 'The number that both domains give it. Default: 1.'),
  links: required(listOf(Link), 'The direct connections between gateways of the two domains.'),
});

const RouteServer = withShorthand(
  Schema.Struct({
    address: required(Ipv4Address, 'An address of its own.'),
    public: optional(Flag, 'Whether it is advertised to other domains, and answers them. Default: false.'),
  }),
  Ipv4Address,
  (address) => ({ address }),
);

const DomainKeys = Schema.Struct({
  prefixes: optional(listOf(Prefix), 'The addresses of its hosts.'),
  hostSets: optional(
    Schema.Record(Schema.String, listOf(Prefix)),
    'More of them, by the number of a host set.',
  ),
  proxy: optional(Domain, 'The domain that ends paths on its behalf. Default: itself.'),
  key: optional(Key, 'The key of its messages. Default: idpr.key.'),
});

export const IdprSection = Schema.Struct({
  domain: optional(Domain, "This router's domain. Default: router.asn."),
  gateway: optional(Entity, 'The policy gateway that this router runs, if any.'),
  routeServer: optional(Entity, 'The route server that this router runs, if any.'),
  gateways: required(
    Schema.Record(Schema.String, Ipv4Address),
    "The addresses of the domain's policy gateways by number, such as { 1: 192.0.2.1 }.",
  ),
  routeServers: optional(Schema.Record(Schema.String, RouteServer), "The domain's route servers by number."),
  virtualGateways: required(
    Schema.Record(Schema.String, VirtualGateway),
    "The domain's virtual gateways by name.",
  ),
  key: optional(Key, 'The HMAC-SHA-256 key of domains without their own, or "none" for a CRC-32.'),
  domains: optional(
    Schema.Record(Schema.String, DomainKeys),
    'The addresses and keys of domains, by number.',
  ),
  transitPolicies: optional(
    listOf(TransitPolicyKeys),
    'What the domain carries for others. Default: nothing.',
  ),
  sourcePolicies: optional(
    listOf(SourcePolicyKeys),
    'Which traffic gets a path. The first that fits applies.',
  ),
  upDown: optional(
    Schema.Struct({
      period: optional(duration(1, 255), 'The time between UP/DOWN messages. Default: 1s.'),
      upHits: optional(integer(1, MAX_WINDOW), 'So many messages bring a connection up. Default: 2.'),
      upWindow: optional(integer(1, MAX_WINDOW), 'Within so many periods. Default: 4.'),
      downHits: optional(integer(0, MAX_WINDOW), 'No more than so many take it down. Default: 0.'),
      downWindow: optional(integer(1, MAX_WINDOW), 'Within so many periods. Default: 4.'),
    }),
    'How the state of a connection is judged.',
  ),
  maxPaths: optional(integer(1, 100_000), 'The most paths through one entity. Default: 4096.'),
});

type Written = typeof IdprSection.Type;
type Report = Reading['report'];

function numbered<T>(
  written: Readonly<Record<string, T>> | undefined,
  path: Path,
  report: Report,
  syntax = integerSyntax(1, MAX_UINT16),
): [id: number, value: T, path: Path][] {
  return Object.entries(written ?? {}).flatMap(([key, value]) => {
    const id = parseScalar(syntax, key);
    if (!(id instanceof Refusal)) return [[id, value, [...path, key]]];
    report([...path, key], id.message);
    return [];
  });
}

function keyOf(written: typeof Key.Type | undefined, reading: Reading): DomainKey | null {
  return written === 'none' ? written : resolveSecret(written, reading);
}

function domainsOf(written: Written, reading: Reading, report: Report): KnownDomain[] {
  return numbered(written.domains, ['domains'], report, domainSyntax).map(([id, keys, path]) => {
    const sets = [
      [0, keys.prefixes ?? []] as const,
      ...numbered(keys.hostSets, [...path, 'hostSets'], report),
    ];
    const prefixes = sets.flatMap(([hostSet, texts]) => texts.map((prefix) => ({ prefix, hostSet })));
    return { id, key: keyOf(keys.key, reading), proxy: keys.proxy ?? id, prefixes };
  });
}

function virtualGatewaysOf(
  written: Written,
  gateways: number[],
  report: Report,
): IdprConfig['virtualGateways'] {
  return Object.entries(written.virtualGateways).map(([name, { domain, id = 1, links }]) => {
    const path = ['virtualGateways', name, 'links'];
    const only = gateways.length === 1 ? gateways[0]! : 0;
    const filled = links.map((link) => ({ gateway: only, adjacent: 1, interface: null, ...link }));
    if (filled.length === 0) report(path, 'add a link.');
    if (filled.some(({ gateway }) => !gateways.includes(gateway)))
      report(path, `give each link a "gateway" of idpr.gateways: ${gateways.join(', ')}.`);
    return { name, id: virtualGatewayId(domain, id), links: filled };
  });
}

function checkDistinct(config: IdprConfig, report: Report): void {
  const distinct = (key: string, items: readonly (string | number)[], advice: string): void => {
    const seen = new Set();
    const twice = items.find((item) => seen.size === seen.add(item).size);
    if (twice !== undefined) report([key], `${twice} is there twice. ${advice}`);
  };
  const { gateways, routeServers, virtualGateways, domains, transitPolicies, sourcePolicies } = config;
  const [entities, links] = [[...gateways, ...routeServers], virtualGateways.flatMap((one) => one.links)];
  distinct(
    'routeServers',
    entities.map(({ id }) => id),
    'Gateways and route servers share one range of numbers.',
  );
  for (const { id } of gateways) {
    const adjacent = links.filter(({ gateway }) => gateway === id).map((link) => link.adjacentAddress);
    if (adjacent.length === 0)
      report(['gateways'], `gateway ${id} has no link. Add it to a virtual gateway.`);
    distinct('virtualGateways', adjacent, 'A gateway knows its links apart by the adjacent address.');
  }
  const linkEnds = new Set(links.flatMap((link) => [link.address, link.adjacentAddress]));
  const gatewayAddresses = gateways.map(({ address }) => address);
  const others = [...linkEnds].filter((address) => !gatewayAddresses.includes(address));
  distinct(
    'gateways',
    [...entities.map(({ address }) => address), ...others],
    'Each entity needs an address of its own.',
  );
  distinct(
    'virtualGateways',
    virtualGateways.map(({ id }) => `${id >> 8}/${id & 0xff}`),
    'Give one another "id".',
  );
  distinct(
    'domains',
    domains.map(({ id }) => id),
    'Join the two.',
  );
  distinct(
    'domains',
    domains.flatMap(({ prefixes }) => prefixes.map(({ prefix }) => prefix)),
    'Remove one.',
  );
  distinct(
    'transitPolicies',
    transitPolicies.map(({ id }) => id),
    'Give one another "id".',
  );
  distinct(
    'sourcePolicies',
    sourcePolicies.map(({ name }) => name),
    'Rename one.',
  );
}

function checkWhole(config: IdprConfig, report: Report): void {
  const { domain, upDown, sourcePolicies, domains } = config;
  for (const [key, limit] of Object.entries(LIMITS))
    if (config[key as keyof typeof LIMITS].length > limit) report([key], `the limit is ${limit}.`);
  const entries = config.transitPolicies.flatMap(({ groups, parties = [], times = [], userClasses = [] }) =>
    [groups, parties, times, userClasses].flat(2),
  );
  if (entries.length > MAX_POLICY_ENTRIES)
    report(
      ['transitPolicies'],
      `they name ${entries.length} gateways, domains, days and classes. The limit is ${MAX_POLICY_ENTRIES}.`,
    );
  if (domain > MAX_UINT16)
    report([], `IDPR has two octets for a domain, too few for AS ${domain}. Add "domain".`);
  if (config.gateway === null && config.routeServer === null)
    report([], 'add "gateway", "routeServer" or both.');
  for (const key of ['gateway', 'routeServer'] as const)
    if (config[key] !== null && !config[`${key}s`].some(({ id }) => id === config[key]))
      report([key], `there is no such entity. Add it to idpr.${key}s.`);
  for (const { name } of config.virtualGateways.filter(({ id }) => id >> 8 === domain))
    report(['virtualGateways', name, 'domain'], 'this is the domain itself. Name the adjacent one.');
  if (upDown.upHits > upDown.upWindow || upDown.downHits >= upDown.downWindow)
    report(['upDown'], 'upHits may be at most upWindow, and downHits must be less than downWindow.');
  const key = domains.find(({ id }) => id === domain)?.key ?? config.key;
  if (!key) report([], 'messages need a key. Add "key: { file: PATH }", or "key: none" to go without.');
  if (sourcePolicies.length === 0) return;
  if (key === 'none' && sourcePolicies.some(({ authenticate }) => authenticate))
    report(['sourcePolicies'], '"authenticate" needs a key for this domain.');
  if (config.routeServers.length === 0)
    report(['sourcePolicies'], 'paths need routes. Add idpr.routeServers.');
  if (!domains.some(({ proxy, prefixes }) => proxy === domain && prefixes.length > 0))
    report(['sourcePolicies'], `no host is in this domain. Add idpr.domains.${domain}.prefixes.`);
}

export function resolveIdpr(
  written: Written | undefined,
  router: { readonly asn: number; readonly forwards: boolean },
  reading: Reading,
): IdprConfig | null {
  if (!written) return null;
  const under =
    (...start: Path): Report =>
    (path, message) =>
      reading.report(['idpr', ...start, ...path], message);
  const report = under();
  if (!router.forwards) report([], 'IDPR needs the packet path. Add "forwarding: {}".');
  const gateways = numbered(written.gateways, ['gateways'], report).map(([id, address]) => ({ id, address }));
  const virtualGateways = virtualGatewaysOf(
    written,
    gateways.map(({ id }) => id),
    report,
  );
  const config: IdprConfig = {
    domain: written.domain ?? router.asn,
    gateway: written.gateway ?? null,
    routeServer: written.routeServer ?? null,
    gateways,
    routeServers: numbered(written.routeServers, ['routeServers'], report).map(([id, keys]) => ({
      id,
      public: false,
      ...keys,
    })),
    virtualGateways,
    key: keyOf(written.key, reading),
    domains: domainsOf(written, reading, report),
    transitPolicies: (written.transitPolicies ?? []).map((policy, n) =>
      resolveTransitPolicy(policy, virtualGateways, under('transitPolicies', n)),
    ),
    sourcePolicies: (written.sourcePolicies ?? []).map((policy, n) =>
      resolveSourcePolicy(policy, under('sourcePolicies', n)),
    ),
    upDown: { ...UP_DOWN, ...written.upDown },
    maxPaths: written.maxPaths ?? 4096,
  };
  checkDistinct(config, report);
  checkWhole(config, report);
  return config;
}
