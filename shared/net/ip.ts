/** IPv4 (RFC 791) and IPv6 (RFC 8200) packets. Only `isWellFormed` may be given bytes that it has not passed. */
import { checksum } from './checksum.ts';

export const IP_PROTOCOL = {
  hopByHop: 0,
  icmp: 1,
  tcp: 6,
  udp: 17,
  routing: 43,
  fragment: 44,
  authentication: 51,
  icmpv6: 58,
  destinationOptions: 60,
} as const;

export const IPV4_HEADER_BYTES = 20;
export const IPV6_HEADER_BYTES = 40;
export const IPV6_MIN_MTU = 1280;
export const IPV4_AT = {
  tos: 1,
  length: 2,
  id: 4,
  fragment: 6,
  ttl: 8,
  protocol: 9,
  checksum: 10,
  source: 12,
  destination: 16,
} as const;
export const IPV6_AT = { length: 4, nextHeader: 6, hopLimit: 7, source: 8, destination: 24 } as const;
/** In the 16 bits at `IPV4_AT.fragment`. The offset counts in 8 bytes. */
export const DONT_FRAGMENT = 0x4000;
export const MORE_FRAGMENTS = 0x2000;
export const FRAGMENT_OFFSET = 0x1fff;
export const FRAGMENT_HEADER_BYTES = 8;

const DEFAULT_HOP_LIMIT = 64;
const MAX_LENGTH = 0xffff;
const FNV_BASIS = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

export function uint16At(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 8) | bytes[at + 1]!;
}

export function setUint16At(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function isIpv4(packet: Uint8Array): boolean {
  return packet[0]! >> 4 === 4;
}

/** With IPv4's options, and without IPv6's extension headers. */
export function headerBytesOf(packet: Uint8Array): number {
  return isIpv4(packet) ? 4 * (packet[0]! & 0xf) : IPV6_HEADER_BYTES;
}

/** As the header states it. A link may have padded the packet. */
export function lengthOf(packet: Uint8Array): number {
  return isIpv4(packet)
    ? uint16At(packet, IPV4_AT.length)
    : IPV6_HEADER_BYTES + uint16At(packet, IPV6_AT.length);
}

/** Version, lengths and header checksum (RFC 1812 §5.2.2). */
export function isWellFormed(packet: Uint8Array): boolean {
  if (packet.length < IPV4_HEADER_BYTES || lengthOf(packet) > packet.length) return false;
  if (!isIpv4(packet)) return packet[0]! >> 4 === 6;
  const header = headerBytesOf(packet);
  return (
    header >= IPV4_HEADER_BYTES && header <= lengthOf(packet) && checksum(packet.subarray(0, header)) === 0
  );
}

/** Not copied; nor are the destination and the payload. */
export function sourceOf(packet: Uint8Array): Uint8Array {
  return isIpv4(packet)
    ? packet.subarray(IPV4_AT.source, IPV4_AT.destination)
    : packet.subarray(IPV6_AT.source, IPV6_AT.destination);
}

export function destinationOf(packet: Uint8Array): Uint8Array {
  return isIpv4(packet)
    ? packet.subarray(IPV4_AT.destination, IPV4_HEADER_BYTES)
    : packet.subarray(IPV6_AT.destination, IPV6_HEADER_BYTES);
}

export function payloadOf(packet: Uint8Array): Uint8Array {
  return packet.subarray(headerBytesOf(packet), lengthOf(packet));
}

/** Protocol, or the first Next Header. */
export function protocolOf(packet: Uint8Array): number {
  return packet[isIpv4(packet) ? IPV4_AT.protocol : IPV6_AT.nextHeader]!;
}

export function hopLimitOf(packet: Uint8Array): number {
  return packet[isIpv4(packet) ? IPV4_AT.ttl : IPV6_AT.hopLimit]!;
}

/** Makes an IPv4 header's checksum right again after a change. */
export function sealHeader(packet: Uint8Array): void {
  if (!isIpv4(packet)) return;
  setUint16At(packet, IPV4_AT.checksum, 0);
  setUint16At(packet, IPV4_AT.checksum, checksum(packet.subarray(0, headerBytesOf(packet))));
}

export function setHopLimit(packet: Uint8Array, hopLimit: number): void {
  packet[isIpv4(packet) ? IPV4_AT.ttl : IPV6_AT.hopLimit] = hopLimit;
  sealHeader(packet);
}

export interface IpHeader {
  /** Their length chooses the version. */
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly protocol: number;
  readonly hopLimit?: number;
  /** Or type of service. */
  readonly trafficClass?: number;
  /** IPv6 only. */
  readonly flowLabel?: number;
  /** IPv4 only. The kernel replaces an identification of 0 as it sends. */
  readonly id?: number;
  readonly dontFragment?: boolean;
}

/** Fills the start of `packet`, whose length is final. @throws RangeError if IP cannot state that length. */
export function writeHeader(packet: Uint8Array, header: IpHeader): void {
  const {
    source,
    destination,
    protocol,
    hopLimit = DEFAULT_HOP_LIMIT,
    trafficClass = 0,
    flowLabel = 0,
  } = header;
  const length = packet.length - (source.length === 4 ? 0 : IPV6_HEADER_BYTES);
  if (length > MAX_LENGTH) throw new RangeError(`an IP packet cannot have ${packet.length} bytes`);
  if (source.length === 4) {
    packet[0] = 0x40 | (IPV4_HEADER_BYTES / 4);
    packet[IPV4_AT.tos] = trafficClass;
    setUint16At(packet, IPV4_AT.length, length);
    setUint16At(packet, IPV4_AT.id, header.id ?? 0);
    setUint16At(packet, IPV4_AT.fragment, header.dontFragment ? DONT_FRAGMENT : 0);
    packet[IPV4_AT.protocol] = protocol;
  } else {
    setUint16At(packet, 0, 0x6000 | (trafficClass << 4) | (flowLabel >> 16));
    setUint16At(packet, 2, flowLabel);
    setUint16At(packet, IPV6_AT.length, length);
    packet[IPV6_AT.nextHeader] = protocol;
  }
  const at = source.length === 4 ? IPV4_AT : IPV6_AT;
  packet.set(source, at.source);
  packet.set(destination, at.destination);
  setHopLimit(packet, hopLimit);
}

export function encodePacket(header: IpHeader, ...payload: readonly Uint8Array[]): Uint8Array {
  let at = header.source.length === 4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
  // From Node's pool, since a typed array of its own costs more than the rest of a packet's handling.
  const { buffer, byteOffset, length } = Buffer.allocUnsafe(
    payload.reduce((sum, part) => sum + part.length, at),
  );
  const packet = new Uint8Array(buffer, byteOffset, length);
  for (const part of payload) {
    packet.set(part, at);
    at += part.length;
  }
  writeHeader(packet, header);
  return packet;
}

export interface ChainedHeader {
  readonly protocol: number;
  readonly at: number;
  /** Where the byte is that names this header. */
  readonly namedAt: number;
}

function extensionBytes(packet: Uint8Array, { protocol, at }: ChainedHeader): number | undefined {
  const { hopByHop, routing, destinationOptions, fragment, authentication } = IP_PROTOCOL;
  const length = packet[at + 1] ?? 0;
  if (protocol === hopByHop || protocol === routing || protocol === destinationOptions)
    return 8 * (length + 1);
  if (protocol === authentication) return 4 * (length + 2);
  return protocol === fragment ? FRAGMENT_HEADER_BYTES : undefined;
}

/**
 * IPv6's extension headers in order, each whole, and then the upper layer. That is missing from a later fragment, and
 * where the chain runs past the end.
 */
export function headerChain(packet: Uint8Array): {
  extensions: ChainedHeader[];
  upper: ChainedHeader | undefined;
} {
  const extensions: ChainedHeader[] = [];
  const namedAt = isIpv4(packet) ? IPV4_AT.protocol : IPV6_AT.nextHeader;
  let header: ChainedHeader = { protocol: packet[namedAt]!, at: headerBytesOf(packet), namedAt };
  if (isIpv4(packet))
    return { extensions, upper: uint16At(packet, IPV4_AT.fragment) & FRAGMENT_OFFSET ? undefined : header };
  for (let bytes; (bytes = extensionBytes(packet, header)) !== undefined;) {
    const { protocol, at } = header;
    if (at + bytes > lengthOf(packet)) return { extensions, upper: undefined };
    extensions.push(header);
    if (protocol === IP_PROTOCOL.fragment && uint16At(packet, at + 2) >> 3 !== 0)
      return { extensions, upper: undefined };
    header = { protocol: packet[at]!, at: at + bytes, namedAt: at };
  }
  return { extensions, upper: header };
}

/** An unsigned 32-bit hash of a range of bytes. Pass one hash as `seed` to go on with another range. */
export function hashBytes(bytes: Uint8Array, start: number, end: number, seed = FNV_BASIS): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, FNV_PRIME);
  return (hash ^ (hash >>> 15)) >>> 0;
}

/** Of the two addresses. Ports are left out, so that fragments stay in order with the rest of their flow. */
export function flowOf(packet: Uint8Array): number {
  return isIpv4(packet)
    ? hashBytes(packet, IPV4_AT.source, IPV4_HEADER_BYTES)
    : hashBytes(packet, IPV6_AT.source, IPV6_HEADER_BYTES);
}
