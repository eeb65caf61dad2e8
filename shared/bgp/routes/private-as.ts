import type { KeyedStage } from '../../policy/policies.ts';
import { isConfederation } from '../update/as-path.ts';
import { asPathOf, putAsPath } from '../update/policy-access.ts';
import { relationOf, type Peering } from './peering.ts';

/** RFC 6996 §5. */
function isPrivate(asn: number): boolean {
  return (asn >= 64_512 && asn <= 65_534) || (asn >= 4_200_000_000 && asn <= 4_294_967_294);
}

/** The peer's own AS stays, so that it can tell a loop; and so does ours, which policy may have prepended. */
export function removePrivateAs({ peer, router }: Peering): KeyedStage | undefined {
  if (!peer.settings.removePrivateAs || relationOf(peer, router) !== 'external') return undefined;
  const spared = [peer.negotiated.peerAsn, router.publicAsn].filter(isPrivate);
  const stays = (asn: number): boolean => !isPrivate(asn) || spared.includes(asn);
  return {
    key: `private-as ${spared.join()}`,
    stage: (route) => {
      const path = asPathOf(route).filter((segment) => !isConfederation(segment));
      if (path.every(({ asns }) => asns.every(stays))) return undefined;
      const shortened = path.map(({ type, asns }) => ({ type, asns: asns.filter(stays) }));
      putAsPath(
        route,
        shortened.filter(({ asns }) => asns.length > 0),
      );
      return undefined;
    },
  };
}
