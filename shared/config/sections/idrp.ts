import * as Schema from 'effect/Schema';
import { formatRdi, type Rdi, rdiOfAs } from '../../net/domain-identifier.ts';
import { type IdrpConfig, MAX_CONFEDERATIONS, type RoutingConfederation } from '../idrp-model.ts';
import type { BgpConfig } from '../model.ts';
import { DomainIdentifier, DomainList } from '../read/domains.ts';
import { Asn, Flag, integer, Text } from '../read/scalars.ts';
import { listOf, optional, required, withShorthand } from '../read/shapes.ts';
import type { Reading } from '../read/yaml.ts';
import { IdrpNeighborSection, IdrpPeerSection, resolveIdrpNeighbors } from './idrp-neighbors.ts';
import type { Surroundings } from './peer.ts';
import { resolveChoice } from './policy.ts';

const Confederation = withShorthand(
  Schema.Struct({
    id: required(DomainIdentifier, "The confederation's identifier."),
    within: optional(DomainList, 'The confederations that it is nested in. Default: none.'),
  }),
  DomainIdentifier,
  (id) => ({ id }),
);

export const IdrpSection = Schema.Struct({
  domain: optional(DomainIdentifier, "The identifier of the router's domain. Default: that of its AS."),
  confederations: optional(listOf(Confederation), 'Every confederation that the domain is in.'),
  domains: optional(
    listOf(
      Schema.Struct({
        asn: required(Asn, 'An AS number.'),
        identifier: required(DomainIdentifier, 'Its domain.'),
      }),
    ),
    'AS numbers for domains whose identifier is an address, for policies, BGP and source routes.',
  ),
  capacity: optional(integer(0, 255), "The domain's CAPACITY; higher is less. Default: 1."),
  multiExit: optional(Flag, 'Breaks ties by MULTI_EXIT_DISC. Default: false.'),
  defaultMed: optional(integer(0, 0xffff_ffff), 'With multiExit, stands in for a missing one. Default: 0.'),
  hopPenalty: optional(
    integer(0, 1_000_000),
    "Taken off an external route's preference for each domain. Default: 0.",
  ),
  ignore: optional(listOf(DomainIdentifier), 'Routes through these domains are refused.'),
  hierarchicalRecording: optional(Flag, 'Originates routes with HIERARCHICAL_RECORDING. Default: false.'),
  toBgp: optional(listOf(Text), 'The policies for IDRP routes on their way to BGP peers. Default: reject.'),
  fromBgp: optional(listOf(Text), 'The policies for BGP routes on their way to IDRP peers. Default: reject.'),
  defaults: optional(IdrpPeerSection, 'Settings for every neighbour that does not have its own.'),
  neighbors: optional(Schema.Record(Schema.String, IdrpNeighborSection), 'Peers, by name.'),
});

type Written = typeof IdrpSection.Type;

function resolveConfederations(
  { confederations = [] }: Written,
  domain: Rdi,
  { report }: Reading,
): RoutingConfederation[] {
  const parents = new Map(confederations.map(({ id, within = [] }) => [id, within]));
  if (confederations.length > MAX_CONFEDERATIONS) {
    report(['idrp', 'confederations'], `the limit is ${MAX_CONFEDERATIONS} confederations.`);
    return [];
  }
  return confederations.map(({ id, within: direct = [] }, n) => {
    const within = new Set(direct);
    for (const outer of within) for (const next of parents.get(outer) ?? []) within.add(next);
    const unlisted = direct.find((outer) => !parents.has(outer));
    const fault = [
      (id === domain || confederations.findIndex((other) => other.id === id) < n) &&
        `${formatRdi(id)} is in use already. Give each its own identifier.`,
      unlisted && `the domain is then in ${formatRdi(unlisted)} too. List it.`,
      within.has(id) && `${formatRdi(id)} would be nested in itself. Remove one "within".`,
    ].find(Boolean);
    if (fault) report(['idrp', 'confederations', n], fault);
    return { id, within: [...within] };
  });
}

/** The router's own pair may be listed, so that all routers can share one list. */
function checkDomains(
  domains: IdrpConfig['domains'],
  own: IdrpConfig['domains'][number],
  { report }: Reading,
): void {
  const [identifiers, numbers] = [new Map([[own.asn, own.identifier]]), new Map([[own.identifier, own.asn]])];
  for (const [n, { asn, identifier }] of domains.entries()) {
    if ((identifiers.get(asn) ?? identifier) !== identifier || (numbers.get(identifier) ?? asn) !== asn)
      report(
        ['idrp', 'domains', n],
        `AS ${asn} or ${formatRdi(identifier)} is paired already, here or as the router's own. Keep one pair.`,
      );
    identifiers.set(asn, identifier);
    numbers.set(identifier, asn);
  }
}

export function resolveIdrp(
  written: Written | undefined,
  surroundings: Surroundings,
  bgp: BgpConfig,
  reading: Reading,
): IdrpConfig | null {
  if (!written) return null;
  const asn = surroundings.router.confederation?.id ?? surroundings.router.asn;
  const { domain = rdiOfAs(asn), domains = [], defaults = {}, neighbors = {} } = written;
  const {
    capacity = 1,
    multiExit = false,
    defaultMed = 0,
    hopPenalty = 0,
    ignore = [],
    hierarchicalRecording = false,
  } = written;
  const choice = (key: 'toBgp' | 'fromBgp'): IdrpConfig['toBgp'] =>
    resolveChoice(written[key] ?? ['reject'], surroundings.policies, (message) =>
      reading.report(['idrp', key], message),
    );
  checkDomains(domains, { asn, identifier: domain }, reading);
  return {
    domain,
    confederations: resolveConfederations(written, domain, reading),
    domains,
    capacity,
    multiExit,
    defaultMed,
    hopPenalty,
    ignore,
    hierarchicalRecording,
    toBgp: choice('toBgp'),
    fromBgp: choice('fromBgp'),
    neighbors: resolveIdrpNeighbors(neighbors, { ...surroundings, bgp, domain, defaults }, reading),
  };
}
