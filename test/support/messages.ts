/** BGP messages for the test peer, built and read without the router's code. */
import { formatAddress, formatPrefix, parsePrefix } from '../../shared/net/address.ts';
import {
  attribute,
  type Attributes,
  type Bytes,
  bytes,
  chunks,
  decodeAttributes,
  encodeAttributes,
  ip,
  splitAttributes,
  u16,
  u32,
} from './attributes.ts';

export const [OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH] = [1, 2, 3, 4, 5];
export const HEADER_BYTES = 19;
const [MP_REACH_NLRI, MP_UNREACH_NLRI] = [14, 15];

/** The unicast family of that IP version. */
export type Version = 4 | 6;

export const afi = (version: Version): Buffer => u16(version === 4 ? 1 : 2);
export const versionOf = (text: string): Version => (text.includes(':') ? 6 : 4);

export function message(type: number, ...parts: readonly Bytes[]): Buffer {
  const body = bytes(parts);
  return bytes('ff'.repeat(16), u16(HEADER_BYTES + body.length), type, body);
}

/** A key is a prefix, or with ADD-PATH `PREFIX#PATH-ID`. Host bits are written as given. */
export function nlri(...keys: readonly string[]): Buffer {
  return bytes(
    keys.map((key) => {
      const [text, pathId] = key.split('#');
      const { address, length } = parsePrefix(text!)!;
      return [
        pathId === undefined ? [] : u32(Number(pathId)),
        length,
        address.subarray(0, (length + 7) >> 3),
      ];
    }),
  );
}

export function update(parts: { withdrawn?: Bytes; attributes?: Bytes; announced?: Bytes }): Buffer {
  const [withdrawn, attributes] = [bytes(parts.withdrawn ?? []), bytes(parts.attributes ?? [])];
  const announced = parts.announced ?? [];
  return message(UPDATE, u16(withdrawn.length), withdrawn, u16(attributes.length), attributes, announced);
}

export function mpReach(version: Version, nextHop: Bytes, prefixes: Bytes): Buffer {
  return attribute(0x80, MP_REACH_NLRI, afi(version), 1, bytes(nextHop).length, nextHop, 0, prefixes);
}

export function mpUnreach(version: Version, prefixes: Bytes): Buffer {
  return attribute(0x80, MP_UNREACH_NLRI, afi(version), 1, prefixes);
}

/** One UPDATE for keys of one family. An IPv6 next hop puts them in MP_REACH_NLRI. */
export function announcement(keys: readonly string[], attributes: Attributes, asnBytes = 4): Buffer {
  const { nextHop, linkLocal, ...rest } = attributes;
  if (nextHop === undefined || versionOf(nextHop) === 4)
    return update({ attributes: encodeAttributes(attributes, asnBytes), announced: nlri(...keys) });
  const reach = mpReach(versionOf(keys[0]!), [ip(nextHop), linkLocal ? ip(linkLocal) : []], nlri(...keys));
  return update({ attributes: [reach, encodeAttributes(rest, asnBytes)] });
}

/** Without keys, this is End-of-RIB. */
export function withdrawal(version: Version, keys: readonly string[]): Buffer {
  return update(version === 4 ? { withdrawn: nlri(...keys) } : { attributes: mpUnreach(6, nlri(...keys)) });
}

export interface Change {
  key: string;
  /** Null for a withdrawal. */
  attributes: Attributes | null;
}

export interface Dialect {
  asnBytes: number;
  /** The families whose prefixes come with a path identifier. */
  addPath: readonly Version[];
}

function readKeys(field: Buffer, version: Version, { addPath }: Dialect): string[] {
  const keys: string[] = [];
  for (let at = 0; at < field.length;) {
    const suffix = addPath.includes(version) ? `#${field.readUInt32BE((at += 4) - 4)}` : '';
    const [length, address] = [field.readUInt8(at), Buffer.alloc(version === 4 ? 4 : 16)];
    const end = at + 1 + ((length + 7) >> 3);
    if (length > 8 * address.length || end > field.length) throw new Error('a prefix is malformed');
    field.copy(address, 0, at + 1, end);
    keys.push(formatPrefix({ address, length }) + suffix);
    at = end;
  }
  return keys;
}

/** @throws if the body is malformed. */
export function readUpdate(body: Buffer, dialect: Dialect): { changes: Change[]; endOfRib?: Version } {
  const attributesAt = 4 + body.readUInt16BE(0);
  const nlriAt = attributesAt + body.readUInt16BE(attributesAt - 2);
  if (nlriAt > body.length) throw new Error('the attributes run past the message');
  const raws = splitAttributes(body.subarray(attributesAt, nlriAt));
  const [reach, unreach] = [MP_REACH_NLRI, MP_UNREACH_NLRI].map((type) => {
    const raw = raws.find((candidate) => candidate.type === type);
    return raw && bytes(raw.value);
  });
  const plain = raws.filter(({ type }) => type !== MP_REACH_NLRI && type !== MP_UNREACH_NLRI);
  const shared = decodeAttributes(plain, dialect.asnBytes);
  const versionIn = (value: Buffer): Version => (value.readUInt16BE(0) === 1 ? 4 : 6);
  const changes: Change[] = [];
  const add = (field: Buffer, version: Version, attributes: Attributes | null): void => {
    for (const key of readKeys(field, version, dialect)) changes.push({ key, attributes });
  };
  add(body.subarray(2, attributesAt - 2), 4, null);
  if (unreach) add(unreach.subarray(3), versionIn(unreach), null);
  add(body.subarray(nlriAt), 4, shared);
  if (reach) {
    const size = reach[3]!;
    const [nextHop, linkLocal] = chunks(reach.subarray(4, 4 + size), Math.min(size, 16)).map(formatAddress);
    add(reach.subarray(5 + size), versionIn(reach), { ...shared, nextHop, ...(linkLocal && { linkLocal }) });
  }
  return changes.length > 0 ? { changes } : { changes, endOfRib: unreach ? versionIn(unreach) : 4 };
}

export const CAPABILITY = {
  multiprotocol: 1,
  routeRefresh: 2,
  extendedNextHop: 5,
  extendedMessages: 6,
  gracefulRestart: 64,
  fourOctetAs: 65,
  addPath: 69,
  enhancedRefresh: 70,
  longLived: 71,
} as const;

export interface Offer {
  /** Default 65000. */
  asn?: number;
  /** Default: the peer's address. */
  id?: string;
  /** Default 0, for none. */
  holdTime?: number;
  /** Default both. */
  families?: readonly Version[];
  /** Default true. */
  fourOctetAs?: boolean;
  addPath?: 'receive' | 'send' | 'both';
  extendedMessages?: boolean;
  extendedNextHop?: boolean;
  enhancedRefresh?: boolean;
  /** `forwarding` defaults to true. */
  gracefulRestart?: { time: number; restarting?: boolean; notification?: boolean; forwarding?: boolean };
  longLivedStaleTime?: number;
  /** Any others. */
  capabilities?: readonly (readonly [code: number, value: Bytes])[];
}

const AS_TRANS = 23_456;

export function open(offer: Offer & { asn: number; id: string }): Buffer {
  const { asn, families = [4, 6], addPath, gracefulRestart: restart, longLivedStaleTime } = offer;
  const perFamily = (...rest: Bytes[]): Bytes => families.map((version) => [afi(version), 1, rest]);
  const preserved = restart?.forwarding === false ? 0 : 0x80;
  const restartFlags = (restart?.restarting ? 0x8000 : 0) | (restart?.notification ? 0x4000 : 0);
  const wanted: (readonly [number, Bytes | false | undefined])[] = [
    ...families.map((version) => [CAPABILITY.multiprotocol, [afi(version), 0, 1]] as const),
    [CAPABILITY.routeRefresh, []],
    [CAPABILITY.extendedNextHop, offer.extendedNextHop && '0001 0001 0002'],
    [CAPABILITY.extendedMessages, offer.extendedMessages && []],
    [CAPABILITY.gracefulRestart, restart && [u16(restartFlags | restart.time), perFamily(preserved)]],
    [CAPABILITY.fourOctetAs, offer.fourOctetAs !== false && u32(asn)],
    [CAPABILITY.addPath, addPath && perFamily({ receive: 1, send: 2, both: 3 }[addPath])],
    [CAPABILITY.enhancedRefresh, offer.enhancedRefresh && []],
    [CAPABILITY.longLived, !!longLivedStaleTime && perFamily(preserved, u32(longLivedStaleTime).subarray(1))],
    ...(offer.capabilities ?? []),
  ];
  const all = bytes(wanted.map(([code, value]) => (value ? [code, bytes(value).length, value] : [])));
  const head = [4, u16(asn > 0xffff ? AS_TRANS : asn), u16(offer.holdTime ?? 0), ip(offer.id)];
  return message(OPEN, head, all.length + 2, 2, all.length, all);
}

/** The values of an OPEN's capabilities by code; those of a repeated code are joined. */
export function readCapabilities(body: Buffer): Map<number, Buffer> {
  const found = new Map<number, Buffer>();
  for (let parameter = 10; parameter < body.length; parameter += 2 + body[parameter + 1]!) {
    for (let at = parameter + 2; at < parameter + 2 + body[parameter + 1]!; at += 2 + body[at + 1]!) {
      const value = body.subarray(at + 2, at + 2 + body[at + 1]!);
      found.set(body[at]!, bytes(found.get(body[at]!) ?? [], value));
    }
  }
  return found;
}
