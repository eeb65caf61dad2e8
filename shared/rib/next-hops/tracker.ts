import { toHex, viewOf } from '../../net/bytes.ts';
import { unicastFamilyOf, type Family } from '../../net/family.ts';
import { bucketOf } from '../slice.ts';
import { keyCovers, resolve, type Resolution, type RoutingTable } from './resolution.ts';

export const MAX_NEXT_HOPS_PER_PEER = 100_000;
const STEP_NEXT_HOPS = 32;

export interface TrackedHop {
  readonly address: Uint8Array;
  resolution: Resolution;
  /** The peers whose routes have had it. */
  readonly users: Set<string>;
}

function bucketOfAddress(address: Uint8Array): number {
  const family = unicastFamilyOf(address);
  return bucketOf(family, viewOf(family.encodeKey({ address, length: 8 * address.length })), 0);
}

/** What routes depend on. The immediate next hops are not part of it. */
function outcomeOf({ resolved, onLink }: Resolution): string {
  const steps = resolved?.steps.map(({ address, prefix, kind }) => [toHex(address), prefix.length, kind]);
  return JSON.stringify([resolved?.cost, onLink, steps]);
}

/** The distinct next hops that are in use, each resolved again when a route that it depends on changes. */
export class Tracker {
  readonly #table: RoutingTable;
  readonly #outcomeOf: typeof outcomeOf;
  readonly #hops = new Map<number | string, TrackedHop>();
  /** By the bucket of each address that was consulted, which a covering prefix shares unless it is in bucket 0. */
  readonly #byBucket = new Map<number, Set<TrackedHop>>();
  readonly #dirty = new Set<TrackedHop>();
  readonly #countByUser = new Map<string, number>();

  /** A change counts if it changes the `outcome`. */
  constructor(table: RoutingTable, outcome = outcomeOf) {
    this.#outcomeOf = outcome;
    this.#table = table;
  }

  get size(): number {
    return this.#hops.size;
  }

  get busy(): boolean {
    return this.#dirty.size > 0;
  }

  /** Undefined if the peer has too many already. */
  track(address: Uint8Array, user: string): TrackedHop | undefined {
    const key = address.length === 4 ? viewOf(address).getInt32(0) : toHex(address);
    let hop = this.#hops.get(key);
    if (hop?.users.has(user)) return hop;
    const count = this.#countByUser.get(user) ?? 0;
    if (count >= MAX_NEXT_HOPS_PER_PEER) return undefined;
    this.#countByUser.set(user, count + 1);
    if (!hop) {
      const own = address.slice();
      this.#hops.set(key, (hop = { address: own, resolution: resolve(this.#table, own), users: new Set() }));
      this.#index(hop);
    }
    hop.users.add(user);
    return hop;
  }

  /** Whether a change to a prefix in that bucket could matter. */
  watches(bucket: number): boolean {
    return bucket === 0 || this.#byBucket.has(bucket);
  }

  /** The routes to the prefix with this key have changed. */
  touch(family: Family, key: DataView): void {
    const bucket = bucketOf(family, key, 0);
    const covered = (address: Uint8Array): boolean =>
      address.length === family.addressBytes && keyCovers(key, 0, address);
    for (const hop of (bucket === 0 ? this.#hops : this.#byBucket.get(bucket))?.values() ?? []) {
      if (hop.resolution.consulted.some(covered)) this.#dirty.add(hop);
    }
  }

  touchAll(): void {
    for (const hop of this.#hops.values()) this.#dirty.add(hop);
  }

  /** Resolves some of those that were touched, and returns the peers whose routes must be judged again. */
  step(): Set<string> {
    const affected = new Set<string>();
    let left = STEP_NEXT_HOPS;
    for (const hop of this.#dirty) {
      if (left-- === 0) break;
      this.#dirty.delete(hop);
      const before = hop.resolution;
      for (const address of before.consulted) this.#byBucket.get(bucketOfAddress(address))?.delete(hop);
      hop.resolution = resolve(this.#table, hop.address);
      this.#index(hop);
      if (this.#outcomeOf(before) !== this.#outcomeOf(hop.resolution))
        for (const user of hop.users) affected.add(user);
    }
    return affected;
  }

  #index(hop: TrackedHop): void {
    for (const bucket of hop.resolution.consulted.map(bucketOfAddress)) {
      this.#byBucket.set(bucket, (this.#byBucket.get(bucket) ?? new Set()).add(hop));
    }
  }
}
