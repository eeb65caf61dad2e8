import { formatIdentifier } from '../../net/address.ts';
import { bytesOf, toHex } from '../../net/bytes.ts';
import {
  LONG_LIVED_STALE,
  NO_ADVERTISE,
  NO_EXPORT,
  NO_EXPORT_SUBCONFED,
  NO_LONG_LIVED,
} from '../../rib/path.ts';

export const COMMUNITY_BYTES = 4;
export const EXTENDED_COMMUNITY_BYTES = 8;
export const LARGE_COMMUNITY_BYTES = 12;
export const IPV6_EXTENDED_COMMUNITY_BYTES = 20;

/** In the first byte of an extended community: it stays inside the AS (RFC 4360 §2). */
export const NON_TRANSITIVE = 0x40;

/** Well-known communities have these upper 16 bits. */
export const WELL_KNOWN_HALF = 0xffff;
export const LLGR_STALE = 0x0006;

/** By their lower 16 bits. */
export const WELL_KNOWN_COMMUNITIES: ReadonlyMap<number, { readonly name: string; readonly flag: number }> =
  new Map([
    [0x0000, { name: 'graceful-shutdown', flag: 0 }],
    [LLGR_STALE, { name: 'llgr-stale', flag: LONG_LIVED_STALE }],
    [0x0007, { name: 'no-llgr', flag: NO_LONG_LIVED }],
    [0x029a, { name: 'blackhole', flag: 0 }],
    [0xff01, { name: 'no-export', flag: NO_EXPORT }],
    [0xff02, { name: 'no-advertise', flag: NO_ADVERTISE }],
    [0xff03, { name: 'no-export-subconfed', flag: NO_EXPORT_SUBCONFED }],
  ]);

/** The path flags that the communities from `at` to `end` stand for. */
export function communityFlags(bytes: DataView, at: number, end: number): number {
  let flags = 0;
  for (; at < end; at += COMMUNITY_BYTES) {
    if (bytes.getUint16(at) === WELL_KNOWN_HALF)
      flags |= WELL_KNOWN_COMMUNITIES.get(bytes.getUint16(at + 2))?.flag ?? 0;
  }
  return flags;
}

export function formatCommunity(bytes: DataView, at: number): string {
  const [high, low] = [bytes.getUint16(at), bytes.getUint16(at + 2)];
  return (high === WELL_KNOWN_HALF && WELL_KNOWN_COMMUNITIES.get(low)?.name) || `${high}:${low}`;
}

export function formatLargeCommunity(bytes: DataView, at: number): string {
  return `${bytes.getUint32(at)}:${bytes.getUint32(at + 4)}:${bytes.getUint32(at + 8)}`;
}

const TWO_OCTET_AS_SPECIFIC = 0;
const IPV4_SPECIFIC = 1;
const FOUR_OCTET_AS_SPECIFIC = 2;
const SUBTYPE_NAMES: Readonly<Record<number, string>> = { 2: 'rt', 3: 'ro' };

/** `rt:` and `ro:` for route targets and origins; any other kind in hexadecimal. */
export function formatExtendedCommunity(bytes: DataView, at: number): string {
  const [type, name] = [bytes.getUint8(at), SUBTYPE_NAMES[bytes.getUint8(at + 1)]];
  if (name && type === TWO_OCTET_AS_SPECIFIC)
    return `${name}:${bytes.getUint16(at + 2)}:${bytes.getUint32(at + 4)}`;
  const [global, local] = [bytes.getUint32(at + 2), bytes.getUint16(at + 6)];
  if (name && type === IPV4_SPECIFIC) return `${name}:${formatIdentifier(global)}:${local}`;
  if (name && type === FOUR_OCTET_AS_SPECIFIC && global > 0xffff) return `${name}:${global}:${local}`;
  return `0x${toHex(bytesOf(bytes, at, at + EXTENDED_COMMUNITY_BYTES))}`;
}
