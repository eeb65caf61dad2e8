/**
 * The attributes of synthetic routes, and their fingerprints. This shares no code with the router's own attribute
 * handling, so that a fault there cannot hide by being made twice.
 */
import { MULTI_EXIT_DISC } from '../../shared/bgp/update/attribute.ts';
import { hashBytes } from './table.ts';

export const WELL_KNOWN = 0x40;
export const OPTIONAL_TRANSITIVE = 0xc0;

/** A changed route carries the large community STAMP_ASN:version:time, with the time in microseconds modulo 2^32. */
export const STAMP_ASN = 4_200_000_179;
export const STAMP_TIME_AT = 8;
export const STAMP_BYTES = 12;

/** 198.18.0.0/15 and 2001:2::/48 are set aside for benchmarks (RFC 2544, RFC 5180). */
const FIRST_IDENTIFIER = 0xc6120001;
const IPV6_NEXT_HOP_WORDS = [0x20010002, 0, 0];
const HOSTS_PER_SUBNET = 250;

/** A peer's router id, which is also its IPv4 next hop. It never ends in 0 or 255. */
export function identifierOf(peer: number): number {
  return FIRST_IDENTIFIER + 256 * Math.floor(peer / HOSTS_PER_SUBNET) + (peer % HOSTS_PER_SUBNET);
}

export function ipv6NextHopOf(peer: number): number[] {
  return [...IPV6_NEXT_HOP_WORDS, identifierOf(peer)];
}

export function wordBytes(words: readonly number[]): number[] {
  const bytes: number[] = [];
  for (const word of words) bytes.push(word >>> 24, (word >>> 16) & 0xff, (word >>> 8) & 0xff, word & 0xff);
  return bytes;
}

/** For values of at most 255 bytes. */
export function encodeAttribute(type: number, flags: number, value: readonly number[]): number[] {
  return [flags, type, value.length, ...value];
}

/**
 * A route's fingerprint is the sum of those of its attributes, so their order does not matter. Nor do the Partial and
 * Extended Length bits, which a router may set. A MULTI_EXIT_DISC of 0, which FRR adds, is the same as none
 * (RFC 4271 §9.1.2.2).
 */
export function fingerprintOf(
  type: number,
  flags: number,
  bytes: DataView,
  start: number,
  end: number,
): number {
  if (type === MULTI_EXIT_DISC && end - start === 4 && bytes.getUint32(start) === 0) return 0;
  return hashBytes(type | ((flags & OPTIONAL_TRANSITIVE) << 8), bytes, start, end);
}

const scratch = new DataView(new ArrayBuffer(16));

export function fingerprintOfWords(type: number, flags: number, words: readonly number[]): number {
  for (let n = 0; n < words.length; n++) scratch.setUint32(4 * n, words[n]!);
  return fingerprintOf(type, flags, scratch, 0, 4 * words.length);
}
