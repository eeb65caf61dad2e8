import { MAX_PATTERN_SIZE, sizeOf } from '../config/filters/pattern-size.ts';
import type { PathPattern } from '../config/policy-model.ts';

/** The state after a match, which no further input leaves. */
export const MATCHED = 0;

const UNBUILT = -1;
const MAX_STATES = 1024;
/** In transitions, and in nodes over all states. */
const MAX_TABLE = 1 << 18;

// The ends of a path are read as two letters that no AS number is.
const START = -2;
const END = -1;

/** A node of the nondeterministic automaton. It reads one letter, or without `reads` leads on at once. */
interface Node {
  readonly reads?: (letter: number) => boolean;
  readonly next: number[];
}

const FINAL_NODE = 0;

/**
 * Finds any of some patterns in a path, in time linear in its length. States of the deterministic automaton are
 * built as paths need them; when there are too many, all are forgotten. Only the state last returned is valid.
 */
export class PathMatcher {
  readonly #nodes: Node[] = [{ next: [] }];
  readonly #entry: number;
  /** Ascending. The letters from one bound up to the next form a class, which no node tells apart. */
  readonly #bounds: Float64Array;
  readonly #capacity: number;
  #transitions: Int32Array = new Int32Array(0);
  readonly #states: (readonly number[])[] = [[]];
  readonly #stateOf = new Map<string, number>();
  #storedNodes = 0;
  #first = UNBUILT;

  constructor(patterns: readonly PathPattern[]) {
    // The configuration that `diff` posts has not been through our reader.
    if (!patterns.every((pattern) => sizeOf(pattern) <= MAX_PATTERN_SIZE))
      throw new RangeError(`an AS-path pattern is over the limit of ${MAX_PATTERN_SIZE} parts`);
    const bounds = new Set([START, END, 0]);
    this.#entry = this.#build({ kind: 'either', parts: patterns }, FINAL_NODE, bounds);
    this.#bounds = Float64Array.from(bounds).sort();
    this.#capacity = Math.max(4, Math.min(MAX_STATES, Math.floor(MAX_TABLE / bounds.size)));
  }

  start(): number {
    if (this.#first === UNBUILT) this.#first = this.#intern(this.#advance(this.#closure([]), [START]));
    return this.#first;
  }

  next(state: number, asn: number): number {
    if (state === MATCHED) return MATCHED;
    const at = state * this.#bounds.length + this.#classOf(asn);
    const known = this.#transitions[at]!;
    if (known !== UNBUILT) return known;
    const from = this.#states[state]!;
    const next = this.#intern(this.#advance(from, [asn]));
    if (this.#states[state] === from) this.#transitions[at] = next;
    return next;
  }

  /** For an unordered set, which takes one place in the path and matches as any of its members. */
  nextOfAny(state: number, asns: readonly number[]): number {
    return state === MATCHED ? MATCHED : this.#intern(this.#advance(this.#states[state]!, asns));
  }

  matchesAtEnd(state: number): boolean {
    return this.next(state, END) === MATCHED;
  }

  #add(node: Node): number {
    return this.#nodes.push(node) - 1;
  }

  /** Returns the node that matches the pattern and goes on to `next`. */
  #build(pattern: PathPattern, next: number, bounds: Set<number>): number {
    switch (pattern.kind) {
      case 'start':
      case 'end':
        return this.#add({
          reads: (letter) => letter === (pattern.kind === 'start' ? START : END),
          next: [next],
        });
      case 'as': {
        const { ranges, negated } = pattern;
        for (const [least, greatest] of ranges) bounds.add(least).add(greatest + 1);
        const listed = (asn: number): boolean =>
          ranges.some(([least, greatest]) => asn >= least && asn <= greatest);
        return this.#add({ reads: (letter) => letter >= 0 && listed(letter) !== negated, next: [next] });
      }
      case 'sequence':
        return pattern.parts.reduceRight((after, part) => this.#build(part, after, bounds), next);
      case 'either':
        return this.#add({ next: pattern.parts.map((part) => this.#build(part, next, bounds)) });
      case 'repeat': {
        const { part, least, most } = pattern;
        let entry = this.#add({ next: [next] });
        if (most === null) this.#nodes[entry]!.next.push(this.#build(part, entry, bounds));
        for (let n = least; n < (most ?? 0); n++)
          entry = this.#add({ next: [next, this.#build(part, entry, bounds)] });
        for (let n = 0; n < least; n++) entry = this.#build(part, entry, bounds);
        return entry;
      }
    }
  }

  #classOf(letter: number): number {
    const bounds = this.#bounds;
    let low = 0;
    for (let high = bounds.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (bounds[middle]! <= letter) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  #advance(from: readonly number[], letters: readonly number[]): number[] {
    const nodes = this.#nodes;
    return this.#closure(
      from
        .filter((node) => letters.some((letter) => nodes[node]!.reads?.(letter)))
        .flatMap((node) => nodes[node]!.next),
    );
  }

  /** The reading nodes that these lead to, and those of a match that begins here. The final one is among them. */
  #closure(roots: readonly number[]): number[] {
    const reached = new Set([...roots, this.#entry]);
    for (const node of reached) {
      const { reads, next } = this.#nodes[node]!;
      if (!reads) for (const each of next) reached.add(each);
    }
    return [...reached]
      .filter((node) => node === FINAL_NODE || this.#nodes[node]!.reads)
      .sort((a, b) => a - b);
  }

  #intern(nodes: readonly number[]): number {
    if (nodes[0] === FINAL_NODE) return MATCHED;
    const key = nodes.join();
    const known = this.#stateOf.get(key);
    if (known !== undefined) return known;
    if (this.#states.length === this.#capacity || this.#storedNodes > MAX_TABLE) this.#forget();
    const state = this.#states.push(nodes) - 1;
    this.#stateOf.set(key, state);
    this.#storedNodes += nodes.length;
    const needed = this.#states.length * this.#bounds.length;
    if (needed > this.#transitions.length) {
      const longer = new Int32Array(2 * needed).fill(UNBUILT);
      longer.set(this.#transitions);
      this.#transitions = longer;
    }
    return state;
  }

  #forget(): void {
    this.#states.length = MATCHED + 1;
    this.#stateOf.clear();
    this.#transitions.fill(UNBUILT);
    this.#storedNodes = 0;
    this.#first = UNBUILT;
  }
}
