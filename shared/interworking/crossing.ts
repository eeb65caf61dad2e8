/** The stages by which routes pass between IDRP and BGP. */
import type { Router } from '../bgp/routes/router.ts';
import { countAsn } from '../bgp/update/as-path.ts';
import { ABSENT, findAttribute, summarize, withAttribute } from '../bgp/update/attribute-set.ts';
import { AGGREGATOR, endOf, IDRP_ATTRIBUTES, OPTIONAL, valueOf } from '../bgp/update/attribute.ts';
import { AS_TRANS } from '../net/numbers.ts';
import type { Draft, Stage } from '../policy/draft.ts';
import {
  bodyOf,
  FLAGS_AT,
  flagsOf,
  FROM_IDRP,
  FROM_LOCAL,
  ORIGINATOR_AT,
  PREFERENCE_AT,
} from '../rib/path.ts';
import {
  attributesOf,
  isIdrp,
  type Local,
  originate,
  replaceSet,
  setOf,
  withAttributes,
} from './stored-route.ts';

function hasAs({ set, start }: Draft, asn: number): boolean {
  const path = bodyOf(set, start);
  return countAsn(set, valueOf(set, path), endOf(set, path), asn) > 0;
}

/** A confederation hides its members, so only its own number shows that a BGP route has been here. */
export function confederationLoops({ numbers }: Local, router: Router): Stage {
  const confederations = numbers.ownNumbers.filter((asn) => asn !== router.publicAsn);
  return (route) =>
    confederations.some((asn) => hasAs(route, asn))
      ? 'an IDRP confederation of ours is in its AS_PATH'
      : undefined;
}

/** Makes a BGP route of an IDRP one, unless that would lose what limits it or shows its loops. */
export function intoBgp(policy: Stage | undefined, router: Router): Stage {
  return (route) => {
    if (!isIdrp(route)) return undefined;
    const { include, exclude, hierarchical } = attributesOf(setOf(route));
    if (include ?? (exclude?.length || hierarchical === 0))
      return 'IDRP limits where it may go, which BGP cannot carry';
    if (hasAs(route, AS_TRANS))
      return 'a domain on its RD_PATH has no AS number: give it one in idrp.domains';
    replaceSet(route, withAttribute(setOf(route), OPTIONAL, IDRP_ATTRIBUTES, undefined));
    route.set.setUint16(FLAGS_AT, flagsOf(route.set, 0) & ~FROM_IDRP);
    route.set.setInt32(ORIGINATOR_AT, router.id);
    // BGP wins a tie, so an equal copy would displace IDRP's routes elsewhere in the domain, and their copies ours.
    route.setPreference(Math.max(0, route.set.getUint32(PREFERENCE_AT) - 1));
    return policy?.(route);
  };
}

/** Makes an IDRP route of any. Our own need no policy for that, except the aggregates of BGP routes. */
export function intoIdrp(policy: Stage | undefined, local: Local): Stage {
  return (route) => {
    if (isIdrp(route)) {
      // Import has cleared the neighbour AS for selection, and policy may ask for it.
      summarize(route.edit(), 0, route.end);
      return undefined;
    }
    const { set, start, end } = route;
    const own = flagsOf(set, start) & FROM_LOCAL && findAttribute(set, start, end, AGGREGATOR) === ABSENT;
    if (!own && local.fromBgp === 'reject') return 'it is a BGP route, and idrp.fromBgp is reject';
    const attributes = originate(setOf(route), local);
    if (!attributes) return 'our AS or an IDRP confederation of ours is in its AS_PATH';
    replaceSet(route, withAttributes(setOf(route), attributes));
    if (route.overflowed) return 'its attributes would grow too large';
    return own ? undefined : policy?.(route);
  };
}
