/** What an edge and a partition say to each other: two feeds, one each way. */
import type { Roster } from '../../bus/roster.ts';
import type { Batch, Position, Want } from '../../feed/messages.ts';
import type { Cause } from '../../telemetry/cause.ts';
import type { Tracing } from '../../telemetry/telemetry.ts';
import type { RetentionTimes } from '../retention.ts';

/** Asks for every path, where a smaller depth asks for the best so many. */
export const ALL_PATHS = 0x100;

export interface Terms {
  /** Of the partition's claim. A process that takes a new claim starts empty, and is a stranger to its old links. */
  readonly term: number;
  /** How many paths of each prefix to send, and how many of those to rank. */
  readonly depth: number;
  readonly ranks: number;
}

/** One family of one peer: which edge speaks for it, and what becomes of its paths if that edge is lost. */
export interface PeerRecord extends RetentionTimes {
  readonly family: number;
  readonly key: string;
  readonly edge: string;
  /** When its session came up. */
  readonly since: number;
  /**
   * `loading` precedes the peer's paths, and `up` follows the last one before its End-of-RIB. A `retained` peer has
   * lost its session, an `orphaned` one its edge; for both, the times are what is left. `gone` ends it all.
   */
  readonly state: 'loading' | 'up' | 'retained' | 'orphaned' | 'gone';
  /** Whether paths from an earlier session may stay while this one loads; and the same for long-lived ones. */
  readonly preserved: boolean;
  readonly longLivedPreserved: boolean;
  /** It has graceful restart and says that it has not restarted, so it has had no occasion to preserve anything. */
  readonly uninterrupted: boolean;
  /** The edge still had paths of this peer, and will not send those again that come back equal. */
  readonly resumed: boolean;
}

export function recordKey({ family, key }: Pick<PeerRecord, 'family' | 'key'>): string {
  return `${family} ${key}`;
}

export function hasSession({ state }: PeerRecord): boolean {
  return state === 'loading' || state === 'up';
}

/** The times of a record that was written `elapsedMs` ago. They run only while the peer has no session. */
export function timesLeft(record: PeerRecord, elapsedMs: number): RetentionTimes {
  const spent = hasSession(record) ? 0 : elapsedMs;
  const restartMs = Math.max(0, record.restartMs - spent);
  return { restartMs, longLivedMs: Math.max(0, record.restartMs + record.longLivedMs - spent - restartMs) };
}

/** Paths of one family, in the format of `route-writer.ts`. */
export interface Section {
  readonly family: number;
  /** `remembered` paths go from an edge's copy to a new partition, because their own edge cannot send them. */
  readonly kind: 'received' | 'selected' | 'remembered';
  readonly sources: readonly string[];
  readonly routes: Uint8Array;
}

/** The records apply before the sections. */
export interface RoutePayload {
  readonly peers: readonly PeerRecord[];
  readonly sections: readonly Section[];
  /** From an edge, in its first batch: the edges that must replay before the partition may publish to it. */
  readonly awaits: readonly string[] | null;
  /** Those whose changes have all been sent with this batch. */
  readonly causes?: readonly Cause[];
}

/** From an edge that has moved on from this claim, and will not trust what was built under it. */
export interface Fence {
  readonly kind: 'fence';
  readonly term: number;
}

export type LinkMessage = Want<Terms> | Batch<RoutePayload> | Position | Fence;

/** All that the two ends of a link need of the world. */
export interface LinkPort {
  readonly id: string;
  readonly roster: Roster;
  readonly tracing?: Tracing;
  /** Milliseconds on a clock that never steps. */
  now(): number;
  /** Serialises the message before it returns. */
  send(to: string, message: LinkMessage): void;
}
