/** Path attributes between plain values and bytes. It shares no BGP code with the router, so that it can judge it. */
import { formatAddress, parseAddress } from '../../shared/net/address.ts';

/** Bytes, hexadecimal text (spaces allowed), one byte as a number, or a list of those. */
export type Bytes = Uint8Array | string | number | readonly Bytes[];

export function bytes(...parts: readonly Bytes[]): Buffer {
  return Buffer.concat(
    parts.map((part) => {
      if (typeof part === 'string') return Buffer.from(part.replace(/\s/g, ''), 'hex');
      if (typeof part === 'number') return Buffer.of(part);
      return part instanceof Uint8Array ? part : bytes(...part);
    }),
  );
}

export const u16 = (value: number): Buffer => Buffer.of(value >>> 8, value);
export const u32 = (value: number): Buffer => Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);
export const ip = (address: string): Buffer => Buffer.from(parseAddress(address)!);

export function chunks(value: Buffer, size: number): Buffer[] {
  if (value.length % size !== 0) throw new Error(`${value.length} bytes are no multiple of ${size}`);
  return Array.from({ length: value.length / size }, (_, n) => value.subarray(n * size, (n + 1) * size));
}

export interface RawAttribute {
  flags: number;
  type: number;
  /** Hexadecimal. */
  value: string;
}

export interface Attributes {
  origin?: number;
  /** Such as `(65010) 1 2 {3,4} [5,6]`. A `|` parts two sequences. */
  asPath?: string;
  nextHop?: string;
  /** The second next hop in MP_REACH_NLRI. */
  linkLocal?: string;
  med?: number;
  localPref?: number;
  atomicAggregate?: boolean;
  /** `ASN ADDRESS`. */
  aggregator?: string;
  /** Numbers only: no-export is `65535:65281`. */
  communities?: string[];
  originatorId?: string;
  clusterList?: string[];
  /** Hexadecimal. */
  extendedCommunities?: string[];
  as4Path?: string;
  as4Aggregator?: string;
  largeCommunities?: string[];
  /** Every attribute of another type, or with other flags than its usual ones. */
  other?: RawAttribute[];
}

const EXTENDED_LENGTH = 0x10;

export function attribute(flags: number, type: number, ...parts: readonly Bytes[]): Buffer {
  const value = bytes(parts);
  return value.length > 0xff || flags & EXTENDED_LENGTH
    ? bytes(flags | EXTENDED_LENGTH, type, u16(value.length), value)
    : bytes(flags, type, value.length, value);
}

interface Codec {
  encode(value: never, asnBytes: number): Bytes;
  decode(value: Buffer, asnBytes: number): unknown;
}

const unsigned = (value: number, size: number): Buffer => u32(value).subarray(4 - size);
const numberOf = (value: Buffer): number => value.readUIntBE(0, value.length);

/** By segment type, from 1. */
const BRACKETS = ['{}', '', '()', '[]'];

const path = (fixedBytes?: number): Codec => ({
  encode: (text: string, asnBytes) =>
    (text.match(/[{([].*?[})\]]|\d[\d ]*/g) ?? []).map((segment) => {
      const asns = segment.match(/\d+/g) ?? [];
      const type = BRACKETS.findIndex((pair) => pair[0] === segment[0]) + 1 || 2;
      return [type, asns.length, asns.map((asn) => unsigned(Number(asn), fixedBytes ?? asnBytes))];
    }),
  decode(value, asnBytes) {
    const [size, segments] = [fixedBytes ?? asnBytes, [] as string[]];
    for (let at = 0, previous = 0; at < value.length;) {
      const [type, end] = [value[at]!, at + 2 + size * value[at + 1]!];
      if (end > value.length || end === at + 2) throw new Error('an AS path is malformed');
      const [open = '', close = ''] = BRACKETS[type - 1]!;
      const asns = chunks(value.subarray(at + 2, end), size).map(numberOf);
      if (type === 2 && previous === 2) segments.push('|');
      segments.push(open + asns.join(type === 1 || type === 4 ? ',' : ' ') + close);
      [at, previous] = [end, type];
    }
    return segments.join(' ');
  },
});

const aggregator = (fixedBytes?: number): Codec => ({
  encode(text: string, asnBytes) {
    const [asn, address] = text.split(' ');
    return [unsigned(Number(asn), fixedBytes ?? asnBytes), ip(address!)];
  },
  decode: (value, asnBytes) =>
    `${numberOf(value.subarray(0, fixedBytes ?? asnBytes))} ${formatAddress(value.subarray(fixedBytes ?? asnBytes))}`,
});

const list = (size: number, item: Codec): Codec => ({
  encode: (items: never[]) => items.map((value) => item.encode(value, 4)),
  decode: (value) => chunks(value, size).map((part) => item.decode(part, 4)),
});

const fields = (size: number): Codec => ({
  encode: (text: string) => text.split(':').map((field) => unsigned(Number(field), size)),
  decode: (value) => chunks(value, size).map(numberOf).join(':'),
});

const integer = (size: number): Codec => ({ encode: (value) => unsigned(value, size), decode: numberOf });
const address: Codec = { encode: ip, decode: formatAddress };
const hexadecimal: Codec = { encode: (text) => text, decode: (value) => value.toString('hex') };

const KNOWN: readonly (readonly [name: keyof Attributes, flags: number, type: number, codec: Codec])[] = [
  ['origin', 0x40, 1, integer(1)],
  ['asPath', 0x40, 2, path()],
  ['nextHop', 0x40, 3, address],
  ['med', 0x80, 4, integer(4)],
  ['localPref', 0x40, 5, integer(4)],
  ['atomicAggregate', 0x40, 6, { encode: () => [], decode: () => true }],
  ['aggregator', 0xc0, 7, aggregator()],
  ['communities', 0xc0, 8, list(4, fields(2))],
  ['originatorId', 0x80, 9, address],
  ['clusterList', 0x80, 10, list(4, address)],
  ['extendedCommunities', 0xc0, 16, list(8, hexadecimal)],
  ['as4Path', 0xc0, 17, path(4)],
  ['as4Aggregator', 0xc0, 18, aggregator(4)],
  ['largeCommunities', 0xc0, 32, list(12, fields(4))],
];

/** Exactly what is given: nothing is added. */
export function encodeAttributes(attributes: Attributes, asnBytes = 4): Buffer {
  return bytes(
    KNOWN.filter(([name]) => attributes[name] !== undefined && attributes[name] !== false).map(
      ([name, flags, type, codec]) =>
        attribute(flags, type, codec.encode(attributes[name] as never, asnBytes)),
    ),
    (attributes.other ?? []).map(({ flags, type, value }) => attribute(flags, type, value)),
  );
}

export function splitAttributes(block: Buffer): RawAttribute[] {
  const found: RawAttribute[] = [];
  for (let at = 0; at < block.length;) {
    const [flags, type] = [block[at]!, block[at + 1]!];
    const start = at + (flags & EXTENDED_LENGTH ? 4 : 3);
    at = start + numberOf(block.subarray(at + 2, start));
    if (at > block.length) throw new Error(`attribute ${type} is cut short`);
    if (found.some((earlier) => earlier.type === type)) throw new Error(`attribute ${type} appears twice`);
    found.push({ flags: flags & ~EXTENDED_LENGTH, type, value: block.toString('hex', start, at) });
  }
  return found;
}

export function decodeAttributes(raws: readonly RawAttribute[], asnBytes = 4): Attributes {
  const attributes: Attributes = {};
  for (const raw of raws) {
    const known = KNOWN.find(([, flags, type]) => flags === raw.flags && type === raw.type);
    if (known) Object.assign(attributes, { [known[0]]: known[3].decode(bytes(raw.value), asnBytes) });
    else (attributes.other ??= []).push(raw);
  }
  return attributes;
}
