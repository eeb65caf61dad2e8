/** The stored attribute sets of the router's own routes. */
import { communityHex } from '../../config/read/communities.ts';
import { ORIGIN_NAMES, type OwnAttributes } from '../../config/routing-model.ts';
import { parseAddress } from '../../net/address.ts';
import { viewOf } from '../../net/bytes.ts';
import {
  FLAGS_AT,
  FROM_LOCAL,
  HAS_MED,
  HAS_PREFERENCE,
  MED_AT,
  NEXT_HOP_AT,
  NEXT_HOP_LENGTH_AT,
  ORIGIN_AT,
  ORIGINATOR_AT,
  PREFERENCE_AT,
} from '../../rib/path.ts';
import { AS_SEQUENCE, encodeAsPath } from '../update/as-path.ts';
import { DEFAULT_LOCAL_PREF, withAttribute } from '../update/attribute-set.ts';
import {
  AS_PATH,
  COMMUNITIES,
  EXTENDED_COMMUNITIES,
  LARGE_COMMUNITIES,
  OPTIONAL_TRANSITIVE,
  WELL_KNOWN,
} from '../update/attribute.ts';
import { COMMUNITY_BYTES, EXTENDED_COMMUNITY_BYTES, LARGE_COMMUNITY_BYTES } from '../update/communities.ts';

/** Each attribute type with the size of its communities, which tells the kinds apart. */
export const COMMUNITY_KINDS = [
  [COMMUNITIES, COMMUNITY_BYTES],
  [EXTENDED_COMMUNITIES, EXTENDED_COMMUNITY_BYTES],
  [LARGE_COMMUNITIES, LARGE_COMMUNITY_BYTES],
] as const;

/** `inherited` are further communities, in hexadecimal. */
export function ownSet(own: OwnAttributes, routerId: number, inherited: readonly string[] = []): Uint8Array {
  const nextHop = parseAddress(own.nextHop ?? '') ?? new Uint8Array();
  let set: Uint8Array = new Uint8Array(NEXT_HOP_AT + nextHop.length);
  const header = viewOf(set);
  header.setUint32(PREFERENCE_AT, own.localPref ?? DEFAULT_LOCAL_PREF);
  header.setUint8(ORIGIN_AT, ORIGIN_NAMES.indexOf(own.origin ?? 'igp'));
  header.setUint32(MED_AT, own.med ?? 0);
  header.setInt32(ORIGINATOR_AT, routerId);
  header.setUint16(FLAGS_AT, FROM_LOCAL | HAS_PREFERENCE | (own.med === undefined ? 0 : HAS_MED));
  header.setUint8(NEXT_HOP_LENGTH_AT, nextHop.length);
  set.set(nextHop, NEXT_HOP_AT);
  const path = own.asPath?.length ? [{ type: AS_SEQUENCE, asns: own.asPath }] : [];
  set = withAttribute(set, WELL_KNOWN, AS_PATH, encodeAsPath(path, 4));
  const given = (own.communities ?? []).map((text) => communityHex(text)!);
  const communities = [...new Set([...given, ...inherited])].sort();
  for (const [type, size] of COMMUNITY_KINDS) {
    const value = communities.filter((hex) => hex.length === 2 * size).join('');
    if (value) set = withAttribute(set, OPTIONAL_TRANSITIVE, type, Buffer.from(value, 'hex'));
  }
  return set;
}
