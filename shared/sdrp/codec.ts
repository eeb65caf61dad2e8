/** The SDRP header (RFC 1940 §3). */
import type { SdrpHop } from '../config/sdrp-model.ts';
import { parseIdentifier } from '../net/address.ts';

export const SDRP_PROTOCOL = 42;
export const VERSION = 1;
export const ROUTE_TYPE = { explicit: 1, setup: 2 } as const;
export const PAYLOAD_IP = 1;
const FIXED_HEADER_BYTES = 20;
const HOP_BYTES = 4;
/** The 64 bits that a notification or an ICMP message quotes. */
export const QUOTED_BYTES = 8;

export const NOTIFICATION = {
  'no-route': 1,
  'strict-route-failed': 2,
  'transit-policy': 3,
  'hop-count-exceeded': 4,
  'probe-completed': 5,
  'unimplemented-version': 6,
  'unimplemented-route-type': 7,
  'setup-rejected': 8,
} as const;

export type Notification = keyof typeof NOTIFICATION;

const VERSION_SHIFT = 5;
const FLAG = { data: 0x10, strict: 0x08, probe: 0x04 };
// prettier-ignore
const AT = {
  flags: 0, hopCount: 1, routeType: 2, payloadType: 3, routeId: 4, target: 8, prefix: 12,
  prefixLength: 16, notification: 17, routeLength: 18, pointer: 19,
};
const CHANGE_NETWORK = 127;
const DOMAIN_NETWORK = 0x8000;
const CHANGE_TO_STRICT = 0x0080_0000;

export const LOOSE_HOP = CHANGE_NETWORK << 24;

/** Addresses and hops are unsigned numbers. */
export interface Header {
  version: number;
  data: boolean;
  strict: boolean;
  probe: boolean;
  hopCount: number;
  routeType: number;
  payloadType: number;
  routeId: number;
  target: number;
  prefix: number;
  prefixLength: number;
  notification: number;
  /** The index of the next hop. */
  pointer: number;
  route: readonly number[];
}

export function wordAt(bytes: Uint8Array, at = 0): number {
  return ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0;
}

export function addressOf(word: number): Uint8Array {
  return Uint8Array.of(word >>> 24, word >>> 16, word >>> 8, word);
}

export function domainHop(domain: number): number {
  return ((DOMAIN_NETWORK << 16) | domain) >>> 0;
}

export function domainOf(hop: number): number | undefined {
  return hop >>> 16 === DOMAIN_NETWORK ? hop & 0xffff : undefined;
}

/** For a Source Route Change, whether it changes to strict. */
export function changeOf(hop: number): boolean | undefined {
  return hop >>> 24 === CHANGE_NETWORK ? (hop & CHANGE_TO_STRICT) !== 0 : undefined;
}

export function encodeHop(hop: SdrpHop): number {
  if (typeof hop === 'number') return domainHop(hop);
  return parseIdentifier(hop) ?? LOOSE_HOP | (hop === 'strict' ? CHANGE_TO_STRICT : 0);
}

export function notificationOf(code: number): Notification | undefined {
  return (Object.keys(NOTIFICATION) as Notification[]).find((name) => NOTIFICATION[name] === code);
}

export function headerBytes({ route }: Pick<Header, 'route'>): number {
  return FIXED_HEADER_BYTES + HOP_BYTES * route.length;
}

/** Where the payload would be, of a header at `at` that has not been checked. */
export function payloadAt(bytes: Uint8Array, at: number): number {
  return at + FIXED_HEADER_BYTES + HOP_BYTES * (bytes[at + AT.routeLength] ?? 0);
}

/** Undefined unless the bytes start with the first 64 bits of a data packet. */
export function quotedRouteId(bytes: Uint8Array): number | undefined {
  return bytes.length >= QUOTED_BYTES && bytes[AT.flags]! & FLAG.data ? wordAt(bytes, AT.routeId) : undefined;
}

/** Undefined if the header is cut short, or points past its route. The payload follows at `headerBytes`. */
export function decodeHeader(bytes: Uint8Array): Header | undefined {
  if (bytes.length < FIXED_HEADER_BYTES) return undefined;
  const [flags, length, pointer] = [bytes[AT.flags]!, bytes[AT.routeLength]!, bytes[AT.pointer]!];
  if (bytes.length < FIXED_HEADER_BYTES + HOP_BYTES * length || pointer > length) return undefined;
  const route: number[] = [];
  for (let n = 0; n < length; n++) route.push(wordAt(bytes, FIXED_HEADER_BYTES + HOP_BYTES * n));
  return {
    version: flags >> VERSION_SHIFT,
    data: (flags & FLAG.data) !== 0,
    strict: (flags & FLAG.strict) !== 0,
    probe: (flags & FLAG.probe) !== 0,
    hopCount: bytes[AT.hopCount]!,
    routeType: bytes[AT.routeType]!,
    payloadType: bytes[AT.payloadType]!,
    routeId: wordAt(bytes, AT.routeId),
    target: wordAt(bytes, AT.target),
    prefix: wordAt(bytes, AT.prefix),
    prefixLength: bytes[AT.prefixLength]!,
    notification: bytes[AT.notification]!,
    pointer,
    route,
  };
}

export function encodeHeader(header: Header): Uint8Array {
  const { version, data, strict, probe, route } = header;
  const bytes = Buffer.allocUnsafe(headerBytes(header));
  bytes[AT.flags] =
    (version << VERSION_SHIFT) |
    (data ? FLAG.data : 0) |
    (strict ? FLAG.strict : 0) |
    (probe ? FLAG.probe : 0);
  bytes[AT.hopCount] = header.hopCount;
  bytes[AT.routeType] = header.routeType;
  bytes[AT.payloadType] = header.payloadType;
  bytes.writeUInt32BE(header.routeId, AT.routeId);
  bytes.writeUInt32BE(header.target, AT.target);
  bytes.writeUInt32BE(header.prefix, AT.prefix);
  bytes[AT.prefixLength] = header.prefixLength;
  bytes[AT.notification] = header.notification;
  bytes[AT.routeLength] = route.length;
  bytes[AT.pointer] = header.pointer;
  route.forEach((hop, n) => bytes.writeUInt32BE(hop, FIXED_HEADER_BYTES + HOP_BYTES * n));
  return bytes;
}
