import { grown } from './columns.ts';

/** A set of small integers, at one bit each. */
export class BitSet {
  #words = new Int32Array(0);

  has(member: number): boolean {
    const at = member >> 5;
    return at < this.#words.length && (this.#words[at]! & (1 << member)) !== 0;
  }

  /** Returns whether the member is new. */
  add(member: number): boolean {
    const at = member >> 5;
    if (at >= this.#words.length) this.#words = grown(this.#words, at);
    const word = this.#words[at]!;
    this.#words[at] = word | (1 << member);
    return (word & (1 << member)) === 0;
  }

  /** Returns whether it was a member. */
  delete(member: number): boolean {
    if (!this.has(member)) return false;
    this.#words[member >> 5]! &= ~(1 << member);
    return true;
  }

  /** The least member from `from` on, or -1. */
  next(from: number): number {
    const words = this.#words;
    for (let at = from >> 5, mask = -1 << from; at < words.length; at++, mask = -1) {
      const word = words[at]! & mask;
      if (word !== 0) return (at << 5) + lowestBit(word);
    }
    return -1;
  }

  /** The least member from `from` on that lies in the same group of 32, or -1. */
  nextNearby(from: number): number {
    const at = from >> 5;
    const word = at < this.#words.length ? this.#words[at]! & (-1 << from) : 0;
    return word === 0 ? -1 : (at << 5) + lowestBit(word);
  }
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}
