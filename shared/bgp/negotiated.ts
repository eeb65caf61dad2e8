import type { Family } from '../net/family.ts';

/** What the two OPEN messages of a session settled. */
export interface Negotiated {
  readonly peerAsn: number;
  readonly peerId: number;
  readonly holdTime: number;
  readonly fourOctetAs: boolean;
  /** 4096, or 65535 with RFC 8654. */
  readonly maxSendBytes: number;
  readonly maxReceiveBytes: number;
  readonly routeRefresh: boolean;
  readonly enhancedRouteRefresh: boolean;
  /** Null unless both sides offered the capability. */
  readonly gracefulRestart: { readonly peerRestarting: boolean; readonly notification: boolean } | null;
  readonly families: readonly NegotiatedFamily[];
}

export interface NegotiatedFamily {
  readonly family: Family;
  readonly addPathSend: boolean;
  readonly addPathReceive: boolean;
  /** IPv6 next hops for IPv4 routes (RFC 8950). */
  readonly extendedNextHopSend: boolean;
  readonly extendedNextHopReceive: boolean;
  /** Seconds that the peer's routes stay after it is lost (RFC 4724), then as long-lived stale (RFC 9494). */
  readonly restartTime: number;
  readonly longLivedStaleTime: number;
  /** Whether the peer's long-lived capability names this family, so that it may be sent stale routes. */
  readonly longLivedCapable: boolean;
  /** The F bits of the two capabilities: routes kept from the last session are still good. */
  readonly forwardingPreserved: boolean;
  readonly longLivedForwardingPreserved: boolean;
}
