/** Policies after reading. Like the rest of a configuration they are plain JSON data; `shared/policy` compiles them. */
import type { Rdi } from '../net/domain-identifier.ts';
import type { FamilyName } from '../net/family.ts';

/** Names are tried in order, and a route that none of them accepts is rejected. */
export type PolicyChoice = 'accept' | 'reject' | readonly string[];

export interface PolicyConfig {
  readonly policies: Readonly<Record<string, readonly Term[]>>;
  readonly prefixSets: Readonly<Record<string, PrefixSetConfig>>;
}

/**
 * Prefixes with length ranges, in base64. A record is an address, its prefix length, and the least and the greatest
 * length that it matches. Records are in ascending order of their bytes.
 */
export interface PrefixRanges {
  readonly ipv4: string;
  readonly ipv6: string;
  /** Of the records. */
  readonly digest: string;
}

/** What follows the address in a record. */
export const RANGE_BYTES = 3;

export interface PrefixSetConfig extends PrefixRanges {
  /** The files that are part of it. */
  readonly files: readonly string[];
}

export interface Term {
  readonly name: string;
  readonly match: Conditions;
  readonly unless: Conditions | null;
  readonly set: Changes;
  readonly verdict: 'accept' | 'reject' | 'next';
}

/** Every key must hold, and a list holds if any of its items does. */
export interface Conditions {
  readonly family?: readonly FamilyName[];
  /** Prefixes, as are those of `nextHop`. */
  readonly peer?: readonly string[];
  readonly neighborAs?: readonly Range[];
  readonly originAs?: readonly Range[];
  readonly community?: readonly CommunityPattern[];
  readonly extendedCommunity?: readonly CommunityPattern[];
  readonly largeCommunity?: readonly CommunityPattern[];
  readonly nextHop?: readonly string[];
  readonly asPath?: readonly PathPattern[];
  readonly prefix?: PrefixRanges;
  readonly prefixSet?: readonly string[];
}

export interface Changes {
  readonly localPref?: number;
  readonly med?: number | 'remove';
  readonly origin?: 'igp' | 'egp' | 'incomplete';
  /** `self`, `peer`, `unchanged` or an address. */
  readonly nextHop?: string;
  readonly prepend?: number;
  readonly prependAs?: number;
  readonly communities?: CommunityEdit;
  readonly extendedCommunities?: CommunityEdit;
  readonly largeCommunities?: CommunityEdit;
  readonly distributeTo?: readonly Rdi[];
  readonly hideFrom?: readonly Rdi[];
}

/** Removal comes first. */
export interface CommunityEdit {
  readonly remove?: readonly CommunityPattern[];
  /** In hexadecimal. */
  readonly add?: readonly string[];
}

export type Range = readonly [least: number, greatest: number];

/** The fields of a community from its first byte on. Those that it leaves out may hold anything. */
export type CommunityPattern = readonly (readonly [bytes: 2 | 4, ...Range])[];

export type PathPattern =
  | { readonly kind: 'as'; readonly ranges: readonly Range[]; readonly negated: boolean }
  | { readonly kind: 'start' | 'end' }
  | { readonly kind: 'sequence' | 'either'; readonly parts: readonly PathPattern[] }
  | {
      readonly kind: 'repeat';
      readonly part: PathPattern;
      readonly least: number;
      readonly most: number | null;
    };
