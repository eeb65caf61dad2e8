/**
 * A stored set of BGP attributes: the header of `rib/path.ts`, then AS_PATH with four-octet numbers, then the other
 * attributes in their wire form, in order of type.
 */
import { bytesOf, viewOf } from '../../net/bytes.ts';
import {
  bodyOf,
  CLUSTER_LENGTH_AT,
  FLAGS_AT,
  flagsOf,
  LONG_LIVED_STALE,
  NEIGHBOR_AS_AT,
  NO_ADVERTISE,
  NO_EXPORT,
  NO_EXPORT_SUBCONFED,
  NO_LONG_LIVED,
  PATH_LENGTH_AT,
} from '../../rib/path.ts';
import { AS_CONFED_SEQUENCE, AS_SEQUENCE, segmentLength } from './as-path.ts';
import { AS_PATH, CLUSTER_LIST, COMMUNITIES, endOf, typeOf, valueOf, writeAttribute } from './attribute.ts';
import { communityFlags } from './communities.ts';

export const ABSENT = -1;
export const DEFAULT_LOCAL_PREF = 100;

const COMMUNITY_FLAGS = NO_EXPORT | NO_ADVERTISE | NO_EXPORT_SUBCONFED | LONG_LIVED_STALE | NO_LONG_LIVED;

/** Where the attribute of that type starts, or ABSENT. */
export function findAttribute(set: DataView, start: number, end: number, type: number): number {
  for (let at = bodyOf(set, start); at < end; at = endOf(set, at)) if (typeOf(set, at) === type) return at;
  return ABSENT;
}

/** Fills in the header fields that follow from the attributes. The neighbour AS stays if the path names none. */
export function summarize(set: DataView, start: number, end: number): void {
  let flags = flagsOf(set, start) & ~COMMUNITY_FLAGS;
  set.setUint8(start + CLUSTER_LENGTH_AT, 0);
  for (let at = bodyOf(set, start); at < end;) {
    const type = typeOf(set, at);
    const value = valueOf(set, at);
    at = endOf(set, at);
    if (type === AS_PATH) summarizePath(set, start, value, at);
    else if (type === COMMUNITIES) flags |= communityFlags(set, value, at);
    else if (type === CLUSTER_LIST)
      set.setUint8(start + CLUSTER_LENGTH_AT, Math.min(0xff, (at - value) >> 2));
  }
  set.setUint16(start + FLAGS_AT, flags);
}

function summarizePath(set: DataView, start: number, at: number, end: number): void {
  let length = 0;
  for (; at < end; at += 2 + 4 * set.getUint8(at + 1)) {
    const type = set.getUint8(at);
    if (length === 0 && type === AS_SEQUENCE) set.setInt32(start + NEIGHBOR_AS_AT, set.getInt32(at + 2));
    if (type < AS_CONFED_SEQUENCE) length += segmentLength(type, set.getUint8(at + 1));
  }
  set.setUint16(start + PATH_LENGTH_AT, length);
}

export function attributeValue(set: Uint8Array, type: number): Uint8Array | undefined {
  const view = viewOf(set);
  const at = findAttribute(view, 0, set.length, type);
  return at === ABSENT ? undefined : bytesOf(view, valueOf(view, at), endOf(view, at));
}

/** A copy of the set with one attribute added, replaced, or (without a value) removed. */
export function withAttribute(
  set: Uint8Array,
  flags: number,
  type: number,
  value: Uint8Array | undefined,
): Uint8Array {
  const view = viewOf(set);
  let at = bodyOf(view, 0);
  while (at < set.length && typeOf(view, at) < type) at = endOf(view, at);
  const replaces = at < set.length && typeOf(view, at) === type;
  const rest = set.subarray(replaces ? endOf(view, at) : at);
  const edited = new Uint8Array(set.length + 4 + (value?.length ?? 0));
  const out = viewOf(edited);
  edited.set(set.subarray(0, at));
  if (value) at = writeAttribute(out, at, replaces ? view.getUint8(at) : flags, type, value);
  edited.set(rest, at);
  summarize(out, 0, at + rest.length);
  return edited.subarray(0, at + rest.length);
}
