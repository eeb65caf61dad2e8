import * as Schema from 'effect/Schema';
import { MAX_PATTERN_SIZE, sizeOf } from '../filters/pattern-size.ts';
import { areWellFormed } from '../filters/prefix-ranges.ts';
import { MAX_LISTED_DOMAINS } from '../idrp-model.ts';
import type {
  CommunityEdit,
  CommunityPattern,
  Conditions,
  PathPattern,
  PolicyConfig,
  Term,
} from '../policy-model.ts';
import { ORIGIN_NAMES } from '../routing-model.ts';
import {
  Address,
  Asn,
  atMost,
  FamilyName,
  Flag,
  Prefixes,
  Rdi,
  satisfying,
  Text,
  Texts,
  Uint32,
  whole,
} from './values.ts';

const maybe = Schema.optionalKey;
const Ranges = Schema.Array(
  satisfying(
    Schema.Tuple([Uint32, Uint32]),
    'the lesser number first',
    ([least, greatest]) => least <= greatest,
  ),
);
const RECORDS = { ipv4: Schema.String, ipv6: Schema.String, digest: Text };
const WELL_FORMED = 'prefix ranges in order, with their digest';
const Count = whole(0, MAX_PATTERN_SIZE);

const Part: Schema.Codec<PathPattern> = Schema.suspend(() => Pattern);
const Pattern: Schema.Codec<PathPattern> = Schema.Union([
  Schema.Struct({ kind: Schema.Literal('as'), ranges: Ranges, negated: Flag }),
  Schema.Struct({ kind: Schema.Literals(['start', 'end']) }),
  Schema.Struct({
    kind: Schema.Literals(['sequence', 'either']),
    parts: Schema.Array(Part).check(Schema.isMinLength(1)),
  }),
  Schema.Struct({ kind: Schema.Literal('repeat'), part: Part, least: Count, most: Schema.NullOr(Count) }),
]);

function communityPatterns(size: number): Schema.Codec<readonly CommunityPattern[]> {
  const Fields = Schema.Array(Schema.Tuple([Schema.Literals([2, 4]), Uint32, Uint32]));
  const fits = (fields: CommunityPattern): boolean =>
    fields.reduce((sum, [bytes]) => sum + bytes, 0) <= size &&
    fields.every(([bytes, least, greatest]) => least <= greatest && greatest < 256 ** bytes);
  return Schema.Array(satisfying(Fields, `the fields of a community of ${size} bytes`, fits));
}

const Domains = atMost(MAX_LISTED_DOMAINS, Rdi);

function communityEdit(size: number): Schema.Codec<CommunityEdit> {
  const Hex = Schema.String.check(Schema.isPattern(new RegExp(`^[0-9a-f]{${2 * size}}$`)));
  return Schema.Struct({ remove: maybe(communityPatterns(size)), add: maybe(Schema.Array(Hex)) });
}

const Match: Schema.Codec<Conditions> = Schema.Struct({
  family: maybe(Schema.Array(FamilyName)),
  peer: maybe(Prefixes),
  neighborAs: maybe(Ranges),
  originAs: maybe(Ranges),
  community: maybe(communityPatterns(4)),
  extendedCommunity: maybe(communityPatterns(8)),
  largeCommunity: maybe(communityPatterns(12)),
  nextHop: maybe(Prefixes),
  asPath: maybe(
    Schema.Array(
      satisfying(
        Pattern,
        `at most ${MAX_PATTERN_SIZE} parts`,
        (pattern) => sizeOf(pattern) <= MAX_PATTERN_SIZE,
      ),
    ),
  ),
  prefix: maybe(satisfying(Schema.Struct(RECORDS), WELL_FORMED, areWellFormed)),
  prefixSet: maybe(Texts),
});

const PolicyTerm: Schema.Codec<Term> = Schema.Struct({
  name: Text,
  match: Match,
  unless: Schema.NullOr(Match),
  set: Schema.Struct({
    localPref: maybe(Uint32),
    med: maybe(Schema.Union([Uint32, Schema.Literal('remove')])),
    origin: maybe(Schema.Literals(ORIGIN_NAMES)),
    nextHop: maybe(Schema.Union([Schema.Literals(['self', 'peer', 'unchanged']), Address])),
    prepend: maybe(whole(1, 64)),
    prependAs: maybe(Asn),
    communities: maybe(communityEdit(4)),
    extendedCommunities: maybe(communityEdit(8)),
    largeCommunities: maybe(communityEdit(12)),
    distributeTo: maybe(Domains),
    hideFrom: maybe(Domains),
  }),
  verdict: Schema.Literals(['accept', 'reject', 'next']),
});

export const Policy: Schema.Codec<PolicyConfig> = Schema.Struct({
  policies: Schema.Record(Schema.String, Schema.Array(PolicyTerm)),
  prefixSets: Schema.Record(
    Schema.String,
    satisfying(Schema.Struct({ ...RECORDS, files: Texts }), WELL_FORMED, areWellFormed),
  ),
});
