import { formatIdentifier } from '../../net/address.ts';
import { bytesOf, toHex } from '../../net/bytes.ts';
import {
  FOUR_OCTET_AS_SPECIFIC,
  IPV4_SPECIFIC,
  SUBTYPE_NAMES,
  TWO_OCTET_AS_SPECIFIC,
  WELL_KNOWN,
  WELL_KNOWN_HALF,
} from '../../net/community-names.ts';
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

/** Both by the lower 16 bits of a well-known community. */
const NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(WELL_KNOWN).map(([name, low]) => [low, name]),
);
const FLAGS: ReadonlyMap<number, number> = new Map([
  [WELL_KNOWN['llgr-stale'], LONG_LIVED_STALE],
  [WELL_KNOWN['no-llgr'], NO_LONG_LIVED],
  [WELL_KNOWN['no-export'], NO_EXPORT],
  [WELL_KNOWN['no-advertise'], NO_ADVERTISE],
  [WELL_KNOWN['no-export-subconfed'], NO_EXPORT_SUBCONFED],
]);

/** The path flags that the communities from `at` to `end` stand for. */
export function communityFlags(bytes: DataView, at: number, end: number): number {
  let flags = 0;
  for (; at < end; at += COMMUNITY_BYTES) {
    if (bytes.getUint16(at) === WELL_KNOWN_HALF) flags |= FLAGS.get(bytes.getUint16(at + 2)) ?? 0;
  }
  return flags;
}

export function formatCommunity(bytes: DataView, at: number): string {
  const [high, low] = [bytes.getUint16(at), bytes.getUint16(at + 2)];
  return (high === WELL_KNOWN_HALF && NAMES.get(low)) || `${high}:${low}`;
}

export function formatLargeCommunity(bytes: DataView, at: number): string {
  return `${bytes.getUint32(at)}:${bytes.getUint32(at + 4)}:${bytes.getUint32(at + 8)}`;
}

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
