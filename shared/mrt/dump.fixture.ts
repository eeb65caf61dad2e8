/** Records built byte by byte from the layouts in RFC 6396, RFC 8050 and RFC 4271. */
import { Readable } from 'node:stream';
import { parseAddress } from '../net/address.ts';
import { bgpdumpText } from './bgpdump.ts';
import { readDump } from './reader.ts';

export const u16 = (n) => [(n >>> 8) & 0xff, n & 0xff];
export const u32 = (n) => [...u16(n >>> 16), ...u16(n)];
export const ip = (text) => [...parseAddress(text)];
const sized = (bytes) => [...u16(bytes.length), ...bytes];

export function record(type, subtype, body, seconds = 1000) {
  return Buffer.from([...u32(seconds), ...u16(type), ...u16(subtype), ...u32(body.length), ...body]);
}

/** `10.0.0.0/8`, or `10.0.0.0/8#7` with a path identifier. */
export function nlri(text) {
  const [address, length, pathId] = text.split(/[/#]/);
  return [
    ...(pathId ? u32(Number(pathId)) : []),
    Number(length),
    ...ip(address).slice(0, (Number(length) + 7) >> 3),
  ];
}

export function attribute(flags, type, value) {
  return value.length > 255 ? [flags | 0x10, type, ...sized(value)] : [flags, type, value.length, ...value];
}

/** Each segment is its type followed by its AS numbers. */
export const segments = (asn, ...list) =>
  list.flatMap(([type, ...asns]) => [type, asns.length, ...asns.flatMap(asn)]);

export const mpReach = (afi, safi, nextHop, prefixes) =>
  attribute(0x80, 14, [...u16(afi), safi, nextHop.length, ...nextHop, 0, ...prefixes]);
export const mpUnreach = (afi, safi, prefixes) => attribute(0x80, 15, [...u16(afi), safi, ...prefixes]);

/** ORIGIN IGP, a path of one sequence, and NEXT_HOP. */
export const basics = (asns, asn = u32, nextHop = '192.0.2.9') => [
  ...attribute(0x40, 1, [0]),
  ...attribute(0x40, 2, segments(asn, [2, ...asns])),
  ...attribute(0x40, 3, ip(nextHop)),
];

export const updateBody = ({ withdrawn = [], attributes = [], announced = [] }) => [
  ...sized(withdrawn),
  ...sized(attributes),
  ...announced,
];

export function update(parts) {
  const body = updateBody(parts);
  return [...Array(16).fill(0xff), ...u16(19 + body.length), 2, ...body];
}

export function bgp4mp(subtype, payload, { peer = '192.0.2.1', peerAs = 64500, microseconds, seconds } = {}) {
  const asn = [4, 5, 7, 9, 11].includes(subtype) ? u32 : u16;
  const [afi, local] = peer.includes(':') ? [2, '2001:db8::fe'] : [1, '192.0.2.254'];
  const body = [...asn(peerAs), ...asn(64999), 0, 0, ...u16(afi), ...ip(peer), ...ip(local), ...payload];
  if (microseconds === undefined) return record(16, subtype, body, seconds);
  return record(17, subtype, [...u32(microseconds), ...body], seconds);
}

export function tableDump(prefix, peer, peerAs, attributes) {
  const [address, length] = prefix.split('/');
  const head = [0, 0, 0, 0, ...ip(address), Number(length), 1, ...u32(5), ...ip(peer), ...u16(peerAs)];
  return record(12, peer.includes(':') ? 2 : 1, [...head, ...sized(attributes)]);
}

export function peerIndex(peers) {
  const entries = peers.flatMap(([address, asn]) => {
    const type = (address.includes(':') ? 1 : 0) | (asn > 0xffff ? 2 : 0);
    return [type, 1, 1, 1, 1, ...ip(address), ...(asn > 0xffff ? u32 : u16)(asn)];
  });
  return record(13, 1, [9, 9, 9, 9, ...sized([...Buffer.from('view')]), ...u16(peers.length), ...entries]);
}

/** Each entry is a peer index, attributes and, for the ADD-PATH subtypes, a path identifier. */
export function rib(subtype, prefix, entries) {
  const paths = entries.flatMap(([peer, attributes, pathId]) => [
    ...u16(peer),
    ...u32(5),
    ...(subtype >= 8 ? u32(pathId) : []),
    ...sized(attributes),
  ]);
  return record(13, subtype, [...u32(0), ...nlri(prefix), ...u16(entries.length), ...paths]);
}

/** What `mirrorball mrt` makes of these chunks. */
export async function print(...chunks) {
  const result = { text: '', warnings: [], error: undefined };
  try {
    const batches = readDump(Readable.from(chunks), (message) => result.warnings.push(message));
    for await (const text of bgpdumpText(batches)) result.text += text;
  } catch (error) {
    result.error = error;
  }
  return result;
}
