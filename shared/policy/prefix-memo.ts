import type { AttributePool } from '../rib/attribute-pool.ts';
import { grown } from '../rib/columns.ts';

/** A question about a route's prefix. Bits past the prefix's length may hold anything. */
export interface PrefixTest {
  has(key: DataView, at: number): boolean;
}

export const UNKNOWN = -1;

// A link is UNSET, the number of a question, or the complement of an outcome. Question n has links 2n and 2n + 1.
const UNSET = 0;
const ROOT = 0;
const NO_KEY = new DataView(new ArrayBuffer(0));

/**
 * What became of one set of attributes, as a tree of the questions that were asked about its prefixes. A further
 * prefix is only asked those questions, and the attributes are looked at again only if it answers them in a new way.
 */
export class PrefixMemo {
  readonly #tests: (PrefixTest | undefined)[] = [undefined];
  #links = new Int32Array(16);
  #questions = 0;
  #link = ROOT;
  #key: DataView = NO_KEY;
  #at = 0;

  /** The outcome if it is the same for every prefix, or else UNKNOWN. */
  get settled(): number {
    const root = this.#links[ROOT]!;
    return root < 0 ? ~root : UNKNOWN;
  }

  /** The outcome for the prefix. After UNKNOWN, work it out with `ask` and pass it to `keep`. */
  recall(key: DataView, at: number): number {
    let next = this.#links[ROOT]!;
    while (next > 0) next = this.#links[2 * next + (this.#tests[next]!.has(key, at) ? 1 : 0)]!;
    if (next !== UNSET) return ~next;
    this.#key = key;
    this.#at = at;
    this.#link = ROOT;
    return UNKNOWN;
  }

  ask(test: PrefixTest): boolean {
    let question = this.#links[this.#link]!;
    if (question === UNSET) {
      question = this.#links[this.#link] = ++this.#questions;
      if (2 * question + 1 >= this.#links.length) this.#links = grown(this.#links, 2 * question + 1);
      this.#tests[question] = test;
    }
    const answer = test.has(this.#key, this.#at);
    this.#link = 2 * question + (answer ? 1 : 0);
    return answer;
  }

  /** Takes over the caller's hold on the outcome, which is a set in a pool or NONE. */
  keep(outcome: number): number {
    this.#links[this.#link] = ~outcome;
    return outcome;
  }

  forget(pool: AttributePool): void {
    const links = this.#links;
    for (let link = 2 * this.#questions + 1; link >= ROOT; link--) {
      if (links[link]! < 0) pool.release(~links[link]!);
      links[link] = UNSET;
    }
    this.#questions = 0;
  }
}
