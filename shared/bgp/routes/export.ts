/** Whether a selected path goes to a group of peers, and with which attributes (RFC 4271 §5.1, RFC 4456). */
import { bytesOf, copyBytes } from '../../net/bytes.ts';
import { IPV4_UNICAST } from '../../net/family.ts';
import type { Draft } from '../../policy/draft.ts';
import {
  bodyOf,
  flagsOf,
  FROM_CLIENT,
  FROM_EXTERNAL,
  FROM_IDRP,
  FROM_LOCAL,
  FROM_MEMBER,
  HAS_MED,
  LONG_LIVED_STALE,
  MAX_SET_BYTES,
  MED_AT,
  NO_ADVERTISE,
  NO_EXPORT,
  NO_EXPORT_SUBCONFED,
  ORIGIN_AT,
  ORIGINATOR_AT,
  PATH_LENGTH_AT,
  PREFERENCE_AT,
  SUMMARIZED,
} from '../../rib/path.ts';
import { MP_NEXT_HOP_AT, MP_NEXT_HOP_LENGTH_AT, SOURCE_AT } from '../update/advertisement.ts';
import {
  AS_CONFED_SEQUENCE,
  AS_SEQUENCE,
  decodeAsPath,
  encodeAsPath,
  isConfederation,
  joinAsPaths,
  MAX_SEGMENT_ASNS,
} from '../update/as-path.ts';
import {
  AGGREGATOR,
  AS4_AGGREGATOR,
  AS4_PATH,
  AS_PATH,
  beginAttribute,
  CLUSTER_LIST,
  endOf,
  EXTENDED_COMMUNITIES,
  IPV6_EXTENDED_COMMUNITIES,
  LOCAL_PREF,
  MULTI_EXIT_DISC,
  NEXT_HOP,
  OPTIONAL,
  OPTIONAL_TRANSITIVE,
  ORIGIN,
  ORIGINATOR_ID,
  typeOf,
  valueOf,
  WELL_KNOWN,
  writeAttribute,
  writeUint32Attribute,
} from '../update/attribute.ts';
import { NON_TRANSITIVE } from '../update/communities.ts';
import { descriptorOf } from '../update/descriptors.ts';
import { AdvertisedNextHop } from './advertised-next-hop.ts';
import type { ExportProfile } from './export-profile.ts';
import type { RouteExporter } from './interworking.ts';
import type { Router } from './router.ts';
import { AS_TRANS } from '../../net/numbers.ts';

/** Holds the last advertisement that an `Exporter` wrote, from 0 on. */
export const exported = new DataView(new ArrayBuffer(2 * MAX_SET_BYTES));

export class Exporter {
  readonly #profile: ExportProfile;
  readonly #router: Router;
  readonly #nextHop: AdvertisedNextHop;
  /** The next stored attribute to copy, and the end of the set. */
  #from = 0;
  #end = 0;
  /** For a two-octet speaker, what did not fit. */
  #as4Path: Uint8Array | undefined;
  #as4Aggregator = 0;

  constructor(profile: ExportProfile) {
    this.#profile = profile;
    this.#router = profile.router;
    this.#nextHop = new AdvertisedNextHop(profile);
  }

  /** Of the route that `judge` has just let pass, without a link-local one. */
  get nextHop(): Uint8Array {
    const { bytes, at, length } = this.#nextHop;
    return bytesOf(bytes, at, at + Math.min(16, length));
  }

  /** Opens the path in `route` and takes it through the stages. Returns why it is not sent, if it is not. */
  judge(route: Draft, set: DataView, start: number, end: number): string | undefined {
    return (
      this.#outOfScope(set, start) ??
      route.pass(this.#profile.stages, set, start, end) ??
      this.#nextHop.choose(route)
    );
  }

  #outOfScope(set: DataView, start: number): string | undefined {
    const profile = this.#profile;
    const flags = flagsOf(set, start);
    if (!profile.open) return 'export to this peer is closed';
    if (flags & FROM_IDRP && !profile.takesIdrp) return 'it is an IDRP route, and idrp.toBgp is reject';
    // Reflected, it could return to the border that it came from, which would not know it (ISO 10747 §7.17.1 a).
    if (flags & FROM_IDRP && !profile.external && !(flags & (FROM_EXTERNAL | FROM_LOCAL)))
      return 'both its source and this peer are in our domain';
    if (flags & NO_ADVERTISE) return 'it carries no-advertise';
    if (flags & SUMMARIZED) return 'a summary-only aggregate covers it';
    if (profile.external) {
      if (flags & (NO_EXPORT | NO_EXPORT_SUBCONFED)) return 'it carries no-export, and the peer is external';
    } else if (profile.member) {
      if (flags & NO_EXPORT_SUBCONFED)
        return 'it carries no-export-subconfed, and the peer is in another member AS';
    } else if (!profile.client && !(flags & (FROM_EXTERNAL | FROM_MEMBER | FROM_CLIENT | FROM_LOCAL))) {
      return 'neither its source nor this peer is a reflector client';
    }
    if (flags & LONG_LIVED_STALE && !profile.longLivedCapable)
      return 'it is long-lived stale, which this peer does not support';
    return undefined;
  }

  /** Writes the advertisement of the route that `judge` has just let pass into `exported`, and returns its length. */
  write({ set, start, end, medChosen }: Draft, source: number): number {
    const { external, member, routeServerClient } = this.#profile;
    const flags = flagsOf(set, start);
    const { bytes: hop, at: hopAt, length: hopBytes } = this.#nextHop;
    const multiprotocol = hopBytes !== 4 || this.#profile.family !== IPV4_UNICAST;
    exported.setUint16(SOURCE_AT, source);
    exported.setUint8(MP_NEXT_HOP_LENGTH_AT, multiprotocol ? hopBytes : 0);
    let at = multiprotocol
      ? copyBytes(hop, hopAt, hopAt + hopBytes, exported, MP_NEXT_HOP_AT)
      : MP_NEXT_HOP_AT;
    at = beginAttribute(exported, at, WELL_KNOWN, ORIGIN, 1);
    exported.setUint8(at++, set.getUint8(start + ORIGIN_AT));
    at = this.#writeAsPath(set, start, at);
    this.#end = end;
    if (!multiprotocol) at = writeUint32Attribute(exported, at, WELL_KNOWN, NEXT_HOP, hop.getInt32(hopAt));
    // Only a MED that we chose ourselves may go to another AS (RFC 4271 §5.1.4).
    if (flags & HAS_MED && (!external || routeServerClient || medChosen || flags & FROM_LOCAL))
      at = writeUint32Attribute(exported, at, OPTIONAL, MULTI_EXIT_DISC, set.getInt32(start + MED_AT));
    if (!external)
      at = writeUint32Attribute(exported, at, WELL_KNOWN, LOCAL_PREF, set.getInt32(start + PREFERENCE_AT));
    at = this.#copyBelow(set, ORIGINATOR_ID, at);
    at = this.#writeReflection(
      set,
      start,
      !external && !member && !(flags & (FROM_EXTERNAL | FROM_MEMBER | FROM_LOCAL)),
      at,
    );
    if (!this.#profile.fourOctetAs) at = this.#writeAs4(set, this.#copyBelow(set, AS4_PATH, at));
    return this.#copyBelow(set, 0x100, at);
  }

  #writeAsPath(set: DataView, start: number, at: number): number {
    const { external, member, routeServerClient, fourOctetAs } = this.#profile;
    const prepends = external && (!routeServerClient || beganHere(set, start));
    const path = bodyOf(set, start);
    const value = valueOf(set, path);
    const end = (this.#from = endOf(set, path));
    if (fourOctetAs && !external && !member) return copyBytes(set, path, end, exported, at);
    const count = end > value ? set.getUint8(value + 1) : MAX_SEGMENT_ASNS;
    if (
      fourOctetAs &&
      !member &&
      count < MAX_SEGMENT_ASNS &&
      value + 2 + 4 * count === end &&
      set.getUint8(value) === AS_SEQUENCE
    ) {
      if (!prepends) return copyBytes(set, path, end, exported, at);
      at = beginAttribute(exported, at, WELL_KNOWN, AS_PATH, end - value + 4);
      exported.setUint8(at, AS_SEQUENCE);
      exported.setUint8(at + 1, count + 1);
      exported.setUint32(at + 2, this.#router.publicAsn);
      return copyBytes(set, value + 2, end, exported, at + 6);
    }
    let segments = decodeAsPath(set, value, end, 4);
    const outside = segments.filter((segment) => !isConfederation(segment));
    if (prepends) segments = joinAsPaths([{ type: AS_SEQUENCE, asns: [this.#router.publicAsn] }], outside);
    else if (external) segments = outside;
    else if (member)
      segments = joinAsPaths([{ type: AS_CONFED_SEQUENCE, asns: [this.#router.asn] }], segments);
    const wide = external ? segments : outside;
    const needsAs4 = !fourOctetAs && wide.some(({ asns }) => asns.some((asn) => asn > 0xffff));
    this.#as4Path = needsAs4 ? encodeAsPath(wide, 4) : undefined;
    return writeAttribute(exported, at, WELL_KNOWN, AS_PATH, encodeAsPath(segments, fourOctetAs ? 4 : 2));
  }

  /** RFC 4456 §8. */
  #writeReflection(set: DataView, start: number, reflected: boolean, at: number): number {
    const listed = this.#from < this.#end && typeOf(set, this.#from) === CLUSTER_LIST;
    const list = listed ? valueOf(set, this.#from) : this.#from;
    if (listed) this.#from = endOf(set, this.#from);
    if (!reflected) return at;
    at = writeUint32Attribute(exported, at, OPTIONAL, ORIGINATOR_ID, set.getInt32(start + ORIGINATOR_AT));
    at = beginAttribute(exported, at, OPTIONAL, CLUSTER_LIST, 4 + this.#from - list);
    exported.setInt32(at, this.#router.clusterId);
    return copyBytes(set, list, this.#from, exported, at + 4);
  }

  /** RFC 6793 §4.2.2. */
  #writeAs4(set: DataView, at: number): number {
    if (this.#as4Path) at = writeAttribute(exported, at, OPTIONAL_TRANSITIVE, AS4_PATH, this.#as4Path);
    const aggregator = this.#as4Aggregator;
    if (aggregator === 0) return at;
    this.#as4Aggregator = 0;
    return copyBytes(
      set,
      aggregator,
      aggregator + 8,
      exported,
      beginAttribute(exported, at, OPTIONAL_TRANSITIVE, AS4_AGGREGATOR, 8),
    );
  }

  #copyBelow(set: DataView, limit: number, at: number): number {
    while (this.#from < this.#end && typeOf(set, this.#from) < limit) {
      const attribute = this.#from;
      const type = typeOf(set, attribute);
      this.#from = endOf(set, attribute);
      if (type === AGGREGATOR && !this.#profile.fourOctetAs) at = this.#narrowAggregator(set, attribute, at);
      else if (
        this.#profile.external &&
        !this.#profile.routeServerClient &&
        (type === EXTENDED_COMMUNITIES || type === IPV6_EXTENDED_COMMUNITIES)
      ) {
        at = writeTransitiveCommunities(set, attribute, at);
      } else at = copyBytes(set, attribute, this.#from, exported, at);
    }
    return at;
  }

  #narrowAggregator(set: DataView, attribute: number, at: number): number {
    const value = valueOf(set, attribute);
    const asn = set.getUint32(value);
    if (asn > 0xffff) this.#as4Aggregator = value;
    at = beginAttribute(exported, at, set.getUint8(attribute), AGGREGATOR, 6);
    exported.setUint16(at, asn > 0xffff ? AS_TRANS : asn);
    return copyBytes(set, value + 4, value + 8, exported, at + 2);
  }
}

export function exporterFor(profile: ExportProfile): RouteExporter {
  return profile.dialect?.exporter(profile) ?? new Exporter(profile);
}

/** A route server leaves itself out of the paths that it brokers. Left out of its own, the client would be their origin. */
function beganHere(set: DataView, start: number): boolean {
  return (flagsOf(set, start) & FROM_LOCAL) !== 0 || set.getUint16(start + PATH_LENGTH_AT) === 0;
}

/** RFC 4360 §6. */
function writeTransitiveCommunities(set: DataView, attribute: number, at: number): number {
  const type = typeOf(set, attribute);
  const { unit } = descriptorOf(type)!;
  const kept: number[] = [];
  for (let from = valueOf(set, attribute); from < endOf(set, attribute); from += unit) {
    if (!(set.getUint8(from) & NON_TRANSITIVE)) kept.push(from);
  }
  if (kept.length > 0) at = beginAttribute(exported, at, set.getUint8(attribute), type, kept.length * unit);
  for (const from of kept) at = copyBytes(set, from, from + unit, exported, at);
  return at;
}
