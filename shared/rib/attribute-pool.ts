import { copyBytes } from '../net/bytes.ts';
import { grown, hashSeed, mix } from './columns.ts';
import { NONE } from './key-table.ts';

// A set is named by the index of its first word. These words lie before it.
const HOLDS = -4;
const NEXT = -3;
const HASH = -2;
const LENGTH = -1;
const HEADER_WORDS = 4;

const EXACT_UP_TO_WORDS = 64;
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
  #chains = new Int32Array(256);
  #end = 0;

  /** Finds or adds a set. The caller holds it, and must release it. */
  intern(bytes: DataView, start: number, end: number): number {
    const length = end - start;
    let hash = this.#seed ^ length;
    let at = start;
    for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true));
    for (; at < end; at++) hash = mix(hash, bytes.getUint8(at));
    const words = this.#words;
    for (let id = this.#chains[hash & (this.#chains.length - 1)]!; id !== NONE; id = words[id + NEXT]!) {
      if (
        words[id + HASH] === hash &&
        words[id + LENGTH] === length &&
        this.equals(startOf(id), bytes, start, end)
      ) {
        words[id + HOLDS]!++;
        return id;
      }
    }
    const id = this.#add(hash, length);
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

  #add(hash: number, length: number): number {
    if (++this.size > this.#chains.length) this.#rehash();
    const id = this.#allocate(wordsFor(length));
    const words = this.#words;
    const chain = hash & (this.#chains.length - 1);
    words[id + HOLDS] = 1;
    words[id + NEXT] = this.#chains[chain]!;
    words[id + HASH] = hash;
    words[id + LENGTH] = length;
    this.#chains[chain] = id;
    return id;
  }

  #allocate(size: number): number {
    const list = freeListFor(size);
    const reused = this.#freeLists[list]!;
    if (reused !== NONE) {
      this.#freeLists[list] = this.#words[reused + NEXT]!;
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

  #remove(id: number): void {
    const words = this.#words;
    const chain = words[id + HASH]! & (this.#chains.length - 1);
    let before = this.#chains[chain]!;
    if (before === id) this.#chains[chain] = words[id + NEXT]!;
    else {
      while (words[before + NEXT] !== id) before = words[before + NEXT]!;
      words[before + NEXT] = words[id + NEXT]!;
    }
    const list = freeListFor(wordsFor(words[id + LENGTH]!));
    words[id + NEXT] = this.#freeLists[list]!;
    this.#freeLists[list] = id;
    this.size--;
  }

  /** Walks the sets in memory order, which is several times faster than following the chains. */
  #rehash(): void {
    const words = this.#words;
    const chains = (this.#chains = new Int32Array(this.#chains.length * 4));
    for (let id = HEADER_WORDS; id <= this.#end; id += wordsFor(words[id + LENGTH]!) + HEADER_WORDS) {
      if (words[id + HOLDS] === 0) continue;
      const chain = words[id + HASH]! & (chains.length - 1);
      words[id + NEXT] = chains[chain]!;
      chains[chain] = id;
    }
  }
}
