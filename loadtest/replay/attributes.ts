/** Recorded attributes as a session must send them: the recorded session had other terms, and another neighbour. */
import { uint32 } from '../../shared/bgp/capabilities.ts';
import * as Code from '../../shared/bgp/update/attribute.ts';
import { descriptorOf, fitsLength, type Sender } from '../../shared/bgp/update/descriptors.ts';
import {
  addressBytesOf,
  AFI_IPV4,
  type PrefixList,
  type RibEntry,
  type UpdateEntry,
} from '../../shared/mrt/entry.ts';
import { findAttribute } from '../../shared/mrt/update.ts';
import { bytesOf, viewOf } from '../../shared/net/bytes.ts';
import { asNumberValues } from './as-numbers.ts';

/** How a session speaks. */
export interface Voice {
  /** Our AS on an eBGP session. */
  readonly externalAsn: number | undefined;
  readonly fourOctetAs: boolean;
  /** These replace the recorded next hops of their family. */
  readonly nextHops: readonly Uint8Array[];
  /** The first of a family serves where the recorded next hop is missing or cannot be sent. */
  readonly spareNextHops: readonly Uint8Array[];
}

const INCOMPLETE = 2;
const DEFAULT_LOCAL_PREF = uint32(100);
const IPV4_BYTES = 4;
const IPV6_BYTES = 16;
const MAX_ATTRIBUTE_HEADER_BYTES = 4;
const { OPTIONAL, TRANSITIVE, PARTIAL, EXTENDED_LENGTH } = Code;

/** These are made for the session. The recorded value of any other is copied. */
const REMADE: ReadonlySet<number> = new Set([
  Code.AS_PATH,
  Code.NEXT_HOP,
  Code.AGGREGATOR,
  Code.ORIGINATOR_ID,
  Code.CLUSTER_LIST,
  Code.MP_REACH_NLRI,
  Code.MP_UNREACH_NLRI,
  Code.AS4_PATH,
  Code.AS4_AGGREGATOR,
]);
const RECORDER: Sender = { external: false, fourOctetAs: true };

function nextHopOf(
  entry: RibEntry | UpdateEntry,
  list: PrefixList,
  voice: Voice,
  takesIpv6: boolean,
): Uint8Array {
  const isOfFamily = ({ length }: Uint8Array): boolean => length === addressBytesOf(list.afi);
  const { start = 0, end = 0 } = list.nextHop ?? findAttribute(entry.attributes, Code.NEXT_HOP) ?? {};
  const recorded = bytesOf(entry.record.view, start, Math.min(end, start + IPV6_BYTES));
  const canSend = isOfFamily(recorded) || (takesIpv6 && recorded.length === IPV6_BYTES);
  const kept = canSend && recorded.some((byte) => byte !== 0) ? recorded : undefined;
  return voice.nextHops.find(isOfFamily) ?? kept ?? voice.spareNextHops.find(isOfFamily)!;
}

/** Routers write internal flags into their table dumps, so the flags of known types are set afresh. */
function flagsOf(entry: RibEntry | UpdateEntry, type: number): number {
  const recorded = findAttribute(entry.attributes, type)?.flags ?? 0;
  const flags = descriptorOf(type)?.flags ?? recorded & (OPTIONAL | TRANSITIVE);
  return flags === (OPTIONAL | TRANSITIVE) ? flags | (recorded & PARTIAL) : flags;
}

function encode(
  entry: RibEntry | UpdateEntry,
  values: Map<number, ArrayLike<number>>,
  nextHop: ArrayLike<number>,
): DataView {
  let size = 1 + nextHop.length;
  for (const { length } of values.values()) size += MAX_ATTRIBUTE_HEADER_BYTES + length;
  const out = Buffer.allocUnsafe(size);
  out[0] = nextHop.length;
  out.set(nextHop, 1);
  let at = 1 + nextHop.length;
  for (const type of [...values.keys()].sort((a, b) => a - b)) {
    const value = values.get(type)!;
    const isLong = value.length > 0xff;
    out[at++] = flagsOf(entry, type) | (isLong ? EXTENDED_LENGTH : 0);
    out[at++] = type;
    if (isLong) out[at++] = value.length >> 8;
    out[at++] = value.length;
    out.set(value, at);
    at += value.length;
  }
  return viewOf(out.subarray(0, at));
}

/** An attribute set in the form that `Packer` takes, or undefined if the recorded attributes are malformed. */
export function rewriteAttributes(
  entry: RibEntry | UpdateEntry,
  list: PrefixList,
  voice: Voice,
  extendedNextHop: boolean,
): DataView | undefined {
  const values = asNumberValues(entry, voice.fourOctetAs, voice.externalAsn);
  if (!values) return undefined;
  values.set(Code.ORIGIN, [INCOMPLETE]).set(Code.LOCAL_PREF, DEFAULT_LOCAL_PREF);
  for (const { type, flags, start, end } of entry.attributes) {
    const descriptor = descriptorOf(type);
    // An unknown attribute that is not optional would reset the session (RFC 4271 §6.3).
    if (descriptor ? REMADE.has(type) : !(flags & OPTIONAL)) continue;
    const { view } = entry.record;
    if (
      descriptor &&
      (!fitsLength(descriptor, end - start) || descriptor.fault?.(view, start, end, RECORDER))
    )
      return undefined;
    values.set(type, bytesOf(view, start, end));
  }
  if (voice.externalAsn !== undefined) values.delete(Code.LOCAL_PREF);
  const nextHop = nextHopOf(entry, list, voice, extendedNextHop);
  if (list.afi !== AFI_IPV4 || nextHop.length !== IPV4_BYTES) return encode(entry, values, nextHop);
  return encode(entry, values.set(Code.NEXT_HOP, nextHop), []);
}
