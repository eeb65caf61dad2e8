/** An aggregate's attributes, from the share of each partition (RFC 4271 §9.2.2.2, RFC 9774 §6.1). */
import { ORIGIN_NAMES, type AggregateConfig } from '../../config/routing-model.ts';
import { viewOf } from '../../net/bytes.ts';
import type { Router } from '../routes/router.ts';
import { AS_SET, decodeAsPath, encodeAsPath, type Segment } from '../update/as-path.ts';
import { withAttribute } from '../update/attribute-set.ts';
import {
  AGGREGATOR,
  AS_PATH,
  ATOMIC_AGGREGATE,
  OPTIONAL_TRANSITIVE,
  WELL_KNOWN,
} from '../update/attribute.ts';
import { ownSet } from './own-set.ts';
import { aggregatePaths } from './path-aggregation.ts';
import { bounded, MAX_COMMUNITY_BYTES, MAX_PATH_BYTES, type Share } from './tally.ts';

const MAX_AGGREGATE_PATH_BYTES = 1280;

/** Routes whose MEDs differ shall not be aggregated. */
export function medsDiffer(config: AggregateConfig, shares: readonly Share[]): boolean {
  return !config.ignoreMed && new Set(shares.flatMap(({ meds }) => meds)).size > 1;
}

function union(lists: readonly (readonly string[] | null)[], maxBytes: number): string[] | null {
  return lists.includes(null) ? null : bounded(new Set(lists.flatMap((list) => list!)), maxBytes);
}

/** Undefined if it would not fit an UPDATE. */
function detailsOf(
  shares: readonly Share[],
): { path: readonly Segment[]; communities: string[] } | undefined {
  const paths = union(
    shares.map((share) => share.paths),
    MAX_PATH_BYTES,
  );
  const communities = union(
    shares.map((share) => share.communities),
    MAX_COMMUNITY_BYTES,
  );
  if (!paths || !communities) return undefined;
  const path = aggregatePaths(
    paths.map((hex) => decodeAsPath(viewOf(Buffer.from(hex, 'hex')), 0, hex.length / 2, 4)),
  );
  return path && encodeAsPath(path, 4).length <= MAX_AGGREGATE_PATH_BYTES ? { path, communities } : undefined;
}

/** Undefined while there is no aggregate. */
export function fold(
  config: AggregateConfig,
  shares: readonly Share[],
  router: Router,
): Uint8Array | undefined {
  if (shares.length === 0 || medsDiffer(config, shares)) return undefined;
  const details = config.asSet ? detailsOf(shares) : undefined;
  const atomic = !details || shares.some((share) => share.atomic);
  const [nextHop = '', otherNextHop] = new Set(shares.flatMap(({ nextHops }) => nextHops));
  const hasMed =
    !config.ignoreMed && !shares.some(({ lacksMed }) => lacksMed) && details?.path[0]?.type !== AS_SET;
  const own = {
    origin: ORIGIN_NAMES[Math.max(...shares.map(({ origin }) => origin))]!,
    ...(otherNextHop === undefined && { nextHop }),
    ...(hasMed && { med: shares[0]!.meds[0]! }),
    ...config,
  };
  // Communities are inherited only without ATOMIC_AGGREGATE (RFC 1997, RFC 4360 §6, RFC 8092 §4).
  let set = ownSet(own, router.id, atomic ? [] : details.communities);
  if (details) set = withAttribute(set, WELL_KNOWN, AS_PATH, encodeAsPath(details.path, 4));
  if (atomic) set = withAttribute(set, WELL_KNOWN, ATOMIC_AGGREGATE, new Uint8Array());
  const aggregator = new Uint8Array(8);
  viewOf(aggregator).setUint32(0, router.publicAsn);
  viewOf(aggregator).setInt32(4, router.id);
  return withAttribute(set, OPTIONAL_TRANSITIVE, AGGREGATOR, aggregator);
}
