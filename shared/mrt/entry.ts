/** What a dump holds. Spans point into `record.view`; nothing is copied. */
import type { MrtRecord, Span } from './records.ts';

export interface RecordedPeer {
  readonly address: Uint8Array;
  readonly asn: number;
}

/** The span is the attribute's value. */
export interface RecordedAttribute extends Span {
  readonly flags: number;
  readonly type: number;
}

/** The span holds the leading bytes of the address, with any trailing bits as recorded. */
export interface RecordedPrefix extends Span {
  readonly length: number;
  readonly pathId: number | undefined;
}

export interface PrefixList {
  readonly afi: number;
  readonly safi: number;
  /** The next hop of MP_REACH_NLRI. Without one, the NEXT_HOP attribute applies. */
  readonly nextHop: Span | undefined;
  readonly prefixes: readonly RecordedPrefix[];
}

interface Recorded {
  readonly record: MrtRecord;
  readonly peer: RecordedPeer;
  /** Only in records with an extended timestamp. */
  readonly microseconds: number | undefined;
}

interface Routes extends Recorded {
  /** The size of an AS number in AS_PATH and AGGREGATOR. */
  readonly asnBytes: 2 | 4;
  /** The first of each type, in recorded order. */
  readonly attributes: readonly RecordedAttribute[];
}

/** One path of a table. */
export interface RibEntry extends Routes {
  readonly kind: 'rib';
  /** Holds one prefix. */
  readonly route: PrefixList;
}

export interface UpdateEntry extends Routes {
  readonly kind: 'update';
  /** The collector's own end of the session. */
  readonly local: RecordedPeer;
  /** The collector sent this message to `peer`. */
  readonly sent: boolean;
  readonly withdrawn: readonly PrefixList[];
  readonly announced: readonly PrefixList[];
}

export interface StateChange extends Recorded {
  readonly kind: 'state';
  readonly oldState: number;
  readonly newState: number;
}

export type Entry = RibEntry | UpdateEntry | StateChange;

/** RFC 6396 §4.4.1. */
export const ESTABLISHED = 6;

export const AFI_IPV4 = 1;
export const AFI_IPV6 = 2;
export const SAFI_UNICAST = 1;
export const SAFI_MULTICAST = 2;

export function addressBytesOf(afi: number): number {
  return afi === AFI_IPV6 ? 16 : 4;
}
