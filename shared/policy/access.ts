import type { CommunityPattern } from '../config/policy-model.ts';
import type { Rdi } from '../net/domain-identifier.ts';
import type { Draft } from './draft.ts';
import type { PathMatcher } from './path-matcher.ts';

export type CommunityKind = 'standard' | 'extended' | 'large';

/** How policy reads and edits the attributes that each protocol keeps in its own way, after the common header. */
export interface AttributeAccess {
  pathMatches(route: Draft, matcher: PathMatcher): boolean;
  /** 0 if the route is from our own domain, and -1 if the path names no single origin. */
  originAs(route: Draft): number;
  prepend(route: Draft, asn: number, times: number): void;
  hasCommunity(route: Draft, kind: CommunityKind, filter: CommunityFilter): boolean;
  /** Removes, then adds those that are missing. `added` holds whole communities. */
  editCommunities(
    route: Draft,
    kind: CommunityKind,
    removed: CommunityFilter | undefined,
    added: DataView,
  ): void;
  /** Absent where no route has distribution lists. */
  limitDistribution?(route: Draft, kind: 'distributeTo' | 'hideFrom', domains: readonly Rdi[]): void;
}

/** Tells whether a community fits any of some patterns. */
export class CommunityFilter {
  /** For each pattern: how many numbers follow, then each field's size, least and greatest value. */
  readonly #fields: Uint32Array;

  constructor(patterns: readonly CommunityPattern[]) {
    this.#fields = Uint32Array.from(patterns.flatMap((fields) => [3 * fields.length, ...fields.flat()]));
  }

  has(bytes: DataView, community: number): boolean {
    const fields = this.#fields;
    for (let n = 0, end = 0; n < fields.length; n = end) {
      end = n + 1 + fields[n++]!;
      for (let at = community; n < end; at += fields[n]!, n += 3) {
        const value = fields[n] === 2 ? bytes.getUint16(at) : bytes.getUint32(at);
        if (value < fields[n + 1]! || value > fields[n + 2]!) break;
      }
      if (n === end) return true;
    }
    return false;
  }
}
