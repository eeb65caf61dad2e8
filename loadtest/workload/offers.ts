/**
 * Which feeder offers which prefix right now, and so what every peer must end up with. The paths of a prefix are
 * ranked by LOCAL_PREF, so that the best is the same on any router, whatever its tie-breaks.
 */
import {
  CLUSTER_LIST,
  LARGE_COMMUNITIES,
  LOCAL_PREF,
  MP_REACH_NLRI,
  NEXT_HOP,
  OPTIONAL,
  ORIGINATOR_ID,
} from '../../shared/bgp/update/attribute.ts';
import { IPV4_UNICAST } from '../../shared/net/family.ts';
import { seededRandom } from '../../shared/net/random.ts';
import { walkAttributes } from '../peer/update-walker.ts';
import {
  fingerprintOf,
  fingerprintOfWords,
  identifierOf,
  ipv6NextHopOf,
  OPTIONAL_TRANSITIVE,
  STAMP_ASN,
  WELL_KNOWN,
} from './attributes.ts';
import type { Table } from './table.ts';

export interface Spread {
  readonly feeders: number;
  /** How many feeders offer each prefix. */
  readonly paths: number;
  /** The first so many prefixes of the table have another number of paths. */
  readonly anycast: { readonly prefixes: number; readonly paths: number };
}

export interface Change {
  readonly prefix: number;
  readonly rank: number;
  readonly version: number;
}

export const NOBODY = -1;
const BEST_LOCAL_PREF = 100_000;

export function localPrefOf(rank: number): number {
  return BEST_LOCAL_PREF - rank;
}

/** What reflection adds. We do not know the target's cluster id, so a CLUSTER_LIST counts with any value. */
function feederFingerprints(feeder: number): [ipv4: number, ipv6: number] {
  const id = [identifierOf(feeder)];
  const reflected =
    fingerprintOfWords(ORIGINATOR_ID, OPTIONAL, id) + fingerprintOfWords(CLUSTER_LIST, OPTIONAL, []);
  return [
    reflected + fingerprintOfWords(NEXT_HOP, WELL_KNOWN, id),
    reflected + fingerprintOfWords(MP_REACH_NLRI, OPTIONAL, ipv6NextHopOf(feeder)),
  ];
}

function setFingerprints({ attributes: { bytes, starts, count } }: Table): Int32Array {
  const sums = new Int32Array(count);
  for (let set = 0; set < count; set++) {
    walkAttributes(bytes, starts[set]!, starts[set + 1]!, {
      attribute: (type, flags, _, start, end) =>
        (sums[set]! += fingerprintOf(type, flags, bytes, start, end)),
    });
  }
  return sums;
}

export class Offers {
  readonly table: Table;
  readonly spread: Spread;
  /** Of each feeder, 1 while its routes are announced. */
  readonly live: Uint8Array;
  /** Of each path, 0 until it is changed. No version is used twice. */
  readonly #versions: Uint32Array;
  readonly #ofSet: Int32Array;
  readonly #ofFeeder: (readonly [number, number])[];
  readonly #ofRank: Int32Array;
  #lastVersion = 0;

  constructor(table: Table, spread: Spread) {
    this.table = table;
    this.spread = spread;
    this.live = new Uint8Array(spread.feeders);
    this.#versions = new Uint32Array(this.firstPathOf(table.size));
    this.#ofSet = setFingerprints(table);
    this.#ofFeeder = Array.from(this.live, (_, feeder) => feederFingerprints(feeder));
    this.#ofRank = Int32Array.from(this.live, (_, rank) =>
      fingerprintOfWords(LOCAL_PREF, WELL_KNOWN, [localPrefOf(rank)]),
    );
  }

  /** All paths are numbered: those of a prefix follow each other, the best first. */
  firstPathOf(prefix: number): number {
    const { paths, anycast } = this.spread;
    return prefix * paths + Math.min(prefix, anycast.prefixes) * (anycast.paths - paths);
  }

  pathsOf(prefix: number): number {
    const { paths, anycast } = this.spread;
    return prefix < anycast.prefixes ? anycast.paths : paths;
  }

  feederOf(prefix: number, rank: number): number {
    return (this.table.groupOf(prefix) + rank) % this.spread.feeders;
  }

  versionOf(prefix: number, rank: number): number {
    return this.#versions[this.firstPathOf(prefix) + rank]!;
  }

  /** The rank of the best path that is announced, or NOBODY. */
  bestRank(prefix: number): number {
    for (let rank = 0; rank < this.pathsOf(prefix); rank++) {
      if (this.live[this.feederOf(prefix, rank)]) return rank;
    }
    return NOBODY;
  }

  /** Of the path as a reflector must send it. Never 0, which stands for no route. */
  fingerprint(prefix: number, rank: number): number {
    const { table } = this;
    const version = this.versionOf(prefix, rank);
    const stamp = version && fingerprintOfWords(LARGE_COMMUNITIES, OPTIONAL_TRANSITIVE, [STAMP_ASN, version]);
    const feeder =
      this.#ofFeeder[this.feederOf(prefix, rank)]![table.familyOf(prefix) === IPV4_UNICAST ? 0 : 1];
    return (this.#ofSet[table.setOf(prefix, rank)]! + feeder + this.#ofRank[rank]! + stamp) | 0 || 1;
  }

  /** Visits each group that the feeder offers, as a range of prefixes. */
  forEachGroup(feeder: number, visit: (first: number, end: number, rank: number) => void): void {
    const { table, spread } = this;
    for (let group = 0; group < table.groups;) {
      const first = table.firstOf(group);
      const rank = (feeder + spread.feeders - (group % spread.feeders)) % spread.feeders;
      if (rank < this.pathsOf(first)) visit(first, table.firstOf(group + 1), rank);
      // The rank falls by one from group to group, which tells where the next offer is.
      group += first < spread.anycast.prefixes ? 1 : Math.max(1, rank - spread.paths + 1);
    }
  }

  /** Gives all paths of a feeder attributes that no router has seen. */
  renew(feeder: number): void {
    const version = ++this.#lastVersion;
    this.forEachGroup(feeder, (first, end, rank) => {
      for (let prefix = first; prefix < end; prefix++)
        this.#versions[this.firstPathOf(prefix) + rank] = version;
    });
  }

  /** Changes `count` best paths, picked at random, and returns the same changes for sending. */
  churn(count: number, seed: number): Generator<Change, void> {
    const announced = new Uint32Array(this.table.size)
      .map((_, prefix) => prefix)
      .filter((prefix) => this.bestRank(prefix) !== NOBODY);
    if (announced.length === 0) throw new Error('churn has nothing to change: no route is announced');
    const firstVersion = this.#lastVersion + 1;
    this.#lastVersion += count;
    for (const { prefix, rank, version } of this.#changes(announced, count, seed, firstVersion)) {
      this.#versions[this.firstPathOf(prefix) + rank] = version;
    }
    return this.#changes(announced, count, seed, firstVersion);
  }

  *#changes(among: Uint32Array, count: number, seed: number, firstVersion: number): Generator<Change, void> {
    const random = seededRandom(seed + firstVersion);
    for (let version = firstVersion; version < firstVersion + count; version++) {
      const prefix = among[Math.floor(random() * among.length)]!;
      yield { prefix, rank: this.bestRank(prefix), version };
    }
  }
}
