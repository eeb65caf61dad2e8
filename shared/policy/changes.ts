import type { Changes, CommunityEdit } from '../config/policy-model.ts';
import { parseAddress } from '../net/address.ts';
import { viewOf } from '../net/bytes.ts';
import type { Family } from '../net/family.ts';
import { ORIGINS } from '../rib/path.ts';
import { CommunityFilter, type AttributeAccess, type CommunityKind } from './access.ts';
import type { Draft } from './draft.ts';

export type Change = (route: Draft) => void;

/** The session that a policy is applied to, in one family and direction. */
export interface Application {
  readonly family: Family;
  readonly peer: Uint8Array;
  /** Our own next hop, if we have one that the session can carry. */
  readonly self: Uint8Array | undefined;
  /** What `prepend` adds, unless the term names an AS. */
  readonly prependAs: number;
}

/** Changes with what they leave to the session filled in. Sessions with equal ones can share their work. */
export interface BoundChanges extends Omit<Changes, 'nextHop'> {
  readonly nextHop?: readonly number[] | 'unchanged';
}

function nextHopFor(written: string, { family, peer, self }: Application): BoundChanges['nextHop'] {
  if (written === 'unchanged') return written;
  if (written === 'self') return self && [...self];
  const address = written === 'peer' ? peer : parseAddress(written)!;
  return address.length === family.addressBytes ? [...address] : undefined;
}

export function bindChanges({ nextHop, ...changes }: Changes, application: Application): BoundChanges {
  return {
    ...(changes.prepend && { prependAs: application.prependAs }),
    ...changes,
    nextHop: nextHop === undefined ? undefined : nextHopFor(nextHop, application),
  };
}

function communityChange(
  access: AttributeAccess,
  kind: CommunityKind,
  { remove = [], add = [] }: CommunityEdit,
): Change {
  const removed = remove.length > 0 ? new CommunityFilter(remove) : undefined;
  const added = viewOf(Buffer.from(add.join(''), 'hex'));
  return (route) => access.editCommunities(route, kind, removed, added);
}

function nextHopChange(nextHop: readonly number[] | 'unchanged'): Change {
  if (nextHop === 'unchanged') return (route) => void (route.nextHopChosen = true);
  const address = Uint8Array.from(nextHop);
  return (route) => route.setNextHop(address);
}

export function compileChanges(bound: BoundChanges, access: AttributeAccess): Change[] {
  const { localPref, med, origin, nextHop, prepend = 1, prependAs } = bound;
  const changes: Change[] = [];
  if (localPref !== undefined) changes.push((route) => route.setPreference(localPref));
  if (med !== undefined) changes.push((route) => route.setMed(med === 'remove' ? null : med));
  if (origin) changes.push((route) => route.setOrigin(ORIGINS.indexOf(origin)));
  if (nextHop) changes.push(nextHopChange(nextHop));
  if (prependAs) changes.push((route) => access.prepend(route, prependAs, prepend));
  if (bound.communities) changes.push(communityChange(access, 'standard', bound.communities));
  if (bound.extendedCommunities) changes.push(communityChange(access, 'extended', bound.extendedCommunities));
  if (bound.largeCommunities) changes.push(communityChange(access, 'large', bound.largeCommunities));
  for (const kind of ['distributeTo', 'hideFrom'] as const) {
    const domains = bound[kind];
    if (domains) changes.push((route) => access.limitDistribution?.(route, kind, domains));
  }
  return changes;
}
