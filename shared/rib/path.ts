/**
 * The start of every attribute set, the same for all protocols: what selection compares, and the next hop. The
 * protocol's own attributes follow. Sets travel on the bus as they are, so a change here changes `BUS_FORMAT`.
 */

/** u32, higher wins. */
export const PREFERENCE_AT = 0;
/** u16 and u8, lower wins. */
export const PATH_LENGTH_AT = 4;
export const ORIGIN_AT = 6;
export const ORIGINS = ['igp', 'egp', 'incomplete'] as const;
/** u8, which stops at 255. */
export const CLUSTER_LENGTH_AT = 7;
/** u32, 0 if absent. */
export const MED_AT = 8;
/** u32, 0 for our own AS. Only paths with the same one compare their MED. */
export const NEIGHBOR_AS_AT = 12;
/** u32: ORIGINATOR_ID, or else the identifier of the peer. */
export const ORIGINATOR_AT = 16;
/** u16. */
export const FLAGS_AT = 20;
/** u32, lower wins: the interior cost of the next hop. 0 unless next hops are resolved. */
export const COST_AT = 22;
/** u8, then that many bytes. Without any, the next hop is the router itself. */
export const NEXT_HOP_LENGTH_AT = 26;
export const NEXT_HOP_AT = 27;

export const FROM_EXTERNAL = 1 << 0;
export const FROM_CLIENT = 1 << 1;
export const HAS_MED = 1 << 2;
export const HAS_PREFERENCE = 1 << 3;
export const HAS_ORIGINATOR = 1 << 4;
/** These follow from the communities. */
export const NO_EXPORT = 1 << 5;
export const NO_ADVERTISE = 1 << 6;
export const NO_EXPORT_SUBCONFED = 1 << 7;
export const LONG_LIVED_STALE = 1 << 8;
export const NO_LONG_LIVED = 1 << 9;
/** From another AS of our confederation: internal in selection, and passed on like an external route. */
export const FROM_MEMBER = 1 << 10;
/** An IDRP route. It is stored as BGP would have it, with its own attributes after those. */
export const FROM_IDRP = 1 << 11;
/** It has been through our AS before, and was accepted all the same. */
export const THROUGH_OWN_AS = 1 << 13;
/** The router's own route. */
export const FROM_LOCAL = 1 << 14;
/** An aggregate is advertised in its place. */
export const SUMMARIZED = 1 << 15;

/** Room for the largest set: an extended message whose AS numbers double in width. */
export const MAX_SET_BYTES = 1 << 17;

export function flagsOf(set: DataView, start: number): number {
  return set.getUint16(start + FLAGS_AT);
}

/** Where the protocol's own attributes start. */
export function bodyOf(set: DataView, start: number): number {
  return start + NEXT_HOP_AT + set.getUint8(start + NEXT_HOP_LENGTH_AT);
}
