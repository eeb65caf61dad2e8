/** Turns the attributes of a scanned UPDATE into a stored set. */
import { bytesOf, copyBytes, toHex } from '../../net/bytes.ts';
import {
  FLAGS_AT,
  FROM_CLIENT,
  FROM_EXTERNAL,
  FROM_MEMBER,
  HAS_MED,
  HAS_ORIGINATOR,
  HAS_PREFERENCE,
  MAX_SET_BYTES,
  MED_AT,
  NEIGHBOR_AS_AT,
  NEXT_HOP_AT,
  NEXT_HOP_LENGTH_AT,
  ORIGIN_AT,
  ORIGINATOR_AT,
  PREFERENCE_AT,
} from '../../rib/path.ts';
import { decodeAsPath, encodeAsPath, mergeAs4Path } from './as-path.ts';
import { ABSENT, DEFAULT_LOCAL_PREF, summarize } from './attribute-set.ts';
import {
  AGGREGATOR,
  AS4_AGGREGATOR,
  AS4_PATH,
  AS_PATH,
  beginAttribute,
  endOf,
  LARGE_COMMUNITIES,
  LOCAL_PREF,
  MAX_VALUE_BYTES,
  MULTI_EXIT_DISC,
  OPTIONAL,
  ORIGIN,
  ORIGINATOR_ID,
  PARTIAL,
  TRANSITIVE,
  valueOf,
  WELL_KNOWN,
  writeAttribute,
} from './attribute.ts';
import { LARGE_COMMUNITY_BYTES } from './communities.ts';
import { descriptorOf, type Sender } from './descriptors.ts';
import type { Prefixes, UpdateScanner } from './scanner.ts';
import { AS_TRANS } from '../../net/numbers.ts';

export interface SetOrigin extends Sender {
  readonly client: boolean;
  /** Both as signed 32-bit numbers. */
  readonly peerAsn: number;
  readonly peerId: number;
}

/** Holds the last set that `buildSet` made, from 0 on. */
export const builtSet = new DataView(new ArrayBuffer(MAX_SET_BYTES));

/** Returns the set's length, or ABSENT if its AS_PATH is too long to write with four-octet numbers. */
export function buildSet(bytes: DataView, update: UpdateScanner, run: Prefixes, origin: SetOrigin): number {
  writeHeader(bytes, update, origin);
  builtSet.setUint8(NEXT_HOP_LENGTH_AT, run.nextHopBytes);
  let at = copyBytes(bytes, run.nextHopAt, run.nextHopAt + run.nextHopBytes, builtSet, NEXT_HOP_AT);
  at = origin.fourOctetAs ? copyAsPath(bytes, update.find(AS_PATH), at) : widenAsPath(bytes, update, at);
  if (at === ABSENT) return ABSENT;
  for (let n = 0; n < update.typeCount; n++) {
    const type = update.types[n]!;
    const attribute = update.find(type);
    const descriptor = descriptorOf(type);
    if (attribute === ABSENT || type === AS_PATH || descriptor?.stored === false) continue;
    const value = valueOf(bytes, attribute);
    const end = endOf(bytes, attribute);
    // Only an optional transitive attribute can be partial, and an unknown one becomes so (RFC 4271 §5).
    let flags = bytes.getUint8(attribute) | (descriptor ? 0 : PARTIAL);
    if (!(flags & OPTIONAL && flags & TRANSITIVE)) flags &= ~PARTIAL;
    if (type === AGGREGATOR && !origin.fourOctetAs) at = widenAggregator(bytes, update, flags, at);
    else if (type === LARGE_COMMUNITIES && !ascends(bytes, value, end))
      at = writeDistinct(bytes, value, end, flags, at);
    else at = copyBytes(bytes, value, end, builtSet, beginAttribute(builtSet, at, flags, type, end - value));
  }
  summarize(builtSet, 0, at);
  return at;
}

function writeHeader(bytes: DataView, update: UpdateScanner, origin: SetOrigin): void {
  let flags = origin.external ? FROM_EXTERNAL : origin.member ? FROM_MEMBER : origin.client ? FROM_CLIENT : 0;
  flags |= writeField(bytes, update.find(LOCAL_PREF), PREFERENCE_AT, DEFAULT_LOCAL_PREF, HAS_PREFERENCE);
  flags |= writeField(bytes, update.find(MULTI_EXIT_DISC), MED_AT, 0, HAS_MED);
  flags |= writeField(bytes, update.find(ORIGINATOR_ID), ORIGINATOR_AT, origin.peerId, HAS_ORIGINATOR);
  builtSet.setUint8(ORIGIN_AT, bytes.getUint8(valueOf(bytes, update.find(ORIGIN))));
  builtSet.setInt32(NEIGHBOR_AS_AT, origin.external ? origin.peerAsn : 0);
  builtSet.setUint16(FLAGS_AT, flags);
}

function writeField(bytes: DataView, attribute: number, at: number, fallback: number, flag: number): number {
  builtSet.setInt32(at, attribute === ABSENT ? fallback : bytes.getInt32(valueOf(bytes, attribute)));
  return attribute === ABSENT ? 0 : flag;
}

/** A two-octet speaker has aggregated the route since the four-octet attributes were added (RFC 6793 §4.2.3). */
function as4IsOutdated(bytes: DataView, update: UpdateScanner): boolean {
  const aggregator = update.find(AGGREGATOR);
  if (aggregator === ABSENT || update.find(AS4_AGGREGATOR) === ABSENT) return false;
  return bytes.getUint16(valueOf(bytes, aggregator)) !== AS_TRANS;
}

function copyAsPath(bytes: DataView, path: number, at: number): number {
  const value = valueOf(bytes, path);
  const end = endOf(bytes, path);
  return copyBytes(
    bytes,
    value,
    end,
    builtSet,
    beginAttribute(builtSet, at, WELL_KNOWN, AS_PATH, end - value),
  );
}

function widenAsPath(bytes: DataView, update: UpdateScanner, at: number): number {
  const [narrow, wide] = [update.find(AS_PATH), update.find(AS4_PATH)];
  const path = decodeAsPath(bytes, valueOf(bytes, narrow), endOf(bytes, narrow), 2);
  const usable = wide !== ABSENT && !as4IsOutdated(bytes, update);
  const value = encodeAsPath(
    usable ? mergeAs4Path(path, decodeAsPath(bytes, valueOf(bytes, wide), endOf(bytes, wide), 4)) : path,
    4,
  );
  return value.length > MAX_VALUE_BYTES ? ABSENT : writeAttribute(builtSet, at, WELL_KNOWN, AS_PATH, value);
}

function widenAggregator(bytes: DataView, update: UpdateScanner, flags: number, at: number): number {
  const wide = update.find(AS4_AGGREGATOR);
  at = beginAttribute(builtSet, at, flags, AGGREGATOR, 8);
  if (wide !== ABSENT && !as4IsOutdated(bytes, update))
    return copyBytes(bytes, valueOf(bytes, wide), endOf(bytes, wide), builtSet, at);
  const narrow = update.find(AGGREGATOR);
  builtSet.setUint16(at, 0);
  return copyBytes(bytes, valueOf(bytes, narrow), endOf(bytes, narrow), builtSet, at + 2);
}

/** Whether each large community is above the one before, as most speakers send them. */
function ascends(bytes: DataView, start: number, end: number): boolean {
  for (let at = start; at + LARGE_COMMUNITY_BYTES < end; at += LARGE_COMMUNITY_BYTES) {
    let order = 0;
    for (let word = at; order === 0 && word < at + LARGE_COMMUNITY_BYTES; word += 4) {
      order = bytes.getUint32(word + LARGE_COMMUNITY_BYTES) - bytes.getUint32(word);
    }
    if (order <= 0) return false;
  }
  return true;
}

/** RFC 8092 §3. */
function writeDistinct(bytes: DataView, start: number, end: number, flags: number, at: number): number {
  const distinct = new Set<string>();
  for (; start < end; start += LARGE_COMMUNITY_BYTES)
    distinct.add(toHex(bytesOf(bytes, start, start + LARGE_COMMUNITY_BYTES)));
  return writeAttribute(builtSet, at, flags, LARGE_COMMUNITIES, Buffer.from([...distinct].join(''), 'hex'));
}
