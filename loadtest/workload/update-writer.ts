/** Encodes what feeders send. */
import { HEADER_BYTES, MAX_MESSAGE_BYTES, UPDATE, writeHeader } from '../../shared/bgp/header.ts';
import {
  EXTENDED_LENGTH,
  LARGE_COMMUNITIES,
  LOCAL_PREF,
  MP_REACH_NLRI,
  MP_UNREACH_NLRI,
  NEXT_HOP,
  OPTIONAL,
} from '../../shared/bgp/update/attribute.ts';
import { copyBytes, viewOf } from '../../shared/net/bytes.ts';
import { type Family, IPV4_UNICAST } from '../../shared/net/family.ts';
import { identifierOf, ipv6NextHopOf, OPTIONAL_TRANSITIVE, STAMP_ASN, WELL_KNOWN } from './attributes.ts';
import { type Change, localPrefOf, type Offers } from './offers.ts';

const IPV6_BYTES = 16;

export class UpdateWriter {
  readonly #offers: Offers;
  #bytes = new Uint8Array(2 * MAX_MESSAGE_BYTES);
  #out = viewOf(this.#bytes);
  #at = 0;
  #messageStart = 0;

  constructor(offers: Offers) {
    this.#offers = offers;
  }

  /** Every route of a feeder, as it stands now. */
  announcements(feeder: number): Uint8Array {
    const offers = this.#offers;
    offers.forEachGroup(feeder, (first, end, rank) => {
      while (first < end) {
        const version = offers.versionOf(first, rank);
        let runEnd = first + 1;
        while (runEnd < end && offers.versionOf(runEnd, rank) === version) runEnd++;
        first = this.#announce({ prefix: first, rank, version }, runEnd, 0);
      }
    });
    return this.#take();
  }

  withdrawals(feeder: number): Uint8Array {
    this.#offers.forEachGroup(feeder, (first, end) => {
      while (first < end) first = this.#withdraw(first, end);
    });
    return this.#take();
  }

  change(change: Change, sentAtMicroseconds: number): Uint8Array {
    this.#announce(change, change.prefix + 1, sentAtMicroseconds);
    return this.#take();
  }

  /** Writes one UPDATE, and returns the first prefix that did not fit. */
  #announce({ prefix, rank, version }: Change, end: number, time: number): number {
    const { table } = this.#offers;
    const family = table.familyOf(prefix);
    const set = table.setOf(prefix, rank);
    const feeder = this.#offers.feederOf(prefix, rank);
    this.#begin();
    this.#short(0);
    const attributesLength = this.#short(0);
    const { bytes, starts } = table.attributes;
    this.#at = copyBytes(bytes, starts[set]!, starts[set + 1]!, this.#out, this.#at);
    this.#attribute(LOCAL_PREF, WELL_KNOWN, [localPrefOf(rank)]);
    if (version !== 0) this.#attribute(LARGE_COMMUNITIES, OPTIONAL_TRANSITIVE, [STAMP_ASN, version, time]);
    if (family === IPV4_UNICAST) {
      this.#attribute(NEXT_HOP, WELL_KNOWN, [identifierOf(feeder)]);
      this.#setLength(attributesLength);
      return this.#finish(prefix, end, []);
    }
    const reachLength = this.#multiprotocol(MP_REACH_NLRI, family);
    this.#byte(IPV6_BYTES);
    this.#words(ipv6NextHopOf(feeder));
    this.#byte(0);
    return this.#finish(prefix, end, [reachLength, attributesLength]);
  }

  #withdraw(prefix: number, end: number): number {
    const family = this.#offers.table.familyOf(prefix);
    this.#begin();
    const withdrawnLength = this.#short(0);
    if (family !== IPV4_UNICAST) {
      const attributesLength = this.#short(0);
      return this.#finish(prefix, end, [this.#multiprotocol(MP_UNREACH_NLRI, family), attributesLength]);
    }
    const next = this.#finish(prefix, end, [withdrawnLength]);
    this.#short(0);
    writeHeader(this.#out, this.#messageStart, this.#at, UPDATE);
    return next;
  }

  #begin(): void {
    if (this.#at + MAX_MESSAGE_BYTES > this.#bytes.length) {
      const larger = new Uint8Array(2 * this.#bytes.length);
      larger.set(this.#bytes);
      [this.#bytes, this.#out] = [larger, viewOf(larger)];
    }
    this.#messageStart = this.#at;
    this.#at += HEADER_BYTES;
  }

  /** Appends the keys that fit, and fills in the length fields that cover them. */
  #finish(prefix: number, end: number, lengthFields: readonly number[]): number {
    const { bytes, starts } = this.#offers.table.keys;
    const room = this.#messageStart + MAX_MESSAGE_BYTES - 2 - this.#at;
    let next = prefix + 1;
    while (next < end && starts[next + 1]! - starts[prefix]! <= room) next++;
    this.#at = copyBytes(bytes, starts[prefix]!, starts[next]!, this.#out, this.#at);
    for (const field of lengthFields) this.#setLength(field);
    writeHeader(this.#out, this.#messageStart, this.#at, UPDATE);
    return next;
  }

  #multiprotocol(type: number, { afi, safi }: Family): number {
    this.#byte(OPTIONAL | EXTENDED_LENGTH);
    this.#byte(type);
    const length = this.#short(0);
    this.#short(afi);
    this.#byte(safi);
    return length;
  }

  #attribute(type: number, flags: number, words: readonly number[]): void {
    this.#byte(flags);
    this.#byte(type);
    this.#byte(4 * words.length);
    this.#words(words);
  }

  #words(words: readonly number[]): void {
    for (const word of words) {
      this.#out.setUint32(this.#at, word);
      this.#at += 4;
    }
  }

  /** Returns where it wrote. */
  #short(value: number): number {
    this.#out.setUint16(this.#at, value);
    return (this.#at += 2) - 2;
  }

  #byte(value: number): void {
    this.#bytes[this.#at++] = value;
  }

  #setLength(field: number): void {
    this.#out.setUint16(field, this.#at - field - 2);
  }

  #take(): Uint8Array {
    const written = Buffer.from(this.#bytes.subarray(0, this.#at));
    this.#at = 0;
    return written;
  }
}
