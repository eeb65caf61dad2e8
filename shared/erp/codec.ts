/**
 * The ERP header (§4), as an RFC 8200 §4.4 routing header:
 *
 *     Next Header | Hdr Ext Len | Routing Type | Segments Left
 *     Flags NestL | FwdDirLen   | NextHopPtr   | Strict/Loose Bit Mask, 24 bits | reserved, 48 bits
 *     Forwarding Directions, 16 octets each
 */
import { viewOf } from '../net/bytes.ts';
import * as ip from '../net/ip.ts';
import { isRoutableIpv6 } from '../net/subnet.ts';

export const FLAG = {
  mustReportErrors: 0x80,
  forwardOnFailure: 0x40,
  sourceSwapped: 0x20,
  setup: 0x10,
  labelSaved: 0x08,
} as const;
const MAX_DIRECTIONS = 24;
const MAX_NESTING = 7;
const ELEMENT_BYTES = 16;

const ROUTING_TYPE = 253;
const FIXED_BYTES = 16;
const AT = { length: 1, type: 2, segmentsLeft: 3, flags: 4, count: 5, pointer: 6, mask: 7 } as const;
const FIRST_MASK_BIT = 0x80_0000;
const FLOW_LABEL = 0xf_ffff;
const SAVED_LABEL_AT = ELEMENT_BYTES - 4;

export interface ErpHeader {
  readonly flags: number;
  readonly nesting: number;
  readonly pointer: number;
  readonly mask: number;
  /** Empty in an implicit header. */
  readonly directions: readonly Uint8Array[];
}

/** A header in a packet. Its directions are not copied. */
export interface Carried extends ErpHeader {
  readonly at: number;
  readonly end: number;
  /** Where the byte is that names it. */
  readonly namedAt: number;
  /** Whether it is the innermost. */
  readonly level1: boolean;
}

export function flowLabelOf(packet: Uint8Array): number {
  return ((packet[1]! << 16) | ip.uint16At(packet, 2)) & FLOW_LABEL;
}

export function setFlowLabel(packet: Uint8Array, label: number): void {
  packet[1] = (packet[1]! & 0xf0) | (label >> 16);
  ip.setUint16At(packet, 2, label);
}

export function labelElement(label: number): Uint8Array {
  const element = new Uint8Array(ELEMENT_BYTES);
  viewOf(element).setUint32(SAVED_LABEL_AT, label);
  return element;
}

/** The index of the first element that is a hop, and not a saved field. */
export function firstHopOf(flags: number): number {
  return (flags & FLAG.sourceSwapped ? 1 : 0) + (flags & FLAG.labelSaved ? 1 : 0);
}

/** The pointer of a completed route (§6). The hops are below it; at level 1 the destination is there. */
export function endOf({ directions }: ErpHeader, level1: boolean): number {
  return directions.length - (level1 ? 1 : 0);
}

export function maskBit(index: number): number {
  return FIRST_MASK_BIT >> index;
}

export function isImplicit({ directions }: ErpHeader): boolean {
  return directions.length === 0;
}

export function bytesOfHeader({ directions }: ErpHeader): number {
  return FIXED_BYTES + ELEMENT_BYTES * directions.length;
}

/** Whether both give the same way for the same packets, wherever each points. */
export function sameRoute(a: ErpHeader, b: ErpHeader): boolean {
  return (
    a.mask === b.mask &&
    (a.flags | FLAG.setup) === (b.flags | FLAG.setup) &&
    a.directions.length === b.directions.length &&
    a.directions.every((element, n) => sameAddress(element, b.directions[n]!))
  );
}

export function sameAddress(a: Uint8Array, b: Uint8Array): boolean {
  for (let n = ELEMENT_BYTES - 1; n >= 0; n--) if (a[n] !== b[n]) return false;
  return true;
}

/** The outermost header follows the fixed one (§5), or Hop-by-Hop Options, which must be first (RFC 8200 §4.1). */
function placeIn(packet: Uint8Array): { at: number; namedAt: number } {
  const at = ip.IPV6_HEADER_BYTES;
  if (ip.protocolOf(packet) !== ip.IP_PROTOCOL.hopByHop) return { at, namedAt: ip.IPV6_AT.nextHeader };
  return { at: at + 8 * ((packet[at + 1] ?? 0) + 1), namedAt: at };
}

function isErpAt(packet: Uint8Array, at: number, namedAt: number): boolean {
  return packet[namedAt] === ip.IP_PROTOCOL.routing && packet[at + AT.type] === ROUTING_TYPE;
}

export function carriesErp(packet: Uint8Array): boolean {
  const { at, namedAt } = placeIn(packet);
  return isErpAt(packet, at, namedAt);
}

/** An implicit header says 1, so that a node without ERP refuses the packet. */
function segmentsLeft(header: ErpHeader, level1: boolean, pointer: number): number {
  return isImplicit(header) ? 1 : endOf(header, level1) - pointer;
}

/** The offset of the first wrong field. */
function faultIn(packet: Uint8Array, header: Carried): number | undefined {
  const { at, flags, pointer, directions, level1 } = header;
  const first = firstHopOf(flags);
  if (flags & FLAG.labelSaved && !(flags & FLAG.sourceSwapped)) return at + AT.flags;
  if (isImplicit(header)) return flags & FLAG.setup ? at + AT.flags : undefined;
  if (directions.length <= first) return at + AT.count;
  if (pointer < first || pointer > endOf(header, level1)) return at + AT.pointer;
  if (packet[at + AT.segmentsLeft] !== segmentsLeft(header, level1, pointer)) return at + AT.segmentsLeft;
  const wrong = directions.findIndex(
    (element, n) => !(n === 1 && flags & FLAG.labelSaved) && !isRoutableIpv6(element),
  );
  return wrong < 0 ? undefined : at + FIXED_BYTES + ELEMENT_BYTES * wrong;
}

function readAt(packet: Uint8Array, at: number, namedAt: number): Carried | number {
  const end = at + 8 * (packet[at + AT.length]! + 1);
  if (end > packet.length || end < at + FIXED_BYTES) return at + AT.length;
  const count = packet[at + AT.count]!;
  if (count > MAX_DIRECTIONS || end !== at + FIXED_BYTES + ELEMENT_BYTES * count) return at + AT.count;
  const directions: Uint8Array[] = [];
  for (let from = at + FIXED_BYTES; from < end; from += ELEMENT_BYTES)
    directions.push(packet.subarray(from, from + ELEMENT_BYTES));
  const header: Carried = {
    flags: packet[at + AT.flags]! & ~MAX_NESTING,
    nesting: packet[at + AT.flags]! & MAX_NESTING,
    pointer: packet[at + AT.pointer]!,
    mask: (packet[at + AT.mask]! << 16) | ip.uint16At(packet, at + AT.mask + 1),
    directions,
    at,
    end,
    namedAt,
    level1: !isErpAt(packet, end, at),
  };
  return faultIn(packet, header) ?? header;
}

/** The current header of a packet that `carriesErp`, or the offset of a fault. The packet may be cut short after it. */
export function readHeader(packet: Uint8Array): Carried | number {
  const { at, namedAt } = placeIn(packet);
  return readAt(packet, at, namedAt);
}

/** Every header, the current one first, or the offset of a fault in any. */
export function readHeaders(packet: Uint8Array): Carried[] | number {
  const headers: Carried[] = [];
  for (let header = readHeader(packet); ; header = readAt(packet, header.end, header.at)) {
    if (typeof header === 'number') return header;
    if (headers.push(header) > MAX_NESTING + 1) return header.namedAt;
    if (header.level1) return headers;
  }
}

/** A copy with `removed` bytes at `at` replaced by `added` zeros. */
function spliced(packet: Uint8Array, at: number, removed: number, added: number): Uint8Array {
  const copy = Buffer.allocUnsafe(packet.length - removed + added).fill(0, at, at + added);
  copy.set(packet.subarray(0, at));
  copy.set(packet.subarray(at + removed), at + added);
  ip.setUint16At(copy, ip.IPV6_AT.length, ip.uint16At(packet, ip.IPV6_AT.length) - removed + added);
  return new Uint8Array(copy.buffer, copy.byteOffset, copy.length);
}

/** A copy of the packet with one more header. Addresses and the flow label are the caller's to change. */
export function attach(packet: Uint8Array, header: ErpHeader): Uint8Array {
  const { at, namedAt } = placeIn(packet);
  const { flags, nesting, pointer, mask, directions } = header;
  const bytes = bytesOfHeader(header);
  const copy = spliced(packet, at, 0, bytes);
  const left = segmentsLeft(header, !carriesErp(packet), pointer);
  copy.set(
    [
      packet[namedAt]!,
      bytes / 8 - 1,
      ROUTING_TYPE,
      left,
      flags | nesting,
      directions.length,
      pointer,
      mask >> 16,
      mask >> 8,
      mask,
    ],
    at,
  );
  for (const [n, element] of directions.entries()) copy.set(element, at + FIXED_BYTES + ELEMENT_BYTES * n);
  copy[namedAt] = ip.IP_PROTOCOL.routing;
  return copy;
}

/** Sends the packet on to `destination`, in place. */
export function advance(
  packet: Uint8Array,
  carried: Carried,
  pointer: number,
  destination: Uint8Array,
): void {
  packet.set(destination, ip.IPV6_AT.destination);
  if (isImplicit(carried)) return;
  packet[carried.at + AT.pointer] = pointer;
  packet[carried.at + AT.segmentsLeft] = segmentsLeft(carried, carried.level1, pointer);
}

export function clearSetup(packet: Uint8Array, { at }: Carried): void {
  packet[at + AT.flags]! &= ~FLAG.setup;
}

/**
 * §6.1: a copy without the current header, and with what that saved put back. `header` is the same one, or what an
 * implicit one stands for. Under a nested header, the packet is bound for the hop that the next one points at.
 */
export function detach(packet: Uint8Array, carried: Carried, header: ErpHeader): Uint8Array {
  const { flags, directions } = header;
  const copy = spliced(packet, carried.at, carried.end - carried.at, 0);
  copy[carried.namedAt] = packet[carried.at]!;
  if (flags & FLAG.sourceSwapped) {
    copy.set(directions[0]!, ip.IPV6_AT.source);
    setFlowLabel(
      copy,
      flags & FLAG.labelSaved ? viewOf(directions[1]!).getUint32(SAVED_LABEL_AT) & FLOW_LABEL : 0,
    );
  }
  const inner = carried.level1 ? undefined : readHeader(copy);
  const resumed = typeof inner === 'object' ? inner.directions[inner.pointer] : undefined;
  copy.set(resumed ?? directions.at(-1) ?? ip.destinationOf(packet), ip.IPV6_AT.destination);
  return copy;
}
