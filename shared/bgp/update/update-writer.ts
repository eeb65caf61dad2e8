import { copyBytes } from '../../net/bytes.ts';
import { IPV4_UNICAST, type Family } from '../../net/family.ts';
import type { KeyTable } from '../../rib/key-table.ts';
import { encodeMessage, HEADER_BYTES, MAX_EXTENDED_MESSAGE_BYTES, UPDATE, writeHeader } from '../header.ts';
import { attributesOf, MP_NEXT_HOP_AT } from './advertisement.ts';
import { EXTENDED_LENGTH, MP_REACH_NLRI, MP_UNREACH_NLRI, OPTIONAL } from './attribute.ts';

/** How one group of peers is sent the routes of one family. */
export interface Framing {
  readonly family: Family;
  readonly maxMessageBytes: number;
  readonly addPath: boolean;
}

const WITHDRAWN_LENGTH_AT = HEADER_BYTES;
const ATTRIBUTES_LENGTH_AT = HEADER_BYTES + 2;
const ATTRIBUTES_AT = HEADER_BYTES + 4;
/** The attribute's shorter header, the family, the next hop's length and the reserved byte. */
const MP_REACH_OVERHEAD = 3 + 3 + 1 + 1;
const MESSAGE_ROOM = 2 * MAX_EXTENDED_MESSAGE_BYTES;

/** How long a prefix may be, in bytes, to fit in a message beside the advertisement. */
export function roomForPrefix(advertisement: DataView, start: number, end: number, framing: Framing): number {
  const multiprotocol = attributesOf(advertisement, start) > start + MP_NEXT_HOP_AT;
  const attributes = end - start - MP_NEXT_HOP_AT + (multiprotocol ? MP_REACH_OVERHEAD : 0);
  return framing.maxMessageBytes - ATTRIBUTES_AT - attributes - (framing.addPath ? 4 : 0);
}

/** RFC 4724 §2. */
export function encodeEndOfRib(family: Family): Uint8Array {
  if (family === IPV4_UNICAST) return encodeMessage(UPDATE, [0, 0, 0, 0]);
  return encodeMessage(UPDATE, [
    0,
    0,
    0,
    6,
    OPTIONAL,
    MP_UNREACH_NLRI,
    3,
    family.afi >> 8,
    family.afi & 0xff,
    family.safi,
  ]);
}

/** Packs prefixes into as few UPDATE messages as will hold them. A multiprotocol attribute goes first (RFC 7606 §5.1). */
export class UpdateWriter {
  /** The bytes of the finished messages, and of the open one so far. */
  size = 0;
  #bytes = new Uint8Array(4 * MESSAGE_ROOM);
  #out = new DataView(this.#bytes.buffer);
  #framing!: Framing;
  /** Undefined while withdrawing. */
  #advertisement: DataView | undefined;
  #nextHopAt = 0;
  #attributesAt = 0;
  #end = 0;
  #multiprotocol = false;
  #messageAt = 0;
  /** Prefixes may reach up to here. */
  #limit = 0;
  #prefixesAt = 0;

  beginWithdrawals(framing: Framing): void {
    this.#framing = framing;
    this.#advertisement = undefined;
    this.#multiprotocol = framing.family !== IPV4_UNICAST;
    this.#attributesAt = this.#end = 0;
    this.#open();
  }

  beginAnnouncements(framing: Framing, advertisement: DataView, start: number, end: number): void {
    this.#framing = framing;
    this.#advertisement = advertisement;
    this.#nextHopAt = start + MP_NEXT_HOP_AT;
    this.#attributesAt = attributesOf(advertisement, start);
    this.#end = end;
    this.#multiprotocol = this.#attributesAt > this.#nextHopAt;
    this.#open();
  }

  /** The prefix must be within `roomForPrefix`. */
  add(prefixes: KeyTable, prefix: number, pathId: number): void {
    let end = this.#writePrefix(prefixes, prefix, pathId);
    if (end > this.#limit && this.size > this.#prefixesAt) {
      this.end();
      this.#open();
      end = this.#writePrefix(prefixes, prefix, pathId);
    }
    this.size = end;
  }

  /** Finishes the open message. */
  end(): void {
    const out = this.#out;
    const start = this.#messageAt;
    if (this.#multiprotocol) {
      out.setUint16(start + ATTRIBUTES_AT + 2, this.size - (start + ATTRIBUTES_AT + 4));
      if (this.size > this.#limit) this.#shortenHeader(start + ATTRIBUTES_AT);
      if (this.#advertisement)
        this.size = copyBytes(this.#advertisement, this.#attributesAt, this.#end, out, this.size);
      out.setUint16(start + ATTRIBUTES_LENGTH_AT, this.size - (start + ATTRIBUTES_AT));
    } else if (!this.#advertisement) {
      out.setUint16(start + WITHDRAWN_LENGTH_AT, this.size - (start + WITHDRAWN_LENGTH_AT + 2));
      out.setUint16(this.size, 0);
      this.size += 2;
    }
    writeHeader(out, start, this.size, UPDATE);
  }

  /** A copy of the finished messages, which the writer then forgets. */
  take(): Uint8Array {
    const messages = Buffer.allocUnsafe(this.size);
    messages.set(this.#bytes.subarray(0, this.size));
    this.size = 0;
    return messages;
  }

  #writePrefix(prefixes: KeyTable, prefix: number, pathId: number): number {
    if (!this.#framing.addPath) return prefixes.write(prefix, this.#out, this.size);
    this.#out.setInt32(this.size, pathId);
    return prefixes.write(prefix, this.#out, this.size + 4);
  }

  #open(): void {
    if (this.size + MESSAGE_ROOM > this.#bytes.length) this.#grow();
    const out = this.#out;
    const start = (this.#messageAt = this.size);
    const attributeBytes = this.#end - this.#attributesAt;
    this.#limit = start + this.#framing.maxMessageBytes;
    out.setUint16(start + WITHDRAWN_LENGTH_AT, 0);
    if (this.#multiprotocol) {
      this.#limit -= attributeBytes;
      this.size = this.#openMultiprotocol(start + ATTRIBUTES_AT);
    } else if (this.#advertisement) {
      out.setUint16(start + ATTRIBUTES_LENGTH_AT, attributeBytes);
      this.size = copyBytes(this.#advertisement, this.#attributesAt, this.#end, out, start + ATTRIBUTES_AT);
    } else {
      this.#limit -= 2;
      this.size = start + WITHDRAWN_LENGTH_AT + 2;
    }
    this.#prefixesAt = this.size;
  }

  #openMultiprotocol(at: number): number {
    const out = this.#out;
    out.setUint8(at, OPTIONAL | EXTENDED_LENGTH);
    out.setUint8(at + 1, this.#advertisement ? MP_REACH_NLRI : MP_UNREACH_NLRI);
    out.setUint16(at + 4, this.#framing.family.afi);
    out.setUint8(at + 6, this.#framing.family.safi);
    if (!this.#advertisement) return at + 7;
    out.setUint8(at + 7, this.#attributesAt - this.#nextHopAt);
    at = copyBytes(this.#advertisement, this.#nextHopAt, this.#attributesAt, out, at + 8);
    out.setUint8(at, 0);
    return at + 1;
  }

  /** Saves the byte that a lone prefix may need. */
  #shortenHeader(attribute: number): void {
    this.#bytes[attribute] = OPTIONAL;
    this.#bytes.copyWithin(attribute + 2, attribute + 3, this.size--);
  }

  #grow(): void {
    const larger = new Uint8Array(2 * this.#bytes.length);
    larger.set(this.#bytes.subarray(0, this.size));
    this.#bytes = larger;
    this.#out = new DataView(larger.buffer);
  }
}
