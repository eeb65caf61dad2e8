/** Phase 1 of IDRP's decision process (ISO 10747 §7.16.1), as the stages before and after a peer's policy. */
import { nextHopFault } from '../bgp/routes/import.ts';
import type { Peering } from '../bgp/routes/peering.ts';
import type { IdrpNeighbor } from '../config/idrp-model.ts';
import { enter } from '../idrp/confederations.ts';
import { parseAddress } from '../net/address.ts';
import { formatRdi } from '../net/domain-identifier.ts';
import type { Stage } from '../policy/draft.ts';
import { flagsOf, HAS_MED, MED_AT, NEIGHBOR_AS_AT, PREFERENCE_AT } from '../rib/path.ts';
import { attributesOf, type Local, replaceSet, setOf, withRoute } from './stored-route.ts';

/** There, peers have the same addresses as we do. */
const LOOPBACK = /^(127\.|::1$)/;

/** Refuses what cannot be used, adds our domain to the path, and gives the route its degree of preference. */
export function admission({ peer, family }: Peering, local: Local): Stage {
  const { domain, confederations, overlapping } = peer.idrp!;
  const { preference, nextHopAddress } = peer.settings as IdrpNeighbor['settings'];
  const external = domain !== local.domain;
  const ownAddresses = [peer.localAddress, nextHopAddress.ipv4, nextHopAddress.ipv6].flatMap((text) =>
    text && !LOOPBACK.test(text) ? [parseAddress(text)!] : [],
  );
  const ignored = new Set(local.numbers.meantBy(local.ignore));
  return (route) => {
    const received = attributesOf(setOf(route));
    const looped = external && local.numbers.loopIn(received.path);
    if (looped) return `it has been through ${formatRdi(looped)}, which is ours`;
    const shunned = received.path.find(({ rdi }) => ignored.has(rdi));
    if (shunned) return `it leads through ${formatRdi(shunned.rdi)}, which idrp.ignore names`;
    const fault = ownAddresses.map((own) => nextHopFault(route.set, route.start, own)).find(Boolean);
    if (fault) return fault;
    const path = external ? enter(received.path, local, confederations) : received.path;
    const atomic = received.atomic || route.prefix.ask(overlapping[family.index]!) || undefined;
    replaceSet(route, withRoute(setOf(route), { ...received, path, atomic }, local, local.domain));
    const penalty = external ? local.hopPenalty * received.hopCount : 0;
    route.setPreference(Math.max(0, (preference ?? route.set.getUint32(PREFERENCE_AT)) - penalty));
    return undefined;
  };
}

/** IDRP for IP §5.6 compares MULTI_EXIT_DISC among all routes, whatever domain they are from, or not at all. */
export function tieBreaks({ multiExit, defaultMed }: Local): Stage {
  return (route) => {
    const set = route.edit();
    set.setUint32(NEIGHBOR_AS_AT, 0);
    if (!multiExit) route.setMed(null);
    else if (!(flagsOf(set, 0) & HAS_MED)) set.setUint32(MED_AT, defaultMed);
    return undefined;
  };
}
