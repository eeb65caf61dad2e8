/** The keys of a policy's term. */
import * as Schema from 'effect/Schema';
import { formatAddress, parseAddress } from '../../net/address.ts';
import { FAMILIES } from '../../net/family.ts';
import { Prefix } from '../read/addresses.ts';
import { DomainList } from '../read/domains.ts';
import { Asn, integer, integerSyntax, keyword, Text } from '../read/scalars.ts';
import { listOf, optional, scalar, type ScalarSyntax } from '../read/shapes.ts';
import { exactly, extendedSyntax, largeSyntax, standardSyntax, type CommunitySyntax } from './communities.ts';
import { asnRangeSyntax, pathPatternSyntax } from './path-pattern.ts';
import { prefixRangeSyntax } from './prefix-ranges.ts';
import type { CommunityPattern } from '../policy-model.ts';

export const uint32Syntax = integerSyntax(0, 0xffff_ffff);

export const addressSyntax: ScalarSyntax<string> = {
  expected: 'an IP address',
  json: { type: 'string' },
  parse: (text) => {
    const address = parseAddress(text);
    return address && formatAddress(address);
  },
};

export const PrefixRangeList = listOf(scalar(prefixRangeSyntax));
const AsnRanges = listOf(scalar(asnRangeSyntax));

export const ConditionsSection = Schema.Struct({
  prefix: optional(PrefixRangeList, 'Prefixes, with optional lengths, such as 10.0.0.0/8 le 24.'),
  prefixSet: optional(listOf(Text), 'Names from prefixSets.'),
  asPath: optional(
    listOf(scalar(pathPatternSyntax)),
    'Patterns over AS numbers, such as "^65001 .* 65002$".',
  ),
  originAs: optional(AsnRanges, 'The last AS of the path.'),
  neighborAs: optional(AsnRanges, 'The first AS of the path.'),
  community: optional(listOf(scalar(standardSyntax)), 'Communities, such as 65000:1, 65000:* or no-export.'),
  extendedCommunity: optional(listOf(scalar(extendedSyntax)), 'Extended communities, such as rt:65000:1.'),
  largeCommunity: optional(listOf(scalar(largeSyntax)), 'Large communities, such as 65000:1:100-199.'),
  nextHop: optional(listOf(Prefix), 'Addresses or prefixes that hold the next hop.'),
  peer: optional(
    listOf(Text),
    'The peer that sends (import) or is sent (export) the route: addresses, prefixes or names of neighbours.',
  ),
  family: optional(listOf(keyword(FAMILIES.map(({ name }) => name))), 'Address families.'),
});

export interface WrittenEdit {
  readonly remove?: readonly (readonly CommunityPattern[])[];
  readonly add?: readonly string[];
}

function communityEdit(syntax: CommunitySyntax): Schema.Decoder<WrittenEdit> {
  return Schema.Struct({
    remove: optional(listOf(scalar(syntax)), 'Communities to remove; "*" is all. This comes first.'),
    add: optional(listOf(scalar(exactly(syntax))), 'Communities to add.'),
  });
}

const ChangesSection = Schema.Struct({
  localPref: optional(scalar(uint32Syntax), 'The preference. Higher wins.'),
  med: optional(keyword(['remove'], uint32Syntax), 'The MULTI_EXIT_DISC, or remove.'),
  origin: optional(keyword(['igp', 'egp', 'incomplete']), 'The ORIGIN.'),
  nextHop: optional(keyword(['self', 'peer', 'unchanged'], addressSyntax), 'The next hop.'),
  prepend: optional(integer(1, 64), 'How many times to put an AS before the path.'),
  prependAs: optional(Asn, "The AS to prepend. Default: the router's on export, and the peer's on import."),
  communities: optional(communityEdit(standardSyntax), 'Changes to communities.'),
  extendedCommunities: optional(communityEdit(extendedSyntax), 'Changes to extended communities.'),
  largeCommunities: optional(communityEdit(largeSyntax), 'Changes to large communities.'),
  distributeTo: optional(DomainList, 'For IDRP: the only domains that may learn the route (DIST_LIST_INCL).'),
  hideFrom: optional(DomainList, 'For IDRP: domains that must not learn the route (DIST_LIST_EXCL).'),
});

export const TermSection = Schema.Struct({
  name: optional(Text, 'Names the term in explanations. Default: its position.'),
  match: optional(ConditionsSection, 'What must all hold. Default: every route matches.'),
  unless: optional(ConditionsSection, 'The term does not match a route for which all of this holds.'),
  set: optional(ChangesSection, 'What to change.'),
  action: optional(
    keyword(['accept', 'reject', 'next']),
    'What to do with the route then. Default: next, the next term.',
  ),
});
