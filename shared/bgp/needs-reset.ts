import type { PeerSettings } from '../config/model.ts';
import { confederationIdFor } from './negotiation.ts';

/** What a session settles when it opens, by the key that sets it. All else can change while it is up. */
const SETTLED_AT_OPEN: Readonly<Record<string, (settings: PeerSettings) => unknown>> = {
  asn: ({ asn }) => asn,
  'router.confederation': confederationIdFor,
  role: ({ role }) => role,
  strictRole: ({ strictRole }) => strictRole,
  families: ({ families }) => families.toSorted(),
  // Each stored route is marked with the kind of peer that it came from.
  reflectorClient: ({ reflectorClient }) => reflectorClient,
  'addPath.send': ({ addPath }) => addPath.send !== 'none',
  'addPath.receive': ({ addPath }) => addPath.receive,
  multihop: ({ multihop }) => multihop,
  extendedMessages: ({ extendedMessages }) => extendedMessages,
  extendedNextHop: ({ extendedNextHop }) => extendedNextHop,
  'timers.hold': ({ timers }) => timers.hold,
  gracefulRestart: ({ gracefulRestart: { enabled, restartTime, notification, longLivedStaleTime } }) =>
    enabled && [restartTime, notification, longLivedStaleTime],
};

/** Why a session must be opened again for the new settings to hold, if it must. */
export function needsReset(before: PeerSettings, after: PeerSettings): string | undefined {
  const changed = Object.entries(SETTLED_AT_OPEN)
    .filter(([, read]) => JSON.stringify(read(before)) !== JSON.stringify(read(after)))
    .map(([key]) => key);
  return changed.length > 0 ? `${changed.join(', ')} changed` : undefined;
}
