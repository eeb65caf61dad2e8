/** Stored sets and advertisements, as the API shows them. */
import type { PathView } from '../../bus/views.ts';
import { formatAddress, formatIdentifier } from '../../net/address.ts';
import { bytesOf, toHex } from '../../net/bytes.ts';
import {
  bodyOf,
  COST_AT,
  flagsOf,
  FROM_IDRP,
  HAS_MED,
  HAS_ORIGINATOR,
  HAS_PREFERENCE,
  MED_AT,
  NEXT_HOP_AT,
  ORIGIN_AT,
  ORIGINATOR_AT,
  ORIGINS,
  PREFERENCE_AT,
  SUMMARIZED,
} from '../../rib/path.ts';
import { attributesOf, MP_NEXT_HOP_AT } from '../update/advertisement.ts';
import { endOf, IDRP_ATTRIBUTES, typeOf, valueOf } from '../update/attribute.ts';
import { type Descriptor, descriptorOf } from '../update/descriptors.ts';
import { Prefixes, UpdateScanner } from '../update/scanner.ts';
import { buildSet, builtSet } from '../update/set-builder.ts';
import type { ExportProfile } from './export-profile.ts';

export type AttributesView = Omit<PathView, 'peer' | 'pathId' | 'best'>;

/** IDRP's own attributes are shown in hexadecimal until its code has been loaded, which sets this. */
export const idrpAttributes: { view?: Descriptor['view'] } = {};

/** With `effective`, the preference is shown even where the route did not bring one. */
export function describeSet(set: DataView, start: number, end: number, effective: boolean): AttributesView {
  const flags = flagsOf(set, start);
  const nextHop = bytesOf(set, start + NEXT_HOP_AT, bodyOf(set, start));
  const view: AttributesView = {
    nextHop: nextHop.length > 0 ? formatAddress(nextHop.subarray(0, 16)) : null,
    ...(nextHop.length > 16 && { linkLocalNextHop: formatAddress(nextHop.subarray(16)) }),
    asPath: '',
    origin: ORIGINS[set.getUint8(start + ORIGIN_AT)]!,
    ...((effective || flags & HAS_PREFERENCE) && { localPref: set.getUint32(start + PREFERENCE_AT) }),
    ...(flags & HAS_MED && { med: set.getUint32(start + MED_AT) }),
    ...(flags & HAS_ORIGINATOR && { originatorId: formatIdentifier(set.getUint32(start + ORIGINATOR_AT)) }),
    ...(set.getUint32(start + COST_AT) > 0 && { interiorCost: set.getUint32(start + COST_AT) }),
    ...(flags & SUMMARIZED && { summarized: true }),
  };
  const otherAttributes = [];
  for (let at = bodyOf(set, start); at < end; at = endOf(set, at)) {
    const [type, value] = [typeOf(set, at), valueOf(set, at)];
    const describe =
      type === IDRP_ATTRIBUTES && flags & FROM_IDRP ? idrpAttributes.view : descriptorOf(type)?.view;
    const known = describe?.(set, value, endOf(set, at));
    if (known) Object.assign(view, known);
    else
      otherAttributes.push({
        type,
        flags: set.getUint8(at),
        value: toHex(bytesOf(set, value, endOf(set, at))),
      });
  }
  return otherAttributes.length > 0 ? { ...view, otherAttributes } : view;
}

const scanner = new UpdateScanner();

/** Reads an advertisement back as its receiver would. */
export function describeAdvertisement(
  bytes: DataView,
  start: number,
  end: number,
  { fourOctetAs, dialect }: Pick<ExportProfile, 'fourOctetAs' | 'dialect'>,
): AttributesView {
  if (dialect) return dialect.describe(bytes, start, end);
  const sender = { external: false, fourOctetAs, client: false, peerAsn: 0, peerId: 0 };
  const attributes = attributesOf(bytes, start);
  const multiprotocol = new Prefixes();
  multiprotocol.nextHopAt = start + MP_NEXT_HOP_AT;
  multiprotocol.nextHopBytes = attributes - multiprotocol.nextHopAt;
  scanner.scanAttributesOnly(bytes, attributes, end, sender);
  const length = buildSet(
    bytes,
    scanner,
    multiprotocol.nextHopBytes > 0 ? multiprotocol : scanner.announced,
    sender,
  );
  return describeSet(builtSet, 0, length, false);
}
