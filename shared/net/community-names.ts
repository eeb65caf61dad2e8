/** Well-known communities have these upper 16 bits. */
export const WELL_KNOWN_HALF = 0xffff;

/** Their lower 16 bits, by name. */
export const WELL_KNOWN = {
  'graceful-shutdown': 0x0000,
  'llgr-stale': 0x0006,
  'no-llgr': 0x0007,
  blackhole: 0x029a,
  'no-export': 0xff01,
  'no-advertise': 0xff02,
  'no-export-subconfed': 0xff03,
} as const;

/** The first two bytes of the extended communities that have a name (RFC 4360, RFC 5668). */
export const TWO_OCTET_AS_SPECIFIC = 0;
export const IPV4_SPECIFIC = 1;
export const FOUR_OCTET_AS_SPECIFIC = 2;
export const SUBTYPE_NAMES: Readonly<Record<number, string>> = { 2: 'rt', 3: 'ro' };
