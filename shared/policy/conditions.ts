import type { CommunityPattern, Conditions, PrefixRanges, Range } from '../config/policy-model.ts';
import { contains, parsePrefix, type Prefix } from '../net/address.ts';
import { holdsAddress } from '../net/subnet.ts';
import type { Family } from '../net/family.ts';
import { NEIGHBOR_AS_AT, NEXT_HOP_AT, NEXT_HOP_LENGTH_AT } from '../rib/path.ts';
import { CommunityFilter, type AttributeAccess, type CommunityKind } from './access.ts';
import type { Draft } from './draft.ts';
import { PathMatcher } from './path-matcher.ts';
import type { PrefixTest } from './prefix-memo.ts';

export type Test = (route: Draft) => boolean;

export interface Compiler {
  readonly access: AttributeAccess;
  /** Stands for the origin and the neighbour of a route with an empty path. */
  readonly ownAsn: number;
  prefixSet(set: string | PrefixRanges): PrefixTest;
}

function prefixesOf(texts: readonly string[]): Prefix[] {
  return texts.map((text) => parsePrefix(text)!);
}

/** The conditions that are the same for all of a session's routes in a family. */
export function holdsForSession(
  { family: families, peer: peers }: Conditions,
  family: Family,
  peer: Uint8Array,
): boolean {
  return (
    (families?.includes(family.name) ?? true) &&
    (!peers || prefixesOf(peers).some((prefix) => contains(prefix, peer)))
  );
}

function asnTest(ranges: readonly Range[], ownAsn: number, read: (route: Draft) => number): Test {
  const singles = new Set(ranges.filter(([least, greatest]) => least === greatest).map(([asn]) => asn));
  const spans = ranges.filter(([least, greatest]) => least < greatest).flat();
  return (route) => {
    const asn = read(route) || ownAsn;
    for (let n = 0; n < spans.length; n += 2) if (asn >= spans[n]! && asn <= spans[n + 1]!) return true;
    return singles.has(asn);
  };
}

function neighborAs({ set, start }: Draft): number {
  return set.getUint32(start + NEIGHBOR_AS_AT);
}

function nextHopTest(prefixes: readonly Prefix[]): Test {
  return ({ set, start }) =>
    holdsAddress(prefixes, set, start + NEXT_HOP_AT, Math.min(16, set.getUint8(start + NEXT_HOP_LENGTH_AT)));
}

function prefixTest(sets: readonly PrefixTest[]): Test {
  return (route) => {
    for (let n = 0; n < sets.length; n++) if (route.prefix.ask(sets[n]!)) return true;
    return false;
  };
}

/** The other conditions, cheapest first. Those on the prefix are last, so that most routes are never asked them. */
export function compileConditions(conditions: Conditions, compiler: Compiler): Test[] {
  const { access, ownAsn } = compiler;
  const community = (
    kind: CommunityKind,
    patterns: readonly CommunityPattern[] | undefined,
  ): Test | undefined => {
    const filter = patterns && new CommunityFilter(patterns);
    return filter && ((route) => access.hasCommunity(route, kind, filter));
  };
  const matcher = conditions.asPath && new PathMatcher(conditions.asPath);
  return [
    conditions.neighborAs && asnTest(conditions.neighborAs, ownAsn, neighborAs),
    conditions.nextHop && nextHopTest(prefixesOf(conditions.nextHop)),
    conditions.originAs && asnTest(conditions.originAs, ownAsn, (route) => access.originAs(route)),
    community('standard', conditions.community),
    community('extended', conditions.extendedCommunity),
    community('large', conditions.largeCommunity),
    matcher && ((route: Draft): boolean => access.pathMatches(route, matcher)),
    conditions.prefix && prefixTest([compiler.prefixSet(conditions.prefix)]),
    conditions.prefixSet && prefixTest(conditions.prefixSet.map((name) => compiler.prefixSet(name))),
  ].filter((test) => test !== undefined);
}
