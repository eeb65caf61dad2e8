import { keyEnd, type Family } from '../net/family.ts';
import { grown, hashSeed, mix } from './columns.ts';
import { bucketOf } from './slice.ts';

/** No key, row or attribute set has this number. */
export const NONE = 0;

// A slot holds a key's number and a few bits of its hash, so that most probes need not look at the key.
const ID_BITS = 26;
const ID_MASK = (1 << ID_BITS) - 1;
export const MAX_PREFIXES = ID_MASK;

// An entry is a count of holders, a value for the table's owner, and the key in whole words.
const HOLDS = 0;
const VALUE = 1;
const KEY = 2;

/** Gives each prefix of one family a small number, for as long as something holds it. */
export class KeyTable {
  size = 0;
  /** Every number in use is below this. */
  end = 1;
  readonly #family: Family;
  readonly #words: number;
  readonly #stride: number;
  readonly #seed = hashSeed();
  readonly #sought: Int32Array;
  #entries = new Int32Array(1024);
  #buckets = new Uint16Array(256);
  #slots = new Int32Array(256);
  #free = NONE;
  #lastFound = NONE;

  constructor(family: Family) {
    this.#family = family;
    this.#words = (family.maxKeyBytes + 3) >> 2;
    this.#stride = KEY + this.#words;
    this.#sought = new Int32Array(this.#words);
  }

  /** The key at `at` must be valid. Bits past its length are ignored. */
  find(bytes: DataView, at: number): number {
    const hash = this.#load(bytes, at);
    if (this.#followsLast()) return ++this.#lastFound;
    return (this.#lastFound = this.#slots[this.#probe(hash)]! & ID_MASK);
  }

  /** Finds or adds a key. A new one must be held at once. */
  intern(bytes: DataView, at: number): number {
    const hash = this.#load(bytes, at);
    if (this.#followsLast()) return ++this.#lastFound;
    const slot = this.#probe(hash);
    const found = this.#slots[slot]!;
    if (found !== NONE) return (this.#lastFound = found & ID_MASK);
    const id = (this.#lastFound = this.#allocate());
    const entries = this.#entries;
    const entry = id * this.#stride;
    entries[entry + VALUE] = NONE;
    for (let word = 0; word < this.#words; word++) entries[entry + KEY + word] = this.#sought[word]!;
    this.#buckets[id] = bucketOf(this.#family, bytes, at);
    this.#slots[slot] = (hash & ~ID_MASK) | id;
    if (++this.size * 3 > this.#slots.length * 2) this.#rehash();
    return id;
  }

  has(id: number): boolean {
    return this.#entries[id * this.#stride + HOLDS] !== 0;
  }

  hold(id: number): void {
    this.#entries[id * this.#stride + HOLDS]!++;
  }

  release(id: number): void {
    if (--this.#entries[id * this.#stride + HOLDS]! > 0) return;
    this.#vacate(id);
    this.setValue(id, this.#free);
    this.#free = id;
    this.size--;
  }

  value(id: number): number {
    return this.#entries[id * this.#stride + VALUE]!;
  }

  setValue(id: number, value: number): void {
    this.#entries[id * this.#stride + VALUE] = value;
  }

  bucket(id: number): number {
    return this.#buckets[id]!;
  }

  /** Writes the key and returns where it ends. Up to `maxKeyBytes + 3` bytes are overwritten. */
  write(id: number, out: DataView, at: number): number {
    const key = id * this.#stride + KEY;
    for (let word = 0; word < this.#words; word++) out.setInt32(at + 4 * word, this.#entries[key + word]!);
    return keyEnd(this.#family, out, at);
  }

  bytes(id: number): Uint8Array {
    const key = new Uint8Array(4 * this.#words);
    return key.subarray(0, this.write(id, new DataView(key.buffer), 0));
  }

  /** Reads a key into `#sought`, and returns its hash. */
  #load(bytes: DataView, at: number): number {
    let hash = this.#seed;
    let bits = this.#family.keyBits(bytes, at);
    for (let word = 0; word < this.#words; word++, at += 4, bits -= 32) {
      let value = 0;
      if (bits > 24) value = bytes.getInt32(at);
      else if (bits > 16) value = (bytes.getUint16(at) << 16) | (bytes.getUint8(at + 2) << 8);
      else if (bits > 8) value = bytes.getUint16(at) << 16;
      else if (bits > 0) value = bytes.getUint8(at) << 24;
      if (bits < 32) value &= -1 << (32 - bits);
      this.#sought[word] = value;
      hash = mix(hash, value);
    }
    return hash;
  }

  /**
   * Keys mostly come again in the order in which they first came: feeds walk their tables in that order, and routers
   * pass on a table much as they got it. Trying the next entry first saves a cache miss in the slots.
   */
  #followsLast(): boolean {
    const id = this.#lastFound + 1;
    return id < this.end && this.#isSought(id) && this.has(id);
  }

  /** The slot that holds `#sought`, or the empty one where it belongs. */
  #probe(hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const held = slots[slot]!;
      if (held === NONE || (((held ^ hash) & ~ID_MASK) === 0 && this.#isSought(held & ID_MASK))) return slot;
    }
  }

  #isSought(id: number): boolean {
    const key = id * this.#stride + KEY;
    for (let word = 0; word < this.#words; word++) {
      if (this.#entries[key + word] !== this.#sought[word]) return false;
    }
    return true;
  }

  #hashOf(id: number): number {
    const key = id * this.#stride + KEY;
    let hash = this.#seed;
    for (let word = 0; word < this.#words; word++) hash = mix(hash, this.#entries[key + word]!);
    return hash;
  }

  #allocate(): number {
    const reused = this.#free;
    if (reused !== NONE) {
      this.#free = this.value(reused);
      return reused;
    }
    if (this.end > MAX_PREFIXES) throw new RangeError(`a table holds at most ${MAX_PREFIXES} prefixes`);
    const id = this.end++;
    if (this.end * this.#stride > this.#entries.length)
      this.#entries = grown(this.#entries, this.end * this.#stride);
    if (id >= this.#buckets.length) this.#buckets = grown(this.#buckets, id);
    return id;
  }

  /** Closes the gap by moving later keys back, so that churn leaves no tombstones behind. */
  #vacate(id: number): void {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let gap = this.#hashOf(id) & mask;
    while ((slots[gap]! & ID_MASK) !== id) gap = (gap + 1) & mask;
    for (let slot = (gap + 1) & mask; slots[slot] !== NONE; slot = (slot + 1) & mask) {
      const home = this.#hashOf(slots[slot]! & ID_MASK) & mask;
      if (((slot - home) & mask) < ((slot - gap) & mask)) continue;
      slots[gap] = slots[slot]!;
      gap = slot;
    }
    slots[gap] = NONE;
  }

  /** The table is at its largest yet, so every number below `end` is in use. */
  #rehash(): void {
    const slots = (this.#slots = new Int32Array(this.#slots.length * 2));
    const mask = slots.length - 1;
    for (let id = 1; id < this.end; id++) {
      const hash = this.#hashOf(id);
      let slot = hash & mask;
      while (slots[slot] !== NONE) slot = (slot + 1) & mask;
      slots[slot] = (hash & ~ID_MASK) | id;
    }
  }
}
