/** For protocols whose parsers see only packets that the packet path has let in. */
import { checksum, transportChecksum } from '../../shared/net/checksum.ts';
import * as ip from '../../shared/net/ip.ts';
import { framed, type Piece } from './piece.ts';

const ICMP_CHECKSUM_AT = 2;

function setChecksum(part: Uint8Array, at: number, sum: () => number): void {
  if (part.length < at + 2) return;
  ip.setUint16At(part, at, 0);
  ip.setUint16At(part, at, sum());
}

/** As an attacker would: the length and the checksums of IP and ICMP fit whatever the packet has become. */
function mended(packet: Buffer): Buffer {
  const header = ip.headerBytesOf(packet);
  if (packet.length < Math.max(header, ip.IPV4_HEADER_BYTES)) return packet;
  const [body, protocol] = [packet.subarray(header), ip.protocolOf(packet)];
  if (ip.isIpv4(packet)) {
    ip.setUint16At(packet, ip.IPV4_AT.length, packet.length);
    setChecksum(packet, ip.IPV4_AT.checksum, () => checksum(packet.subarray(0, header)));
  } else ip.setUint16At(packet, ip.IPV6_AT.length, body.length);
  if (protocol === ip.IP_PROTOCOL.icmp) setChecksum(body, ICMP_CHECKSUM_AT, () => checksum(body));
  if (protocol === ip.IP_PROTOCOL.icmpv6) {
    const [from, to] = [ip.sourceOf(packet), ip.destinationOf(packet)];
    setChecksum(body, ICMP_CHECKSUM_AT, () => transportChecksum(from, to, protocol, body));
  }
  return packet;
}

/** A real packet as fields: its IP header, and its payload in words. */
export function packetPiece(packet: Uint8Array, words = 24): Piece {
  const header = ip.headerBytesOf(packet);
  const end = Math.min(packet.length, header + 4 * words);
  const fields = [];
  for (let at = header; at < end; at += 4) fields.push(packet.subarray(at, Math.min(end, at + 4)));
  return framed(mended, packet.subarray(0, header), ...fields, packet.subarray(end));
}

export function isWhole(packet: Uint8Array): boolean {
  return ip.isWellFormed(packet) && ip.lengthOf(packet) === packet.length;
}
