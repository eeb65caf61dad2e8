/** Internal and external updates (ISO 10747 §7.17.1, §7.17.2), as the dialect of an update group. */
import { AdvertisedNextHop } from '../bgp/routes/advertised-next-hop.ts';
import type { ExportProfile } from '../bgp/routes/export-profile.ts';
import { exported } from '../bgp/routes/export.ts';
import type { Dialect, MessageWriter, RouteExporter } from '../bgp/routes/interworking.ts';
import { describeSet } from '../bgp/routes/path-view.ts';
import {
  MP_NEXT_HOP_AT as ATTRIBUTES_AT,
  MP_NEXT_HOP_LENGTH_AT,
  SOURCE_AT,
} from '../bgp/update/advertisement.ts';
import { type Attributes, decodeAttributes, encodeAttributes } from '../idrp/attributes.ts';
import type { Neighbor } from '../idrp/confederations.ts';
import { constraintOn, passOn } from '../idrp/distribution.ts';
import { encodeRefresh, REFRESH } from '../idrp/pdu.ts';
import { UPDATE_OVERHEAD_BYTES, UpdateWriter } from '../idrp/update-writer.ts';
import { bytesOf, copyBytes, viewOf } from '../net/bytes.ts';
import type { Draft } from '../policy/draft.ts';
import * as header from '../rib/path.ts';
import { attributesOf, type Local, setOf, wireSet } from './stored-route.ts';

/** Each family ends its part of a refresh with this very buffer. The session sends the last. */
export const END_OF_REFRESH = encodeRefresh(REFRESH.end);

const NOTHING = new Uint8Array();
const IPV6_BYTES = 16;

export interface Recipient extends Neighbor {
  readonly serverAllowed: boolean;
}

function isFromInside(set: DataView, start: number): boolean {
  return !(header.flagsOf(set, start) & (header.FROM_EXTERNAL | header.FROM_MEMBER | header.FROM_LOCAL));
}

function isInternalIdrp(set: DataView, start: number): boolean {
  return isFromInside(set, start) && (header.flagsOf(set, start) & header.FROM_IDRP) !== 0;
}

class IdrpExporter implements RouteExporter {
  nextHop: Uint8Array = NOTHING;
  readonly #profile: ExportProfile;
  readonly #local: Local;
  readonly #recipient: Recipient;
  /** For a route whose source does not let us name it to others, and for one whose source does (§7.12.4). */
  readonly #nextHops: readonly AdvertisedNextHop[];
  #attributes!: Attributes;

  constructor(profile: ExportProfile, local: Local, recipient: Recipient) {
    this.#profile = profile;
    this.#local = local;
    this.#recipient = recipient;
    this.#nextHops = [{ ...profile, thirdPartyFor: null }, profile].map(
      (rules) => new AdvertisedNextHop(rules),
    );
  }

  judge(route: Draft, set: DataView, start: number, end: number): string | undefined {
    const refusal = this.#outOfScope(set, start) ?? route.pass(this.#profile.stages, set, start, end);
    if (refusal !== undefined) return refusal;
    const attributes = (this.#attributes = attributesOf(setOf(route)));
    const choice = this.#nextHops[attributes.nextHop?.serverAllowed ? 1 : 0]!;
    const fault = constraintOn(attributes, this.#local, this.#recipient) ?? choice.choose(route);
    if (fault === undefined)
      this.nextHop = bytesOf(choice.bytes, choice.at, choice.at + Math.min(IPV6_BYTES, choice.length));
    return fault;
  }

  write({ set, start, medChosen }: Draft, source: number): number {
    const { external, ownAddress } = this.#profile;
    const flags = header.flagsOf(set, start);
    const sendsMed = flags & header.HAS_MED && (!external || medChosen || flags & header.FROM_LOCAL);
    const ours =
      ownAddress !== null && Buffer.compare(ownAddress.subarray(0, IPV6_BYTES), this.nextHop) === 0;
    const serverAllowed = ours
      ? this.#recipient.serverAllowed
      : (this.#attributes.nextHop?.serverAllowed ?? false);
    const route = {
      ...this.#attributes,
      preference: set.getUint32(start + header.PREFERENCE_AT),
      med: sendsMed ? set.getUint32(start + header.MED_AT) : undefined,
      nextHop: { serverAllowed, addresses: [this.nextHop] },
    };
    const bytes = encodeAttributes(passOn(route, this.#local, this.#recipient));
    exported.setUint16(SOURCE_AT, source);
    exported.setUint8(MP_NEXT_HOP_LENGTH_AT, 0);
    return copyBytes(viewOf(bytes), 0, bytes.length, exported, ATTRIBUTES_AT);
  }

  #outOfScope(set: DataView, start: number): string | undefined {
    const flags = header.flagsOf(set, start);
    if (!this.#profile.open) return 'export to this peer is closed';
    if (flags & header.SUMMARIZED) return 'a summary-only aggregate covers it';
    if (
      flags &
      (header.NO_ADVERTISE | header.NO_EXPORT | header.NO_EXPORT_SUBCONFED | header.LONG_LIVED_STALE)
    )
      return 'a community limits where it may go, and IDRP has none';
    return !this.#profile.external && isFromInside(set, start)
      ? 'both its source and this peer are in our domain'
      : undefined;
  }
}

class AdvertisementWriter extends UpdateWriter implements MessageWriter {
  beginAnnouncements(_framing: unknown, advertisement: DataView, start: number, end: number): void {
    this.beginRoute(bytesOf(advertisement, start + ATTRIBUTES_AT, end));
  }
}

export function dialectFor(
  { family, maxMessageBytes, external }: ExportProfile,
  local: Local,
  recipient: Recipient,
): Dialect {
  return {
    writer: new AdvertisementWriter(family, maxMessageBytes),
    endOfRib: NOTHING,
    beginOfRefresh: NOTHING,
    endOfRefresh: END_OF_REFRESH,
    exporter: (profile) => new IdrpExporter(profile, local, recipient),
    roomForPrefix: (bytes) => maxMessageBytes - UPDATE_OVERHEAD_BYTES - (bytes - ATTRIBUTES_AT),
    // An internal peer is sent the best external route, even while an internal one is better (§7.17.1).
    passesOver: isInternalIdrp,
    // A domain must converge quickly, so what an internal peer has learnt outside does not wait (§7.17.3.1).
    unpaced: (set, start) => isInternalIdrp(set, start) && set.getUint16(start + header.PATH_LENGTH_AT) > 0,
    describe: (advertisement, start, end) => {
      const attributes = decodeAttributes(bytesOf(advertisement, start + ATTRIBUTES_AT, end));
      const set = wireSet(attributes, attributes.nextHop!.addresses[0]!, external, local);
      return describeSet(viewOf(set), 0, set.length, false);
    },
  };
}
