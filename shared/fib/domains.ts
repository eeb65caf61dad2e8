import type { Prefix } from '../net/address.ts';
import { startOf } from '../rib/attribute-pool.ts';
import { NONE } from '../rib/key-table.ts';
import type { FamilyFib } from './family-fib.ts';

/** The domains on the path of an attribute set, the adjacent one first. Each routing protocol has its own encoding. */
export type DomainsOf = (set: DataView, start: number, end: number) => number[];

/** Between walks it rests for so many times the work of the last, which bounds its share of the processor. */
const REST_FACTOR = 9;

interface Choice {
  /** Where the domain is on the path, and the length of the path. Lower wins. */
  readonly position: number;
  readonly length: number;
  readonly prefix: Prefix;
}

/** For each domain, a usable route whose path has it. After changes it is made anew, by a walk over every slice. */
export class DomainTable {
  readonly #fib: FamilyFib;
  readonly #domainsOf: DomainsOf;
  #choices = new Map<number, Choice>();
  #walk:
    | { at: number; workMs: number; readonly seen: Set<number>; readonly choices: Map<number, Choice> }
    | undefined;
  #version = -1;
  #restUntil = 0;

  constructor(fib: FamilyFib, domainsOf: DomainsOf) {
    this.#fib = fib;
    this.#domainsOf = domainsOf;
  }

  /** When `step` has something to do. */
  get deadline(): number {
    return this.#walk || this.#version !== this.#fib.version ? this.#restUntil : Infinity;
  }

  prefixOf(asn: number): Prefix | undefined {
    return this.#choices.get(asn)?.prefix;
  }

  /** Returns whether there is more to do at once. */
  step(budget: number, now: () => number): boolean {
    const began = now();
    if (began < this.deadline) return false;
    if (!this.#walk) this.#version = this.#fib.version;
    const walk = (this.#walk ??= { at: 1, workMs: 0, seen: new Set(), choices: new Map() });
    const { prefixes } = this.#fib.selected;
    for (const end = Math.min(prefixes.end, walk.at + budget); walk.at < end; walk.at++)
      if (prefixes.has(walk.at)) this.#offer(walk.at, walk.seen, walk.choices);
    walk.workMs += now() - began;
    if (walk.at < prefixes.end) return true;
    [this.#choices, this.#walk, this.#restUntil] = [
      walk.choices,
      undefined,
      now() + REST_FACTOR * walk.workMs,
    ];
    return false;
  }

  #offer(id: number, seen: Set<number>, choices: Map<number, Choice>): void {
    const table = this.#fib.selected;
    const row = table.best(id);
    const set = row === NONE ? NONE : table.attributes(row);
    if (set === NONE || seen.has(set) || !this.#fib.selectedWay(id)?.hops.length) return;
    seen.add(set);
    const domains = this.#domainsOf(table.pool.view, startOf(set), table.pool.endOf(set));
    for (const [position, asn] of domains.entries()) {
      const rival = choices.get(asn);
      if (rival && (rival.position - position || rival.length - domains.length) <= 0) continue;
      choices.set(asn, { position, length: domains.length, prefix: this.#fib.prefix(id) });
    }
  }
}
