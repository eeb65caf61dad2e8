/** Keeps routes from leaking between providers and lateral peers (RFC 9234 §5). A role is ours, not the peer's. */
import type { Role } from '../../config/model.ts';
import type { Draft, Stage } from '../../policy/draft.ts';
import type { KeyedStage } from '../../policy/policies.ts';
import { ABSENT, findAttribute } from '../update/attribute-set.ts';
import { ONLY_TO_CUSTOMER, valueOf } from '../update/attribute.ts';
import { putAttribute } from '../update/policy-access.ts';
import type { Peering } from './peering.ts';

const value = new DataView(new ArrayBuffer(4));

function markOf({ set, start, end }: Draft): number {
  const at = findAttribute(set, start, end, ONLY_TO_CUSTOMER);
  return at === ABSENT ? ABSENT : set.getUint32(valueOf(set, at));
}

function mark(route: Draft, asn: number): void {
  value.setUint32(0, asn);
  putAttribute(route, ONLY_TO_CUSTOMER, value, value.byteLength);
}

function isAbovePeer(role: Role): boolean {
  return role === 'provider' || role === 'route-server';
}

export function onlyToCustomerIn({ peer: { settings, negotiated } }: Peering): Stage | undefined {
  const { role } = settings;
  if (role === null) return undefined;
  return (route) => {
    const marked = markOf(route);
    if (marked === ABSENT && !isAbovePeer(role)) mark(route, negotiated.peerAsn);
    const leaked =
      marked !== ABSENT && (isAbovePeer(role) || (role === 'peer' && marked !== negotiated.peerAsn));
    return leaked ? 'it is a route leak: it is marked Only-to-Customer' : undefined;
  };
}

export function onlyToCustomerOut({ peer: { settings }, router }: Peering): KeyedStage | undefined {
  const { role } = settings;
  if (role === null) return undefined;
  const stage: Stage = (route) => {
    if (markOf(route) !== ABSENT) return isAbovePeer(role) ? undefined : 'it is marked Only-to-Customer';
    if (isAbovePeer(role) || role === 'peer') mark(route, router.publicAsn);
    return undefined;
  };
  return { stage, key: role };
}
