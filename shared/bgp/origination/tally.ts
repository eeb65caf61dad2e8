/** What one partition's contributors to an aggregate come to, kept up as each of them comes and goes. */
import { formatAddress } from '../../net/address.ts';
import { bytesOf, toHex } from '../../net/bytes.ts';
import {
  bodyOf,
  flagsOf,
  FROM_IDRP,
  FROM_LOCAL,
  HAS_MED,
  MED_AT,
  NEXT_HOP_AT,
  ORIGIN_AT,
} from '../../rib/path.ts';
import { ABSENT, findAttribute } from '../update/attribute-set.ts';
import { ATOMIC_AGGREGATE, endOf, valueOf } from '../update/attribute.ts';
import { COMMUNITY_KINDS } from './own-set.ts';

/** Of the distinct AS paths, and of the distinct communities, under one aggregate. */
export const MAX_PATH_BYTES = 16_384;
export const MAX_COMMUNITY_BYTES = 1024;
/** Of the distinct sets under an IDRP aggregate, in one partition. */
const MAX_IDRP_BYTES = 65_536;

/** graceful-shutdown, llgr-stale, no-llgr and blackhole speak of one route, and would harm all the others. */
const NOT_INHERITED = new Set(['ffff0000', 'ffff0006', 'ffff0007', 'ffff029a']);

/** A partial result. Joined in any grouping, those of all partitions give the same aggregate. */
export interface Share {
  readonly origin: number;
  readonly atomic: boolean;
  /** Two distinct values are as good as all. A missing MED is 0, and an empty next hop is the router itself. */
  readonly meds: readonly number[];
  readonly nextHops: readonly string[];
  readonly lacksMed: boolean;
  /** In hexadecimal; for IDRP, `paths` are whole sets. Null if they are not kept, or are too many. */
  readonly paths: readonly string[] | null;
  readonly communities: readonly string[] | null;
}

class Counts<Value> extends Map<Value, number> {
  count(value: Value, change: number): void {
    const count = (this.get(value) ?? 0) + change;
    if (count === 0) this.delete(value);
    else this.set(value, count);
  }

  firstTwo(): Value[] {
    const [first, second] = this.keys();
    return [first, second].filter((value) => value !== undefined);
  }
}

/** Sorted, or null if there are more than `maxBytes`. */
export function bounded(values: Iterable<string>, maxBytes: number): string[] | null {
  const kept: string[] = [];
  for (const hex of values) {
    if ((maxBytes -= hex.length / 2) < 0) return null;
    kept.push(hex);
  }
  return kept.sort();
}

/** An aggregate takes the routes of its protocol, and the router's own. */
export function isOfProtocol(flags: number, idrp: boolean): boolean {
  return flags & FROM_IDRP ? idrp : !idrp || (flags & FROM_LOCAL) !== 0;
}

export class Tally {
  readonly #idrp: boolean;
  readonly #detailed: boolean;
  readonly #origins = new Counts<number>();
  readonly #meds = new Counts<number>();
  readonly #nextHops = new Counts<string>();
  readonly #paths = new Counts<string>();
  readonly #communities = new Counts<string>();
  #atomic = 0;
  #lackingMed = 0;

  /** Only a `detailed` one keeps paths and communities. */
  constructor(detailed: boolean, idrp: boolean) {
    this.#idrp = idrp;
    this.#detailed = detailed;
  }

  /** Null without contributors. */
  get share(): Share | null {
    if (this.#origins.size === 0) return null;
    return {
      origin: Math.max(...this.#origins.keys()),
      atomic: this.#atomic > 0,
      meds: this.#meds.firstTwo(),
      nextHops: this.#nextHops.firstTwo(),
      lacksMed: this.#lackingMed > 0,
      paths:
        this.#detailed || this.#idrp
          ? bounded(this.#paths.keys(), this.#idrp ? MAX_IDRP_BYTES : MAX_PATH_BYTES)
          : null,
      communities: this.#detailed ? bounded(this.#communities.keys(), MAX_COMMUNITY_BYTES) : null,
    };
  }

  count(set: DataView, start: number, end: number, change: 1 | -1): void {
    if (!isOfProtocol(flagsOf(set, start), this.#idrp)) return;
    const path = bodyOf(set, start);
    const nextHop = bytesOf(set, start + NEXT_HOP_AT, path).subarray(0, 16);
    this.#origins.count(set.getUint8(start + ORIGIN_AT), change);
    this.#meds.count(set.getUint32(start + MED_AT), change);
    this.#nextHops.count(nextHop.length > 0 ? formatAddress(nextHop) : '', change);
    if (!(flagsOf(set, start) & HAS_MED)) this.#lackingMed += change;
    if (this.#idrp) return this.#paths.count(toHex(bytesOf(set, start, end)), change);
    if (!this.#detailed) return;
    if (findAttribute(set, start, end, ATOMIC_AGGREGATE) !== ABSENT) this.#atomic += change;
    this.#paths.count(toHex(bytesOf(set, valueOf(set, path), endOf(set, path))), change);
    for (const [type, size] of COMMUNITY_KINDS) {
      const attribute = findAttribute(set, start, end, type);
      if (attribute === ABSENT) continue;
      for (let at = valueOf(set, attribute); at < endOf(set, attribute); at += size) {
        const community = toHex(bytesOf(set, at, at + size));
        if (!NOT_INHERITED.has(community)) this.#communities.count(community, change);
      }
    }
  }
}
