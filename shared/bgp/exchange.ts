/** The line between sessions (sockets, timers, OPEN) and routes (UPDATE, tables, update groups). */
import type { PeerSettings, PrefixLimit } from '../config/model.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import type { Family, FamilyName } from '../net/family.ts';
import type { PrefixTest } from '../policy/prefix-memo.ts';
import type { Negotiated } from './negotiated.ts';

export interface EstablishedPeer {
  /** Canonical text. It names the peer throughout the cluster. */
  readonly address: string;
  readonly localAddress: string;
  readonly settings: PeerSettings;
  readonly negotiated: Negotiated;
  /** Milliseconds since 1970. Where two edges hold routes of one peer, the later session's count. */
  readonly since: number;
  /** For an IDRP peer: what its OPEN said, and the prefixes that hold a route of its own that import refuses. */
  readonly idrp?: {
    readonly domain: Rdi;
    readonly confederations: readonly Rdi[];
    /** By family index. */
    readonly overlapping: readonly PrefixTest[];
  };
}

/** The sending side of a session's connection. It never throws, and ignores writes after a close. */
export interface Outlet {
  /** Bytes written that the kernel has not taken yet. */
  readonly queuedBytes: number;
  /** Sends whole messages. The buffers may be shared with other sessions, and are never changed. */
  write(buffers: readonly Uint8Array[]): void;
}

export interface RouteCounts {
  readonly family: FamilyName;
  readonly received: number;
  readonly accepted: number;
  readonly sent: number;
  /** Routes from an earlier session are still held. */
  readonly stale: boolean;
  readonly endOfRibReceived: boolean;
}

/** The routes of one family that count against its prefix limit. */
export interface LimitUse {
  readonly family: FamilyName;
  readonly routes: number;
  readonly max: number;
}

/** The route side of one established session. */
export interface RouteSession {
  /** Of the trace of its start, and after `close` of its end. */
  readonly traceId?: string | undefined;
  /**
   * Takes the body of an UPDATE, which starts after the header and is not kept.
   * @throws NotificationError when the session must be reset.
   */
  update(bytes: DataView, start: number, end: number): void;
  /** Takes a well-formed ROUTE-REFRESH for a negotiated family. */
  refresh(family: Family, subtype: number): void;
  /** The outlet's queue has emptied, after a write that the kernel could not take at once. */
  drained(): void;
  /** With `graceful`, routes stay for the negotiated restart times. */
  close(graceful: boolean): void;
}

export interface RouteExchange {
  /** Any earlier session of the peer must be closed first. */
  open(peer: EstablishedPeer, outlet: Outlet): RouteSession;
  /** Drops routes kept from an earlier session, because the peer was removed or now talks to another edge. */
  forget(address: string): void;
  /** Empty once the peer has no session and none of its routes are kept. */
  counts(address: string): RouteCounts[];
  /** Leaves out the families that have no limit, and those whose count is not known yet. */
  limitUse(address: string, limit: PrefixLimit): LimitUse[];
  /** Whether selection is deferred after a restart of the router, which OPEN tells peers with the R bit. */
  readonly restarting: boolean;
}
