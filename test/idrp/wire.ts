/** IDRP's fields as the documents draw them. It shares no IDRP code with the router, so that it can judge it. */
import { type Bytes, bytes, ip, u16, u32 } from '../support/attributes.ts';
import { afi, nlri, versionOf } from '../support/messages.ts';

export const [SET, SEQ, ENTRY_SEQ, ENTRY_SET] = [1, 2, 3, 4];

export const as = (asn: number) => bytes('fd004153 00000000 00000000', u32(asn));
export const rdi = (asn: number) => bytes(16, as(asn));
export const rdiList = (...asns: number[]) => bytes(asns.length, asns.map(rdi));

const sized = (...parts: Bytes[]) => bytes(u16(bytes(parts).length), parts);

export const attribute = (flags: number, type: number, ...value: Bytes[]) => bytes(flags, type, sized(value));
export const wellKnown = (type: number, ...value: Bytes[]) => attribute(0x40, type, value);
export const segment = (type: number, ...asns: number[]) => bytes(type, sized(asns.map(rdi)));
export const med = (value: number) => attribute(0x80, 7, u32(value));

export const nextHop = (address: string, serverAllowed = 0) =>
  wellKnown(4, serverAllowed, afi(versionOf(address)), ip(address).length, ip(address), 0);

/** ROUTE_SEPARATOR, RD_PATH, RD_HOP_COUNT and CAPACITY. */
export const mandatory = (path: Bytes, { preference = 0, hops = 1, capacity = 1 } = {}) =>
  bytes(wellKnown(1, u32(preference)), wellKnown(3, path), wellKnown(13, hops), wellKnown(15, capacity));

/** Of one family. */
export const reach = (...prefixes: string[]) => bytes(afi(versionOf(prefixes[0]!)), sized(nlri(...prefixes)));

/** The bodies of UPDATE PDUs. */
export const announce = (attributes: Bytes, ...lists: Bytes[]) => bytes(u16(0), sized(attributes), lists);
export const withdraw = (...lists: Bytes[]) => bytes(u16(lists.length), lists, u16(0));

export function openBody({
  version = 1,
  hold = 90,
  maxPduSize = 4096,
  domain = 2,
  confederations = [] as number[],
  parameters = [] as Bytes,
} = {}) {
  return bytes(
    version,
    u16(hold),
    u16(maxPduSize),
    rdi(domain),
    rdiList(...confederations),
    sized(parameters),
  );
}

export const [OPEN, UPDATE, ERROR, KEEPALIVE, CEASE, REFRESH] = [1, 2, 3, 4, 5, 6];

/** With a validation pattern of zeros. */
export function pdu(
  type: number,
  body: Bytes = [],
  { sequence = 0, ack = 0, offered = 8, available = 8 } = {},
) {
  const length = 30 + bytes(body).length;
  return bytes(0x85, u16(length), type, u32(sequence), u32(ack), offered, available, Buffer.alloc(16), body);
}

export function readPdu(sent: Uint8Array) {
  const whole = Buffer.from(sent);
  return {
    type: whole[3]!,
    sequence: whole.readUInt32BE(4),
    ack: whole.readUInt32BE(8),
    offered: whole[12]!,
    available: whole[13]!,
    body: whole.toString('hex', 30),
  };
}
