/** What we offer a peer, whether its OPEN is acceptable (RFC 4271 §6.2), and what the two settle. */
import { ROLES, type PeerSettings } from '../config/model.ts';
import { formatIdentifier } from '../net/address.ts';
import { type Family, familyNamed, IPV4_UNICAST, IPV6_UNICAST } from '../net/family.ts';
import { type AfiSafi, type Capabilities, encodeCapabilities } from './capabilities.ts';
import { MAX_EXTENDED_MESSAGE_BYTES, MAX_MESSAGE_BYTES } from './header.ts';
import type { Negotiated, NegotiatedFamily } from './negotiated.ts';
import {
  BAD_BGP_IDENTIFIER,
  BAD_PEER_AS,
  NotificationError,
  OPEN_MESSAGE_ERROR,
  ROLE_MISMATCH,
  UNACCEPTABLE_HOLD_TIME,
  UNSUPPORTED_CAPABILITY,
} from './notification.ts';
import type { Open } from './open.ts';
import { roleMismatch } from './roles.ts';
import { AS_TRANS } from '../net/numbers.ts';

export interface Speaker {
  readonly asn: number;
  readonly id: number;
}

const MIN_HOLD_TIME = 3;

function offerRestart(
  { gracefulRestart }: PeerSettings,
  carried: AfiSafi[],
  restarting: boolean,
): Capabilities {
  const { enabled, notification, restartTime, longLivedStaleTime: staleTime } = gracefulRestart;
  if (!enabled) return {};
  // A reflector does not forward, so it has no forwarding state to lose.
  const families = carried.map((family) => ({ ...family, forwardingPreserved: true }));
  return {
    gracefulRestart: { restarting, notification, restartTime, families },
    ...(staleTime > 0 && { longLivedGracefulRestart: families.map((family) => ({ ...family, staleTime })) }),
  };
}

/** The id of our confederation, if the peer is outside it and so sees that AS in place of ours (RFC 5065 §4). */
export function confederationIdFor({ confederation, asn }: PeerSettings): number | undefined {
  return confederation?.members.some((member) => member === asn) ? undefined : confederation?.id;
}

export function offer(local: Speaker, settings: PeerSettings, restarting: boolean): Open {
  const asn = confederationIdFor(settings) ?? local.asn;
  const families = settings.families.map(familyNamed).map(({ afi, safi }) => ({ afi, safi }));
  const [send, receive] = [settings.addPath.send !== 'none', settings.addPath.receive];
  const ipv4 = settings.extendedNextHop ? families.filter(({ afi }) => afi === IPV4_UNICAST.afi) : [];
  const capabilities: Capabilities = {
    multiprotocol: families,
    routeRefresh: true,
    enhancedRouteRefresh: true,
    fourOctetAs: asn,
    ...(settings.role && { role: ROLES.indexOf(settings.role) }),
    ...(settings.extendedMessages && { extendedMessage: true }),
    ...(ipv4.length > 0 && {
      extendedNextHop: ipv4.map((family) => ({ ...family, nextHopAfi: IPV6_UNICAST.afi })),
    }),
    ...((send || receive) && { addPath: families.map((family) => ({ ...family, send, receive })) }),
    ...offerRestart(settings, families, restarting),
  };
  return {
    myAs: asn > 0xffff ? AS_TRANS : asn,
    holdTime: settings.timers.hold,
    id: local.id,
    capabilities,
  };
}

export function asnOf(open: Open): number {
  return open.capabilities.fourOctetAs ?? open.myAs;
}

function refusal(subcode: number, reason: string, data: number[] = []): NotificationError {
  return new NotificationError(OPEN_MESSAGE_ERROR, subcode, reason, Uint8Array.from(data));
}

function check(ours: Open, theirs: Open, settings: PeerSettings): void {
  const { asn: expected, confederation } = settings;
  const asn = asnOf(theirs);
  const internal = asn === asnOf(ours);
  // RFC 7607 §2
  if (asn === 0 || theirs.myAs === 0) throw refusal(BAD_PEER_AS, 'the peer claims AS 0, which is reserved');
  if (
    expected === 'external'
      ? internal || asn === AS_TRANS || confederation?.members.includes(asn)
      : asn !== expected
  ) {
    const wanted = expected === 'external' ? 'an external AS' : `AS ${expected}`;
    throw refusal(BAD_PEER_AS, `the peer is in AS ${asn}, and the configuration expects ${wanted}`);
  }
  if (theirs.holdTime > 0 && theirs.holdTime < MIN_HOLD_TIME) {
    throw refusal(
      UNACCEPTABLE_HOLD_TIME,
      `a hold time of ${theirs.holdTime} s is below the least, ${MIN_HOLD_TIME} s`,
    );
  }
  // RFC 6286 §2.2
  if (theirs.id === 0 || (internal && theirs.id === ours.id)) {
    const fault = theirs.id === 0 ? 'is reserved' : 'is also ours';
    throw refusal(BAD_BGP_IDENTIFIER, `the peer's router id ${formatIdentifier(theirs.id)} ${fault}`);
  }
  const mismatch = roleMismatch(settings, theirs.capabilities.role);
  if (mismatch) throw refusal(ROLE_MISMATCH, mismatch);
}

function entryFor<Entry extends AfiSafi>(family: Family, entries: readonly Entry[] = []): Entry | undefined {
  return entries.findLast(({ afi, safi }) => afi === family.afi && safi === family.safi);
}

function takesIpv6NextHops(family: Family, { extendedNextHop = [] }: Capabilities): boolean {
  return (
    entryFor(
      family,
      extendedNextHop.filter(({ nextHopAfi }) => nextHopAfi === IPV6_UNICAST.afi),
    ) !== undefined
  );
}

export function negotiateFamily(family: Family, ours: Capabilities, theirs: Capabilities): NegotiatedFamily {
  const [ourPaths, theirPaths] = [entryFor(family, ours.addPath), entryFor(family, theirs.addPath)];
  const restart = ours.gracefulRestart && theirs.gracefulRestart;
  const kept = entryFor(family, restart?.families);
  // RFC 9494 §4.1: it means nothing without graceful restart.
  const longLived = restart && entryFor(family, theirs.longLivedGracefulRestart);
  const longestGranted = entryFor(family, ours.longLivedGracefulRestart)?.staleTime ?? 0;
  return {
    family,
    addPathSend: ourPaths?.send === true && theirPaths?.receive === true,
    addPathReceive: ourPaths?.receive === true && theirPaths?.send === true,
    extendedNextHopSend: takesIpv6NextHops(family, ours) && takesIpv6NextHops(family, theirs),
    extendedNextHopReceive: takesIpv6NextHops(family, ours),
    restartTime: restart && kept ? restart.restartTime : 0,
    longLivedStaleTime: Math.min(longLived?.staleTime ?? 0, longestGranted),
    longLivedCapable: longLived !== undefined,
    forwardingPreserved: kept?.forwardingPreserved ?? false,
    longLivedForwardingPreserved: longLived?.forwardingPreserved ?? false,
  };
}

/** @throws NotificationError when the peer's OPEN is not acceptable. */
export function negotiate(ourOpen: Open, theirOpen: Open, settings: PeerSettings): Negotiated {
  check(ourOpen, theirOpen, settings);
  const [ours, theirs] = [ourOpen.capabilities, theirOpen.capabilities];
  const families = settings.families
    .map(familyNamed)
    .filter((family) => entryFor(family, theirs.multiprotocol ?? [IPV4_UNICAST]));
  if (families.length === 0) {
    const missing = encodeCapabilities({ multiprotocol: ours.multiprotocol });
    throw refusal(UNSUPPORTED_CAPABILITY, `the peer offers none of ${settings.families.join(', ')}`, missing);
  }
  return {
    peerAsn: asnOf(theirOpen),
    peerId: theirOpen.id,
    holdTime: Math.min(ourOpen.holdTime, theirOpen.holdTime),
    fourOctetAs: theirs.fourOctetAs !== undefined,
    maxSendBytes:
      ours.extendedMessage && theirs.extendedMessage ? MAX_EXTENDED_MESSAGE_BYTES : MAX_MESSAGE_BYTES,
    // RFC 8654 §4: to offer it is to promise to receive, whatever the peer offers.
    maxReceiveBytes: ours.extendedMessage ? MAX_EXTENDED_MESSAGE_BYTES : MAX_MESSAGE_BYTES,
    routeRefresh: theirs.routeRefresh === true,
    enhancedRouteRefresh: theirs.enhancedRouteRefresh === true,
    gracefulRestart:
      ours.gracefulRestart && theirs.gracefulRestart
        ? {
            peerRestarting: theirs.gracefulRestart.restarting,
            notification: ours.gracefulRestart.notification && theirs.gracefulRestart.notification,
          }
        : null,
    families: families.map((family) => negotiateFamily(family, ours, theirs)),
  };
}

/** Whether the peer asked for routes of some family to outlive its connection (RFC 4724 §5, RFC 9494 §4.1). */
export function isRestartable(negotiated: Negotiated, { capabilities }: Open): boolean {
  const listed = (capabilities.gracefulRestart?.families.length ?? 0) > 0;
  return (
    negotiated.gracefulRestart !== null &&
    (listed || negotiated.families.some((each) => each.longLivedStaleTime > 0))
  );
}

/** Whether a collision keeps the connection that we dialled (RFC 4271 §6.8, RFC 6286 §2.3). */
export function outranks(local: Speaker, settings: PeerSettings, { peerId, peerAsn }: Negotiated): boolean {
  return local.id === peerId ? (confederationIdFor(settings) ?? local.asn) > peerAsn : local.id > peerId;
}
