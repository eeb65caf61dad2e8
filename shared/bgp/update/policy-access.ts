/** BGP's AS_PATH and communities, as policy reads and edits them. */
import { copyBytes, viewOf } from '../../net/bytes.ts';
import type { AttributeAccess, CommunityFilter, CommunityKind } from '../../policy/access.ts';
import type { Draft } from '../../policy/draft.ts';
import { MATCHED, type PathMatcher } from '../../policy/path-matcher.ts';
import { bodyOf, MAX_SET_BYTES } from '../../rib/path.ts';
import {
  AS_CONFED_SEQUENCE,
  AS_SEQUENCE,
  AS_SET,
  decodeAsPath,
  encodeAsPath,
  MAX_SEGMENT_ASNS,
  type Segment,
} from './as-path.ts';
import { ABSENT, findAttribute, summarize } from './attribute-set.ts';
import {
  AS_PATH,
  beginAttribute,
  COMMUNITIES,
  endOf,
  EXTENDED_COMMUNITIES,
  LARGE_COMMUNITIES,
  MAX_VALUE_BYTES,
  typeOf,
  valueOf,
} from './attribute.ts';
import { descriptorOf } from './descriptors.ts';

/** Where a new value is put together. */
const staged = new DataView(new ArrayBuffer(MAX_SET_BYTES));

function typeOfKind(kind: CommunityKind): number {
  return kind === 'standard' ? COMMUNITIES : kind === 'large' ? LARGE_COMMUNITIES : EXTENDED_COMMUNITIES;
}

/** Adds or replaces an attribute, with the first bytes of `value`. Without any, an optional one is removed. */
export function putAttribute(route: Draft, type: number, value: DataView, length: number): void {
  const set = route.edit();
  let at = bodyOf(set, 0);
  while (at < route.end && typeOf(set, at) < type) at = endOf(set, at);
  const replaces = at < route.end && typeOf(set, at) === type;
  const flags = replaces ? set.getUint8(at) : descriptorOf(type)!.flags;
  const size = length === 0 && type !== AS_PATH ? 0 : length + (length > 0xff ? 4 : 3);
  if (length > MAX_VALUE_BYTES) route.overflowed = true;
  if (!route.resize(at, replaces ? endOf(set, at) : at, size)) return;
  if (size > 0) copyBytes(value, 0, length, set, beginAttribute(set, at, flags, type, length));
  summarize(set, 0, route.end);
}

export function asPathOf({ set, start }: Draft): Segment[] {
  const path = bodyOf(set, start);
  return decodeAsPath(set, valueOf(set, path), endOf(set, path), 4);
}

export function putAsPath(route: Draft, segments: readonly Segment[]): void {
  const value = encodeAsPath(segments, 4);
  putAttribute(route, AS_PATH, viewOf(value), value.length);
}

function segmentEnd(set: DataView, segment: number): number {
  return segment + 2 + 4 * set.getUint8(segment + 1);
}

/** Segments of a confederation are not part of the path, here as in selection. */
function pathMatches({ set, start }: Draft, matcher: PathMatcher): boolean {
  const path = bodyOf(set, start);
  const end = endOf(set, path);
  let state = matcher.start();
  for (let at = valueOf(set, path); at < end && state !== MATCHED; at = segmentEnd(set, at)) {
    const type = set.getUint8(at);
    const last = segmentEnd(set, at);
    if (type === AS_SET) state = matcher.nextOfAny(state, decodeAsPath(set, at, last, 4)[0]!.asns);
    for (let asn = at + 2; type === AS_SEQUENCE && asn < last; asn += 4)
      state = matcher.next(state, set.getUint32(asn));
  }
  return matcher.matchesAtEnd(state);
}

function originAs({ set, start }: Draft): number {
  const path = bodyOf(set, start);
  let origin = 0;
  for (let at = valueOf(set, path), end = endOf(set, path); at < end; at = segmentEnd(set, at)) {
    if (set.getUint8(at) === AS_SEQUENCE) origin = set.getUint32(segmentEnd(set, at) - 4);
    else if (set.getUint8(at) === AS_SET) origin = -1;
  }
  return origin;
}

function prepend(route: Draft, asn: number, times: number): void {
  const { set, start } = route;
  const path = bodyOf(set, start);
  const end = endOf(set, path);
  let first = valueOf(set, path);
  while (first < end && set.getUint8(first) >= AS_CONFED_SEQUENCE) first = segmentEnd(set, first);
  const joins =
    first < end && set.getUint8(first) === AS_SEQUENCE && set.getUint8(first + 1) + times <= MAX_SEGMENT_ASNS;
  let at = copyBytes(set, valueOf(set, path), first, staged, 0);
  staged.setUint8(at++, AS_SEQUENCE);
  staged.setUint8(at++, times + (joins ? set.getUint8(first + 1) : 0));
  for (let n = 0; n < times; n++, at += 4) staged.setUint32(at, asn);
  putAttribute(route, AS_PATH, staged, copyBytes(set, joins ? first + 2 : first, end, staged, at));
}

function hasCommunity({ set, start, end }: Draft, kind: CommunityKind, filter: CommunityFilter): boolean {
  const type = typeOfKind(kind);
  const attribute = findAttribute(set, start, end, type);
  if (attribute === ABSENT) return false;
  const { unit } = descriptorOf(type)!;
  for (let at = valueOf(set, attribute), last = endOf(set, attribute); at < last; at += unit)
    if (filter.has(set, at)) return true;
  return false;
}

function isStaged(length: number, bytes: DataView, community: number, unit: number): boolean {
  for (let at = 0; at < length; at += unit) {
    let same = 0;
    while (same < unit && staged.getInt32(at + same) === bytes.getInt32(community + same)) same += 4;
    if (same === unit) return true;
  }
  return false;
}

function editCommunities(
  route: Draft,
  kind: CommunityKind,
  removed: CommunityFilter | undefined,
  added: DataView,
): void {
  const { set, start, end } = route;
  const type = typeOfKind(kind);
  const { unit } = descriptorOf(type)!;
  const attribute = findAttribute(set, start, end, type);
  const first = attribute === ABSENT ? 0 : valueOf(set, attribute);
  const last = attribute === ABSENT ? 0 : endOf(set, attribute);
  let kept = 0;
  for (let at = first; at < last; at += unit)
    if (!removed?.has(set, at)) kept = copyBytes(set, at, at + unit, staged, kept);
  let length = kept;
  for (let at = 0, size = added.byteLength; at < size && length <= MAX_VALUE_BYTES; at += unit) {
    if (!isStaged(kept, added, at, unit)) length = copyBytes(added, at, at + unit, staged, length);
  }
  if (kept < last - first || length > kept) putAttribute(route, type, staged, length);
}

export const BGP_ACCESS: AttributeAccess = { pathMatches, originAs, prepend, hasCommunity, editCommunities };
