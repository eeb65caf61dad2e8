/** Which received routes may take part in selection. Each check is made once for a set of attributes. */
import { parseAddress } from '../../net/address.ts';
import { IPV4_MULTICAST_NIBBLE, IPV6_MULTICAST_OCTET } from '../../net/family.ts';
import type { Stage } from '../../policy/draft.ts';
import type { KeyedStage } from '../../policy/policies.ts';
import {
  bodyOf,
  CLUSTER_LENGTH_AT,
  FLAGS_AT,
  flagsOf,
  HAS_MED,
  HAS_ORIGINATOR,
  NEXT_HOP_AT,
  NEXT_HOP_LENGTH_AT,
  ORIGINATOR_AT,
  THROUGH_OWN_AS,
} from '../../rib/path.ts';
import { AS_CONFED_SEQUENCE, AS_SEQUENCE, countAsn } from '../update/as-path.ts';
import { findAttribute } from '../update/attribute-set.ts';
import { CLUSTER_LIST, endOf, valueOf } from '../update/attribute.ts';
import { gracefulShutdownIn, heedingShutdown } from './graceful-shutdown.ts';
import { onlyToCustomerIn } from './only-to-customer.ts';
import { relationOf, type Peering } from './peering.ts';
import type { Router } from './router.ts';

export interface ImportPipeline {
  readonly peer: Peering['peer'];
  readonly stages: readonly Stage[];
  /** Pipelines of a peer with the same fingerprint do the same. */
  readonly fingerprint: string;
}

function loops({ router, peer }: Peering): Stage {
  const { allowOwnAs } = peer.settings;
  return ({ set, start, end }) => loopIn(set, start, end, router, allowOwnAs);
}

/** RFC 4271 §6.3, and RFC 5065 §5 for the kind of segment, which is always checked. */
function firstAs({ peer, router }: Peering): Stage | undefined {
  const [relation, { enforceFirstAs }] = [relationOf(peer, router), peer.settings];
  if (relation === 'internal' || (relation === 'external' && !enforceFirstAs)) return undefined;
  const type = relation === 'member' ? AS_CONFED_SEQUENCE : AS_SEQUENCE;
  return ({ set, start }) => {
    const at = valueOf(set, bodyOf(set, start));
    const starts = at < endOf(set, bodyOf(set, start)) && set.getUint8(at) === type;
    if (starts && (!enforceFirstAs || set.getUint32(at + 2) === peer.negotiated.peerAsn)) return undefined;
    return "its AS_PATH does not start with the peer's AS";
  };
}

/** RFC 4271 §5.1.4. */
function medRemoval({ peer }: Peering): Stage | undefined {
  if (!peer.settings.removeMed) return undefined;
  return (route) => {
    if (flagsOf(route.set, route.start) & HAS_MED) route.setMed(null);
    return undefined;
  };
}

function keyedPolicy({ peer, family, policies, router }: Peering): KeyedStage | undefined {
  const local = parseAddress(
    peer.settings.nextHopAddress[family.addressBytes === 4 ? 'ipv4' : 'ipv6'] ?? peer.localAddress,
  )!;
  return policies.apply(peer.settings.import, {
    family,
    peer: parseAddress(peer.address)!,
    self: local.length === family.addressBytes ? local : undefined,
    prependAs: relationOf(peer, router) === 'external' ? peer.negotiated.peerAsn : router.publicAsn,
  });
}

function policy(peering: Peering): Stage | undefined {
  const keyed = keyedPolicy(peering);
  return keyed && heedingShutdown(peering, keyed.stage);
}

/** RFC 4271 §9.3: a path that `allowOwnAs` let in is never better than another. */
function ownAsLast({ router, peer }: Peering): Stage | undefined {
  if (peer.settings.allowOwnAs === 0) return undefined;
  return (route) => {
    if (loopIn(route.set, route.start, route.end, router, 0) === undefined) return undefined;
    const set = route.edit();
    set.setUint16(FLAGS_AT, flagsOf(set, 0) | THROUGH_OWN_AS);
    return undefined;
  };
}

function resolution({ nextHops, peer, family, router }: Peering): Stage | undefined {
  const adjacent = relationOf(peer, router) === 'external' && (peer.settings.multihop ?? 1) === 1;
  return nextHops?.stageFor(peer.address, family, adjacent);
}

/** In order. Each makes its stage for a peer, or none if it would have nothing to do. */
const IMPORT_STAGES: readonly ((peering: Peering) => Stage | undefined)[] = [
  loops,
  ({ interworking }) => interworking?.loops,
  ownAsLast,
  firstAs,
  onlyToCustomerIn,
  medRemoval,
  policy,
  gracefulShutdownIn,
  resolution,
];

export function importPipeline(peering: Peering): ImportPipeline {
  const { peer, router, interworking } = peering;
  return {
    peer,
    stages:
      peer.idrp && interworking
        ? interworking.importStages(peering, {
            policy: keyedPolicy(peering)?.stage,
            resolution: resolution(peering),
          })
        : IMPORT_STAGES.flatMap((make) => make(peering) ?? []),
    fingerprint: JSON.stringify([
      router,
      peer.settings,
      keyedPolicy(peering)?.key,
      peering.nextHops !== undefined,
      interworking?.key,
    ]),
  };
}

/** In a confederation, our member AS counts only in its segments: outside, the number is another's (RFC 5065 §4). */
function countOwnAs(set: DataView, at: number, end: number, { asn, publicAsn }: Router): number {
  let count = countAsn(set, at, end, publicAsn);
  while (asn !== publicAsn && at < end) {
    const next = at + 2 + 4 * set.getUint8(at + 1);
    if (set.getUint8(at) >= AS_CONFED_SEQUENCE) count += countAsn(set, at, next, asn);
    at = next;
  }
  return count;
}

/** Why the route has been here before (RFC 4271 §9.1.2, RFC 4456 §8), if it has. */
export function loopIn(
  set: DataView,
  start: number,
  end: number,
  router: Router,
  allowOwnAs = 0,
): string | undefined {
  const path = bodyOf(set, start);
  if (countOwnAs(set, valueOf(set, path), endOf(set, path), router) > allowOwnAs)
    return 'our AS is in its AS_PATH';
  if (flagsOf(set, start) & HAS_ORIGINATOR && set.getInt32(start + ORIGINATOR_AT) === router.id) {
    return 'its ORIGINATOR_ID is our router id';
  }
  if (set.getUint8(start + CLUSTER_LENGTH_AT) === 0) return undefined;
  const list = findAttribute(set, start, end, CLUSTER_LIST);
  for (let at = valueOf(set, list); at < endOf(set, list); at += 4) {
    if (set.getInt32(at) === router.clusterId) return 'our cluster id is in its CLUSTER_LIST';
  }
  return undefined;
}

function isUnspecified(set: DataView, at: number, end: number): boolean {
  while (at < end && set.getInt32(at) === 0) at += 4;
  return at === end;
}

const IPV4_LOOPBACK_OCTET = 127;

function isLoopback(set: DataView, at: number, length: number): boolean {
  if (length === 4) return set.getUint8(at) === IPV4_LOOPBACK_OCTET;
  return isUnspecified(set, at, at + 12) && set.getInt32(at + 12) === 1;
}

/** Why the next hop cannot be a host that forwards for us (RFC 4271 §6.3), if it cannot. */
export function nextHopFault(
  set: DataView,
  start: number,
  ownAddress: Uint8Array | null,
  peerSharesIt = false,
): string | undefined {
  const at = start + NEXT_HOP_AT;
  const length = set.getUint8(start + NEXT_HOP_LENGTH_AT);
  const first = set.getUint8(at);
  const unicast =
    length === 4
      ? first !== 0 && first >> 4 < IPV4_MULTICAST_NIBBLE
      : first !== IPV6_MULTICAST_OCTET && !isUnspecified(set, at, at + length);
  if (!unicast) return 'the next hop is not a host address';
  // Some routers close their session over such a next hop, so one peer could cut off many.
  if (ownAddress && isLoopback(set, at, length)) return 'the next hop is a loopback address';
  if (peerSharesIt || ownAddress?.length !== Math.min(length, 16)) return undefined;
  for (let n = ownAddress.length - 1; n >= 0; n--)
    if (set.getUint8(at + n) !== ownAddress[n]) return undefined;
  return 'the next hop is our own address';
}
