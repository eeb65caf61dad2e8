import { RANGE_BYTES, type PrefixRanges } from '../config/policy-model.ts';
import { viewOf } from '../net/bytes.ts';
import type { Family } from '../net/family.ts';
import type { PrefixTest } from './prefix-memo.ts';

// After a record's address.
const LENGTH = 0;
const LEAST = 1;
const GREATEST = 2;

const NO_RECORD = -1;
const MAX_INDEX_BITS = 20;

/**
 * The prefix ranges of one family. The last record that sorts at or before a prefix lies inside every record that
 * holds the prefix, so a search finds that one and walks outward.
 */
export class PrefixSet implements PrefixTest {
  readonly #records: DataView;
  readonly #addressBytes: number;
  readonly #size: number;
  /** For each record, the nearest earlier one that holds it. */
  readonly #outer: Int32Array;
  /** By the leading bits of an address: how many records have lower ones. */
  readonly #index: Int32Array;
  readonly #shift: number;
  readonly #sought = new Int32Array(4);

  constructor(ranges: PrefixRanges, { addressBytes }: Family) {
    this.#records = viewOf(Buffer.from(addressBytes === 4 ? ranges.ipv4 : ranges.ipv6, 'base64'));
    this.#addressBytes = addressBytes;
    this.#size = addressBytes + RANGE_BYTES;
    const count = this.#records.byteLength / this.#size;
    this.#shift = Math.max(32 - MAX_INDEX_BITS, Math.clz32(count | 1));
    this.#outer = new Int32Array(count);
    this.#index = new Int32Array(2 ** (32 - this.#shift) + 1);
    for (let record = 0; record < count; record++) this.#enter(record);
    for (let n = 1; n < this.#index.length; n++) this.#index[n]! += this.#index[n - 1]!;
  }

  has(key: DataView, at: number): boolean {
    const length = key.getUint8(at);
    this.#load(key, at + 1, length);
    const bucket = this.#sought[0]! >>> this.#shift;
    let low = this.#index[bucket]!;
    let high = this.#index[bucket + 1]!;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#isAfterSought(middle)) high = middle;
      else low = middle + 1;
    }
    for (let record = low - 1; record !== NO_RECORD; record = this.#outer[record]!) {
      if (
        length >= this.#field(record, LEAST) &&
        length <= this.#field(record, GREATEST) &&
        this.#holdsSought(record)
      )
        return true;
    }
    return false;
  }

  #enter(record: number): void {
    this.#load(this.#records, record * this.#size, this.#field(record, LENGTH));
    let outer = record - 1;
    while (outer !== NO_RECORD && !this.#holdsSought(outer)) outer = this.#outer[outer]!;
    this.#outer[record] = outer;
    this.#index[(this.#sought[0]! >>> this.#shift) + 1]!++;
  }

  #field(record: number, field: number): number {
    return this.#records.getUint8(record * this.#size + this.#addressBytes + field);
  }

  #load(bytes: DataView, at: number, bits: number): void {
    for (let word = 0; 4 * word < this.#addressBytes; word++, bits -= 32) {
      let value = 0;
      for (let shift = 24; shift >= 0 && 24 - shift < bits; shift -= 8)
        value |= bytes.getUint8(at++) << shift;
      this.#sought[word] = bits < 32 ? value & (-1 << (32 - bits)) : value;
    }
  }

  #isAfterSought(record: number): boolean {
    for (let word = 0; 4 * word < this.#addressBytes; word++) {
      const value = this.#records.getInt32(record * this.#size + 4 * word);
      if (value !== this.#sought[word]) return value >>> 0 > this.#sought[word]! >>> 0;
    }
    return false;
  }

  #holdsSought(record: number): boolean {
    for (let word = 0, bits = this.#field(record, LENGTH); bits > 0; word++, bits -= 32) {
      const difference = this.#records.getInt32(record * this.#size + 4 * word) ^ this.#sought[word]!;
      if (Math.clz32(difference) < Math.min(32, bits)) return false;
    }
    return true;
  }
}
