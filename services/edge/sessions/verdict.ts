/** What a new configuration means for a peer's connections (RFC 4486 §4). */
import { needsReset } from '../../../shared/bgp/needs-reset.ts';
import {
  cease,
  type NotificationError,
  OTHER_CONFIGURATION_CHANGE,
  PEER_DECONFIGURED,
} from '../../../shared/bgp/notification.ts';
import type { PeerProfile } from './admission.ts';
import type { Key } from './keyring.ts';

export interface Terms {
  readonly profile: PeerProfile;
  /** The password's value: the same one from another file changes nothing. */
  readonly key: Key;
}

/** The Cease that they must end with, if they cannot go on. */
export function verdictOn(before: Terms, after: Terms | undefined): NotificationError | undefined {
  if (!after) return cease(PEER_DECONFIGURED, 'the peer was removed from the configuration');
  const [old, next] = [before.profile, after.profile];
  const source = next.neighbor?.localAddress;
  const reasons = [
    needsReset(old.settings, next.settings),
    before.key !== after.key && 'password changed',
    old.settings.ttlSecurity !== next.settings.ttlSecurity && 'ttlSecurity changed',
    source && old.neighbor && source !== old.neighbor.localAddress && 'localAddress changed',
  ].filter(Boolean);
  return reasons.length > 0 ? cease(OTHER_CONFIGURATION_CHANGE, reasons.join('; ')) : undefined;
}
