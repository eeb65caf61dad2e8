/** RFC 8326 §4. Both stages follow policy, which must not undo them. */
import { WELL_KNOWN, WELL_KNOWN_HALF } from '../../net/community-names.ts';
import { CommunityFilter } from '../../policy/access.ts';
import { despite, type Draft, type Stage } from '../../policy/draft.ts';
import type { KeyedStage } from '../../policy/policies.ts';
import { BGP_ACCESS } from '../update/policy-access.ts';
import type { Peering } from './peering.ts';

const COMMUNITY = WELL_KNOWN_HALF * 0x1_0000 + WELL_KNOWN['graceful-shutdown'];
const FILTER = new CommunityFilter([[[4, COMMUNITY, COMMUNITY]]]);
const MARK = new DataView(new ArrayBuffer(4));
MARK.setUint32(0, COMMUNITY);

function drain(route: Draft): undefined {
  BGP_ACCESS.editCommunities(route, 'standard', undefined, MARK);
  route.setPreference(0);
}

function isMarked(route: Draft): boolean {
  return BGP_ACCESS.hasCommunity(route, 'standard', FILTER);
}

function honor(route: Draft): undefined {
  if (isMarked(route)) route.setPreference(0);
}

/** An import policy that scrubs communities must not hide the peer's warning. */
export function heedingShutdown({ peer: { settings } }: Peering, policy: Stage): Stage {
  return settings.honorGracefulShutdown
    ? despite(policy, isMarked, (route) => route.setPreference(0))
    : policy;
}

export function gracefulShutdownIn({ peer: { settings } }: Peering): Stage | undefined {
  return settings.gracefulShutdown ? drain : settings.honorGracefulShutdown ? honor : undefined;
}

export function gracefulShutdownOut({ peer: { settings } }: Peering): KeyedStage | undefined {
  return settings.gracefulShutdown ? { stage: drain, key: 'graceful-shutdown' } : undefined;
}
