/** One path attribute on the wire (RFC 4271 §4.3): flags, type, length, value. */
export const OPTIONAL = 0x80;
export const TRANSITIVE = 0x40;
export const PARTIAL = 0x20;
export const EXTENDED_LENGTH = 0x10;
export const WELL_KNOWN = TRANSITIVE;
export const OPTIONAL_TRANSITIVE = OPTIONAL | TRANSITIVE;

export const ORIGIN = 1;
export const AS_PATH = 2;
export const NEXT_HOP = 3;
export const MULTI_EXIT_DISC = 4;
export const LOCAL_PREF = 5;
export const ATOMIC_AGGREGATE = 6;
export const AGGREGATOR = 7;
export const COMMUNITIES = 8;
export const ORIGINATOR_ID = 9;
export const CLUSTER_LIST = 10;
export const MP_REACH_NLRI = 14;
export const MP_UNREACH_NLRI = 15;
export const EXTENDED_COMMUNITIES = 16;
export const AS4_PATH = 17;
export const AS4_AGGREGATOR = 18;
export const IPV6_EXTENDED_COMMUNITIES = 25;
export const LARGE_COMMUNITIES = 32;
export const ONLY_TO_CUSTOMER = 35;
/** Reserved for development (RFC 2042). In a stored IDRP route it holds that protocol's attributes, and is never sent. */
export const IDRP_ATTRIBUTES = 255;

export const MAX_VALUE_BYTES = 0xffff;

export function typeOf(bytes: DataView, attribute: number): number {
  return bytes.getUint8(attribute + 1);
}

export function valueOf(bytes: DataView, attribute: number): number {
  return attribute + (bytes.getUint8(attribute) & EXTENDED_LENGTH ? 4 : 3);
}

export function endOf(bytes: DataView, attribute: number): number {
  return bytes.getUint8(attribute) & EXTENDED_LENGTH
    ? attribute + 4 + bytes.getUint16(attribute + 2)
    : attribute + 3 + bytes.getUint8(attribute + 2);
}

/** Writes the shortest header, and returns where the value goes. */
export function beginAttribute(
  out: DataView,
  at: number,
  flags: number,
  type: number,
  length: number,
): number {
  const kept = flags & (OPTIONAL | TRANSITIVE | PARTIAL);
  out.setUint8(at + 1, type);
  if (length <= 0xff) {
    out.setUint8(at, kept);
    out.setUint8(at + 2, length);
    return at + 3;
  }
  out.setUint8(at, kept | EXTENDED_LENGTH);
  out.setUint16(at + 2, length);
  return at + 4;
}

export function writeAttribute(
  out: DataView,
  at: number,
  flags: number,
  type: number,
  value: Uint8Array,
): number {
  at = beginAttribute(out, at, flags, type, value.length);
  for (const byte of value) out.setUint8(at++, byte);
  return at;
}

export function writeUint32Attribute(
  out: DataView,
  at: number,
  flags: number,
  type: number,
  value: number,
): number {
  at = beginAttribute(out, at, flags, type, 4);
  out.setInt32(at, value);
  return at + 4;
}
