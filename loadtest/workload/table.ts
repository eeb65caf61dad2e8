import { copyBytes, viewOf } from '../../shared/net/bytes.ts';
import { FAMILIES, type Family, formatKey } from '../../shared/net/family.ts';

const NONE = -1;

/** Byte strings laid end to end, and numbered from 0. */
class Strings {
  bytes: DataView = new DataView(new ArrayBuffer(1024));
  starts = new Uint32Array(1024);
  count = 0;

  push(string: DataView, start: number, end: number): void {
    const at = this.starts[this.count]!;
    if (at + end - start > this.bytes.byteLength) {
      const larger = new Uint8Array(2 * (at + end - start));
      larger.set(new Uint8Array(this.bytes.buffer));
      this.bytes = viewOf(larger);
    }
    if (++this.count === this.starts.length) {
      const larger = new Uint32Array(2 * this.count);
      larger.set(this.starts);
      this.starts = larger;
    }
    this.starts[this.count] = copyBytes(string, start, end, this.bytes, at);
  }
}

export function hashBytes(seed: number, bytes: DataView, at: number, end: number): number {
  let hash = Math.imul(seed ^ ((end - at) << 16), 0x9e3779b1);
  for (; at < end; at += at + 4 <= end ? 4 : 1) {
    const word = at + 4 <= end ? bytes.getInt32(at) : bytes.getUint8(at);
    hash = Math.imul(hash ^ word, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return hash;
}

/** Numbered prefixes, in groups: runs of prefixes of one family that share their attributes. */
export class Table {
  /** Of each prefix, its NLRI. */
  readonly keys = new Strings();
  /** Encoded attributes, without those that depend on the feeder. A group has one such set or several. */
  readonly attributes = new Strings();
  readonly #groupEnds: number[] = [];
  readonly #firstSets: number[] = [0];
  readonly #groupOf: Uint32Array;
  readonly #familyOf: Uint8Array;
  readonly #slots: Int32Array;

  constructor(capacity: number) {
    this.#groupOf = new Uint32Array(capacity);
    this.#familyOf = new Uint8Array(capacity);
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * capacity + 2))).fill(NONE);
  }

  get size(): number {
    return this.keys.count;
  }

  get groups(): number {
    return this.#groupEnds.length;
  }

  /** Adds a prefix to the open group, unless the table has it. */
  add(family: Family, key: DataView, start: number, end: number): boolean {
    const slot = this.#slotOf(family, key, start, end);
    if (this.#slots[slot] !== NONE) return false;
    this.#slots[slot] = this.size;
    this.#groupOf[this.size] = this.groups;
    this.#familyOf[this.size] = family.index;
    this.keys.push(key, start, end);
    return true;
  }

  /** Makes a group of the prefixes that were added since the last one. */
  closeGroup(sets: readonly Uint8Array[]): void {
    if (this.size === this.firstOf(this.groups)) return;
    for (const set of sets) this.attributes.push(viewOf(set), 0, set.length);
    this.#firstSets.push(this.attributes.count);
    this.#groupEnds.push(this.size);
  }

  /** The number of a prefix, or -1. Routers mostly keep our order, so a good guess saves the hashing. */
  find(family: Family, key: DataView, start: number, end: number, guess: number): number {
    if (guess < this.size && this.#matches(guess, family, key, start, end)) return guess;
    return this.#slots[this.#slotOf(family, key, start, end)]!;
  }

  /** The first prefix of a group, which is also where the group before it ends. */
  firstOf(group: number): number {
    return group === 0 ? 0 : this.#groupEnds[group - 1]!;
  }

  /** The attribute set of a prefix's path. Where a group has more paths than sets, the sets repeat. */
  setOf(prefix: number, rank: number): number {
    const group = this.groupOf(prefix);
    const first = this.#firstSets[group]!;
    return first + (rank % (this.#firstSets[group + 1]! - first));
  }

  groupOf(prefix: number): number {
    return this.#groupOf[prefix]!;
  }

  familyOf(prefix: number): Family {
    return FAMILIES[this.#familyOf[prefix]!]!;
  }

  format(prefix: number): string {
    const { bytes, starts } = this.keys;
    return formatKey(
      this.familyOf(prefix),
      new Uint8Array(bytes.buffer).subarray(starts[prefix], starts[prefix + 1]),
    );
  }

  #slotOf(family: Family, key: DataView, start: number, end: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = hashBytes(family.index, key, start, end) & mask; ; slot = (slot + 1) & mask) {
      const prefix = this.#slots[slot]!;
      if (prefix === NONE || this.#matches(prefix, family, key, start, end)) return slot;
    }
  }

  /** A key starts with its length, so keys of different sizes differ in their first byte. */
  #matches(prefix: number, family: Family, key: DataView, start: number, end: number): boolean {
    const { bytes, starts } = this.keys;
    for (let at = starts[prefix]!; start < end; at++, start++) {
      if (bytes.getUint8(at) !== key.getUint8(start)) return false;
    }
    return this.#familyOf[prefix] === family.index;
  }
}
