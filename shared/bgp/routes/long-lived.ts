import { bytesOf, viewOf } from '../../net/bytes.ts';
import { WELL_KNOWN, WELL_KNOWN_HALF } from '../../net/community-names.ts';
import { despite } from '../../policy/draft.ts';
import type { KeyedStage } from '../../policy/policies.ts';
import { startOf, type AttributePool } from '../../rib/attribute-pool.ts';
import { NONE } from '../../rib/key-table.ts';
import { flagsOf, LONG_LIVED_STALE, MAX_SET_BYTES, NO_LONG_LIVED } from '../../rib/path.ts';
import type { Treatment } from '../../rib/sweeper.ts';
import { attributeValue, withAttribute } from '../update/attribute-set.ts';
import { COMMUNITIES, MAX_VALUE_BYTES, OPTIONAL_TRANSITIVE } from '../update/attribute.ts';
import { BGP_ACCESS } from '../update/policy-access.ts';

const LLGR_STALE = WELL_KNOWN['llgr-stale'];
const MARK = Uint8Array.of(WELL_KNOWN_HALF >> 8, WELL_KNOWN_HALF & 0xff, LLGR_STALE >> 8, LLGR_STALE & 0xff);

/** RFC 9494 §4.2: the set with the LLGR_STALE community, which the caller holds; NONE if it may not be kept. */
export function longLivedForm(pool: AttributePool, attributes: number): number {
  if (attributes === NONE || flagsOf(pool.view, startOf(attributes)) & NO_LONG_LIVED) return NONE;
  if (flagsOf(pool.view, startOf(attributes)) & LONG_LIVED_STALE) {
    pool.hold(attributes);
    return attributes;
  }
  const set = bytesOf(pool.view, startOf(attributes), pool.endOf(attributes));
  const communities = Buffer.concat([attributeValue(set, COMMUNITIES) ?? new Uint8Array(), MARK]);
  const marked = withAttribute(set, OPTIONAL_TRANSITIVE, COMMUNITIES, communities);
  if (communities.length > MAX_VALUE_BYTES || marked.length > MAX_SET_BYTES) return NONE;
  return pool.intern(viewOf(marked), 0, marked.length);
}

export const demoteToLongLived: Treatment = (table, row) => {
  if (!table.isStale(row)) return;
  const demoted = longLivedForm(table.pool, table.attributes(row));
  if (demoted === NONE) return table.withdraw(row);
  table.rewrite(row, demoted, table.received(row));
  table.pool.release(demoted);
};

/** RFC 9494 §4.3: no export policy may remove LLGR_STALE, or the peer would take the route for a fresh one. */
export function keepingStaleMark({ stage, key }: KeyedStage): KeyedStage {
  const mark = viewOf(MARK);
  return {
    key,
    stage: despite(
      stage,
      ({ set, start }) => (flagsOf(set, start) & LONG_LIVED_STALE) !== 0,
      (route) => BGP_ACCESS.editCommunities(route, 'standard', undefined, mark),
    ),
  };
}
