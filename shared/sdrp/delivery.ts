/** The IPv4 headers around and inside an SDRP packet (RFC 1940 §4). */
import * as ip from '../net/ip.ts';
import { encodeHeader, type Header, SDRP_PROTOCOL } from './codec.ts';

const OPTION = { end: 0, noOperation: 1, security: 130, extendedSecurity: 133, strictSourceRoute: 137 };
const NO_OPTIONS = new Uint8Array();
const LOOPBACK_OCTET = 127;
const FIRST_GROUP_OCTET = 224;

export function forbidsFragments(packet: Uint8Array): boolean {
  return (ip.uint16At(packet, ip.IPV4_AT.fragment) & ip.DONT_FRAGMENT) !== 0;
}

/** Whether an address may be seen on a link. A raw socket would send to the others too. */
export function isUnicast(address: Uint8Array): boolean {
  return address[0] !== 0 && address[0] !== LOOPBACK_OCTET && address[0]! < FIRST_GROUP_OCTET;
}

/** The bytes, if they start with a whole IPv4 header. */
export function quotation(bytes: Uint8Array): Uint8Array | undefined {
  if (bytes.length < ip.IPV4_HEADER_BYTES || !ip.isIpv4(bytes)) return undefined;
  const length = ip.headerBytesOf(bytes);
  return length >= ip.IPV4_HEADER_BYTES && length <= bytes.length ? bytes : undefined;
}

function optionsOf(packet: Uint8Array): Uint8Array[] {
  const options: Uint8Array[] = [];
  const end = ip.headerBytesOf(packet);
  for (let at = ip.IPV4_HEADER_BYTES; at < end && packet[at] !== OPTION.end;) {
    const length = packet[at] === OPTION.noOperation ? 1 : (packet[at + 1] ?? 0);
    if (length === 0 || at + length > end) break;
    options.push(packet.subarray(at, (at += length)));
  }
  return options;
}

export function mayEncapsulate(packet: Uint8Array): boolean {
  return (
    ip.protocolOf(packet) !== SDRP_PROTOCOL &&
    optionsOf(packet).every(([type]) => type !== OPTION.strictSourceRoute)
  );
}

/** The options that the delivery header repeats, padded to whole words. */
export function securityOptions(packet: Uint8Array): Uint8Array {
  const kept = optionsOf(packet).filter(
    ([type]) => type === OPTION.security || type === OPTION.extendedSecurity,
  );
  if (kept.length === 0) return NO_OPTIONS;
  return Buffer.concat(kept, (kept.reduce((sum, { length }) => sum + length, 0) + 3) & ~3);
}

/** Type of service, Don't Fragment and security options come from `model`: the payload, or the last delivery header. */
export function encodeDelivery(
  delivery: Pick<ip.IpHeader, 'source' | 'destination' | 'id'>,
  model: Uint8Array | null,
  header: Header,
  payload: Uint8Array,
): Uint8Array {
  const { source, destination, id } = delivery;
  const options = model ? securityOptions(model) : NO_OPTIONS;
  const [trafficClass, dontFragment] = model ? [model[ip.IPV4_AT.tos]!, forbidsFragments(model)] : [0, false];
  const outer = { source, destination, id, protocol: SDRP_PROTOCOL, trafficClass, dontFragment };
  const packet = ip.encodePacket(outer, options, encodeHeader(header), payload);
  if (options.length > 0) {
    packet[0] = packet[0]! + options.length / 4;
    ip.sealHeader(packet);
  }
  return packet;
}
