import { copyBytes } from '../net/bytes.ts';
import { grown, hashSeed, mix } from './columns.ts';
import { NONE } from './key-table.ts';

// A set is named by the index of its first word. These words lie before it.
const HOLDS = -3;
/** In a freed set, the next one of its size. */
const HASH = -2;
const LENGTH = -1;
const HEADER_WORDS = 3;

// A slot is a set's hash and its name, so that probing and growing never touch the sets themselves.
const SLOT_WORDS = 2;
const SLOT_HASH = 0;
const SLOT_ID = 1;

const EXACT_UP_TO_WORDS = 64;
const MAX_LOAD = 0.8;
const MAX_WORDS = 1 << 29;

/** Larger sets are rounded up to a power of two, so that freed space finds a new use. */
function wordsFor(length: number): number {
  const words = (length + 3) >> 2;
  return words <= EXACT_UP_TO_WORDS ? words : 1 << (32 - Math.clz32(words - 1));
}

function freeListFor(words: number): number {
  return words <= EXACT_UP_TO_WORDS ? words : EXACT_UP_TO_WORDS + 32 - Math.clz32(words);
}

/** Where the set's bytes start in `AttributePool.view`. */
export function startOf(id: number): number {
  return id << 2;
}

/** Byte strings, each stored once, named by an integer and counted by reference. */
export class AttributePool {
  size = 0;
  #words = new Int32Array(4096);
  /** Replaced when the pool grows: read it again after `intern`. */
  view = new DataView(this.#words.buffer);
  readonly #seed = hashSeed();
  readonly #freeLists = new Int32Array(EXACT_UP_TO_WORDS + 33);
  #slots = new Int32Array(512);
  #end = 0;

  /** Finds or adds a set. The caller holds it, and must release it. */
  intern(bytes: DataView, start: number, end: number): number {
    const length = end - start;
    let hash = this.#seed ^ length;
    let at = start;
    for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true));
    for (; at < end; at++) hash = mix(hash, bytes.getUint8(at));
    const slots = this.#slots;
    const mask = slots.length - SLOT_WORDS;
    let slot = hash & mask;
    for (let id; (id = slots[slot + SLOT_ID]!) !== NONE; slot = (slot + SLOT_WORDS) & mask) {
      if (slots[slot + SLOT_HASH] !== hash || this.#words[id + LENGTH] !== length) continue;
      if (!this.equals(startOf(id), bytes, start, end)) continue;
      this.#words[id + HOLDS]!++;
      return id;
    }
    const id = this.#add(slot, hash, length);
    copyBytes(bytes, start, end, this.view, startOf(id));
    return id;
  }

  endOf(id: number): number {
    return startOf(id) + this.#words[id + LENGTH]!;
  }

  /** Whether the pool's bytes from `at` on are the given ones. */
  equals(at: number, bytes: DataView, start: number, end: number): boolean {
    const view = this.view;
    for (; start + 4 <= end; start += 4, at += 4) {
      if (view.getInt32(at, true) !== bytes.getInt32(start, true)) return false;
    }
    for (; start < end; start++, at++) if (view.getUint8(at) !== bytes.getUint8(start)) return false;
    return true;
  }

  /** Like `release`, this ignores NONE. */
  hold(id: number): void {
    if (id !== NONE) this.#words[id + HOLDS]!++;
  }

  release(id: number): void {
    if (id !== NONE && --this.#words[id + HOLDS]! === 0) this.#remove(id);
  }

  #add(slot: number, hash: number, length: number): number {
    const id = this.#allocate(wordsFor(length));
    const words = this.#words;
    words[id + HOLDS] = 1;
    words[id + HASH] = hash;
    words[id + LENGTH] = length;
    this.#slots[slot + SLOT_HASH] = hash;
    this.#slots[slot + SLOT_ID] = id;
    if (++this.size * SLOT_WORDS > MAX_LOAD * this.#slots.length) this.#rehash();
    return id;
  }

  #allocate(size: number): number {
    const list = freeListFor(size);
    const reused = this.#freeLists[list]!;
    if (reused !== NONE) {
      this.#freeLists[list] = this.#words[reused + HASH]!;
      return reused;
    }
    const id = this.#end + HEADER_WORDS;
    if (id + size >= MAX_WORDS) throw new RangeError('a table holds at most 2 GiB of distinct attributes');
    if (id + size >= this.#words.length) {
      this.#words = grown(this.#words, id + size);
      this.view = new DataView(this.#words.buffer);
    }
    this.#end = id + size;
    return id;
  }

  /** Closes the gap by moving later slots back, so that churn leaves no tombstones behind. */
  #remove(id: number): void {
    const words = this.#words;
    const slots = this.#slots;
    const mask = slots.length - SLOT_WORDS;
    let gap = words[id + HASH]! & mask;
    while (slots[gap + SLOT_ID] !== id) gap = (gap + SLOT_WORDS) & mask;
    for (
      let slot = (gap + SLOT_WORDS) & mask;
      slots[slot + SLOT_ID] !== NONE;
      slot = (slot + SLOT_WORDS) & mask
    ) {
      if (((slot - (slots[slot + SLOT_HASH]! & mask)) & mask) < ((slot - gap) & mask)) continue;
      slots[gap + SLOT_HASH] = slots[slot + SLOT_HASH]!;
      slots[gap + SLOT_ID] = slots[slot + SLOT_ID]!;
      gap = slot;
    }
    slots[gap + SLOT_ID] = NONE;
    const list = freeListFor(wordsFor(words[id + LENGTH]!));
    words[id + HASH] = this.#freeLists[list]!;
    this.#freeLists[list] = id;
    this.size--;
  }

  #rehash(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(2 * old.length));
    const mask = slots.length - SLOT_WORDS;
    for (let from = 0; from < old.length; from += SLOT_WORDS) {
      if (old[from + SLOT_ID] === NONE) continue;
      let slot = old[from + SLOT_HASH]! & mask;
      while (slots[slot + SLOT_ID] !== NONE) slot = (slot + SLOT_WORDS) & mask;
      slots[slot + SLOT_HASH] = old[from + SLOT_HASH]!;
      slots[slot + SLOT_ID] = old[from + SLOT_ID]!;
    }
  }
}
