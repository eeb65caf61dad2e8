/** Fragmentation. Reassembly is the kernel's: a raw socket is given whole packets. */
import { viewOf } from './bytes.ts';
import * as ip from './ip.ts';

const END_OF_OPTIONS = 0;
const NO_OPERATION = 1;
const OPTION_COPIED = 0x80;
/** Stands in for an identification of 0, which the kernel would replace with another in each fragment. */
const SUBSTITUTE_ID = 0x8000;

/** Calls `piece` for each part of `data`, which has a multiple of 8 bytes unless it is the last. */
function cut(
  data: Uint8Array,
  room: number,
  piece: (part: Uint8Array, offset: number, more: boolean) => Uint8Array,
): Uint8Array[] | undefined {
  const step = room & ~7;
  if (step <= 0) return undefined;
  return Array.from({ length: Math.ceil(data.length / step) }, (_, n) =>
    piece(data.subarray(n * step, (n + 1) * step), n * step, (n + 1) * step < data.length),
  );
}

function joined(header: Uint8Array, data: Uint8Array): Uint8Array {
  const packet = new Uint8Array(header.length + data.length);
  packet.set(header);
  packet.set(data, header.length);
  return packet;
}

/** Options that belong in the first fragment only are blanked, so the header keeps its length. */
function laterHeader(first: Uint8Array): Uint8Array {
  const header = Uint8Array.from(first);
  for (let at = ip.IPV4_HEADER_BYTES; at < header.length && header[at] !== END_OF_OPTIONS;) {
    const length = header[at] === NO_OPERATION ? 1 : Math.max(2, header[at + 1] ?? 0);
    if (!(header[at]! & OPTION_COPIED)) header.fill(NO_OPERATION, at, at + length);
    at += length;
  }
  return header;
}

/** RFC 791 §3.2. The packet itself if it fits; undefined if it does not, and may not or cannot be cut. */
export function fragmentIpv4(packet: Uint8Array, mtu: number): Uint8Array[] | undefined {
  if (packet.length <= mtu) return [packet];
  const field = ip.uint16At(packet, ip.IPV4_AT.fragment);
  const data = ip.payloadOf(packet);
  if (field & ip.DONT_FRAGMENT || (field & ip.FRAGMENT_OFFSET) + (data.length >> 3) > ip.FRAGMENT_OFFSET)
    return undefined;
  const first = packet.subarray(0, ip.headerBytesOf(packet));
  const later = laterHeader(first);
  return cut(data, mtu - first.length, (part, offset, more) => {
    const fragment = joined(offset === 0 ? first : later, part);
    ip.setUint16At(fragment, ip.IPV4_AT.length, fragment.length);
    ip.setUint16At(fragment, ip.IPV4_AT.id, ip.uint16At(packet, ip.IPV4_AT.id) || SUBSTITUTE_ID);
    ip.setUint16At(fragment, ip.IPV4_AT.fragment, (field + offset / 8) | (more ? ip.MORE_FRAGMENTS : 0));
    ip.sealHeader(fragment);
    return fragment;
  });
}

/** RFC 8200 §4.5, for packets that this router is the source of. Returns as `fragmentIpv4` does. */
export function fragmentIpv6(packet: Uint8Array, mtu: number, id: number): Uint8Array[] | undefined {
  if (packet.length <= mtu) return [packet];
  const { hopByHop, routing, fragment: fragmentHeader } = ip.IP_PROTOCOL;
  const { extensions, upper } = ip.headerChain(packet);
  if (!upper || extensions.some(({ protocol }) => protocol === fragmentHeader)) return undefined;
  const repeated = extensions.findLastIndex(({ protocol }) => protocol === routing || protocol === hopByHop);
  const { protocol, at, namedAt } = extensions[repeated + 1] ?? upper;
  const header = joined(packet.subarray(0, at), new Uint8Array(ip.FRAGMENT_HEADER_BYTES));
  header[namedAt] = fragmentHeader;
  header[at] = protocol;
  viewOf(header).setUint32(at + 4, id);
  return cut(packet.subarray(at, ip.lengthOf(packet)), mtu - header.length, (part, offset, more) => {
    const fragment = joined(header, part);
    ip.setUint16At(fragment, ip.IPV6_AT.length, fragment.length - ip.IPV6_HEADER_BYTES);
    ip.setUint16At(fragment, at + 2, offset | Number(more));
    return fragment;
  });
}
