/** What one peer holds, as fingerprints, against what it should hold. A peer never holds its own paths. */
import { NOBODY, type Offers } from '../workload/offers.ts';

/** The state that all peers should reach, worked out once for all of them. */
export class Goal {
  readonly offers: Offers;
  readonly addPath: boolean;
  /** Of each prefix, the fingerprint of its best path, or with ADD-PATH the sum over all its paths. */
  readonly fingerprints: Int32Array;
  readonly bestFeeders: Int16Array;

  constructor(offers: Offers, addPath: boolean) {
    this.offers = offers;
    this.addPath = addPath;
    this.fingerprints = new Int32Array(offers.table.size);
    this.bestFeeders = new Int16Array(offers.table.size);
  }

  /** Call this after the offers change, then `recount` on every peer's holdings. */
  update(): void {
    const { offers, fingerprints } = this;
    fingerprints.fill(0);
    for (let prefix = 0; prefix < fingerprints.length; prefix++) {
      const best = offers.bestRank(prefix);
      if (best === NOBODY) continue;
      this.bestFeeders[prefix] = offers.feederOf(prefix, best);
      for (let rank = best; rank < (this.addPath ? offers.pathsOf(prefix) : best + 1); rank++) {
        if (offers.live[offers.feederOf(prefix, rank)])
          fingerprints[prefix]! += offers.fingerprint(prefix, rank);
      }
    }
  }
}

export abstract class Holdings {
  /** How many prefixes are not as they should be. */
  wrong = 0;
  protected readonly goal: Goal;
  protected readonly peer: number;
  /** Of each prefix, the sum of the fingerprints of the paths held. */
  protected readonly held: Int32Array;

  constructor(goal: Goal, peer: number) {
    this.goal = goal;
    this.peer = peer;
    this.held = new Int32Array(goal.fingerprints.length);
  }

  /** Stores a path, or with fingerprint 0 removes it. Returns the fingerprint that it had, or 0. */
  set(prefix: number, pathId: number, fingerprint: number): number {
    const [before, wanted] = [this.held[prefix]!, this.wanted(prefix)];
    const previous = this.swap(prefix, pathId, fingerprint);
    const after = (this.held[prefix] = (before - previous + fingerprint) | 0);
    this.wrong += Number(after !== wanted) - Number(before !== wanted);
    return previous;
  }

  recount(): void {
    this.wrong = 0;
    for (let prefix = 0; prefix < this.held.length; prefix++) {
      if (this.held[prefix] !== this.wanted(prefix)) this.wrong++;
    }
  }

  /** The first wrong prefix, in words. */
  explain(): string | null {
    if (this.wrong === 0) return null;
    const prefix = this.held.findIndex((held, n) => held !== this.wanted(n));
    const name = this.goal.offers.table.format(prefix);
    if (this.held[prefix] === 0) return `lacks ${name}`;
    if (this.wanted(prefix) === 0) return `holds ${name} and should not`;
    return `holds ${name} with the wrong ${this.goal.addPath ? 'paths or attributes' : 'attributes'}`;
  }

  protected abstract wanted(prefix: number): number;
  protected abstract swap(prefix: number, pathId: number, fingerprint: number): number;
}

class BestPaths extends Holdings {
  protected wanted(prefix: number): number {
    return this.goal.bestFeeders[prefix] === this.peer ? 0 : this.goal.fingerprints[prefix]!;
  }

  protected swap(prefix: number): number {
    return this.held[prefix]!;
  }
}

class AllPaths extends Holdings {
  /** A prefix has as many slots as it has offers. The router chooses the path identifiers. */
  readonly #pathIds = new Int32Array(this.goal.offers.firstPathOf(this.held.length));
  readonly #fingerprints = new Int32Array(this.#pathIds.length);
  /** Paths beyond the slots, as when a router announces a new identifier before it withdraws the old one. */
  readonly #overflow = new Map<string, number>();
  readonly #own = new Int32Array(this.held.length);

  override recount(): void {
    const { offers } = this.goal;
    this.#own.fill(0);
    if (offers.live[this.peer]) {
      offers.forEachGroup(this.peer, (first, end, rank) => {
        for (let prefix = first; prefix < end; prefix++) this.#own[prefix] = offers.fingerprint(prefix, rank);
      });
    }
    super.recount();
  }

  protected wanted(prefix: number): number {
    return (this.goal.fingerprints[prefix]! - this.#own[prefix]!) | 0;
  }

  protected swap(prefix: number, pathId: number, fingerprint: number): number {
    const { offers } = this.goal;
    let free = NOBODY;
    for (let slot = offers.firstPathOf(prefix), end = slot + offers.pathsOf(prefix); slot < end; slot++) {
      const previous = this.#fingerprints[slot]!;
      if (previous === 0) free = slot;
      else if (this.#pathIds[slot] === pathId) {
        this.#fingerprints[slot] = fingerprint;
        return previous;
      }
    }
    if (free === NOBODY || (this.#overflow.size > 0 && this.#overflow.has(`${prefix} ${pathId}`))) {
      return this.#swapOverflow(`${prefix} ${pathId}`, fingerprint);
    }
    this.#pathIds[free] = pathId;
    this.#fingerprints[free] = fingerprint;
    return 0;
  }

  #swapOverflow(key: string, fingerprint: number): number {
    const previous = this.#overflow.get(key) ?? 0;
    if (fingerprint === 0) this.#overflow.delete(key);
    else this.#overflow.set(key, fingerprint);
    return previous;
  }
}

/** Of a peer that has received nothing yet. */
export function emptyHoldings(goal: Goal, peer: number): Holdings {
  const holdings = goal.addPath ? new AllPaths(goal, peer) : new BestPaths(goal, peer);
  holdings.recount();
  return holdings;
}
