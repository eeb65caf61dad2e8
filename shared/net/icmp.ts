/** ICMP (RFC 792) and ICMPv6 (RFC 4443) errors. */
import { viewOf } from './bytes.ts';
import { checksum, transportChecksum } from './checksum.ts';
import { IPV4_MULTICAST_NIBBLE, IPV6_MULTICAST_OCTET } from './family.ts';
import * as ip from './ip.ts';

export type IcmpKind = readonly [type: number, code: number];

/** Each error in IPv4 and in IPv6. */
export const ICMP_ERROR = {
  noRoute: { 4: [3, 0], 6: [1, 0] },
  hostUnreachable: { 4: [3, 1], 6: [1, 3] },
  prohibited: { 4: [3, 13], 6: [1, 1] },
  sourceRouteFailed: { 4: [3, 5], 6: [1, 7] },
  /** Its parameter is the MTU. */
  tooBig: { 4: [3, 4], 6: [2, 0] },
  timeExceeded: { 4: [11, 0], 6: [3, 0] },
  /** Its parameter is the offset of the fault. */
  parameterProblem: { 4: [12, 0], 6: [4, 0] },
} as const satisfies Record<string, Record<4 | 6, IcmpKind>>;

export const ICMP_HEADER_BYTES = 8;

const CHECKSUM_AT = 2;
const PARAMETER_AT = 4;
/** RFC 1812 §4.3.2.3. */
const MAX_IPV4_ERROR_BYTES = 576;
const IPV4_ERROR_TYPES: readonly number[] = [3, 4, 5, 11, 12];
const FIRST_ICMPV6_INFORMATION = 128;
const ICMPV6_REDIRECT = 137;
const IPV4_LOOPBACK_OCTET = 127;

/** Multicast, and in IPv4 also what lies above it, the broadcast address included. */
function isGroup(address: Uint8Array): boolean {
  return address.length === 4
    ? address[0]! >> 4 >= IPV4_MULTICAST_NIBBLE
    : address[0] === IPV6_MULTICAST_OCTET;
}

function namesOneHost(address: Uint8Array): boolean {
  if (isGroup(address)) return false;
  return address.length === 4
    ? address[0] !== 0 && address[0] !== IPV4_LOOPBACK_OCTET
    : address.some(Boolean);
}

export function isIcmpError(packet: Uint8Array): boolean {
  const { upper } = ip.headerChain(packet);
  if (upper?.protocol !== (ip.isIpv4(packet) ? ip.IP_PROTOCOL.icmp : ip.IP_PROTOCOL.icmpv6)) return false;
  const type = packet[upper.at];
  if (type === undefined) return true;
  return ip.isIpv4(packet)
    ? IPV4_ERROR_TYPES.includes(type)
    : type < FIRST_ICMPV6_INFORMATION || type === ICMPV6_REDIRECT;
}

/** RFC 1812 §4.3.2.7 and RFC 4443 §2.4. */
function mayAnswer(packet: Uint8Array, type: number): boolean {
  if (isIcmpError(packet) || !namesOneHost(ip.sourceOf(packet))) return false;
  const toGroup = isGroup(ip.destinationOf(packet));
  if (!ip.isIpv4(packet)) return !toGroup || type === ICMP_ERROR.tooBig[6][0];
  return !toGroup && (ip.uint16At(packet, ip.IPV4_AT.fragment) & ip.FRAGMENT_OFFSET) === 0;
}

/**
 * The whole packet that reports an error to the source of `offender`, which may be cut short after its IP header.
 * Undefined where the standards forbid an answer.
 */
export function icmpError(
  offender: Uint8Array,
  from: Uint8Array,
  error: keyof typeof ICMP_ERROR | IcmpKind,
  parameter = 0,
): Uint8Array | undefined {
  const ipv4 = ip.isIpv4(offender);
  const [type, code] = typeof error === 'string' ? ICMP_ERROR[error][ipv4 ? 4 : 6] : error;
  if (!mayAnswer(offender, type)) return undefined;
  const header = new Uint8Array(ICMP_HEADER_BYTES);
  header.set([type, code]);
  if (ipv4 && type === ICMP_ERROR.parameterProblem[4][0]) header[PARAMETER_AT] = parameter;
  else viewOf(header).setUint32(PARAMETER_AT, parameter);
  const room = ipv4 ? MAX_IPV4_ERROR_BYTES - ip.IPV4_HEADER_BYTES : ip.IPV6_MIN_MTU - ip.IPV6_HEADER_BYTES;
  const [destination, protocol] = [ip.sourceOf(offender), ipv4 ? ip.IP_PROTOCOL.icmp : ip.IP_PROTOCOL.icmpv6];
  const quoted = offender.subarray(0, room - ICMP_HEADER_BYTES);
  const packet = ip.encodePacket({ source: from, destination, protocol }, header, quoted);
  const message = ip.payloadOf(packet);
  ip.setUint16At(
    message,
    CHECKSUM_AT,
    ipv4 ? checksum(message) : transportChecksum(from, destination, protocol, message),
  );
  return packet;
}
