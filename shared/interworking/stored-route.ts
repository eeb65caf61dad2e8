/**
 * An IDRP route in the tables is a BGP set, so that policy, the FIB and the rest read it like any other. Its AS_PATH
 * follows from its RD_PATH, and one last attribute holds what IDRP knows and the header has no place for.
 */
import { idrpAttributes } from '../bgp/routes/path-view.ts';
import { decodeAsPath, encodeAsPath } from '../bgp/update/as-path.ts';
import { attributeValue, DEFAULT_LOCAL_PREF, withAttribute } from '../bgp/update/attribute-set.ts';
import {
  AS_PATH,
  ATOMIC_AGGREGATE,
  IDRP_ATTRIBUTES,
  MAX_VALUE_BYTES,
  OPTIONAL,
  WELL_KNOWN,
} from '../bgp/update/attribute.ts';
import type { PathView } from '../bus/views.ts';
import type { IdrpConfig } from '../config/idrp-model.ts';
import type { RouterConfig } from '../config/model.ts';
import { type Attributes, decodeAttributes, encodeAttributes } from '../idrp/attributes.ts';
import { enter } from '../idrp/confederations.ts';
import { MAX_HOP_COUNT } from '../idrp/distribution.ts';
import { formatRdPath } from '../idrp/rd-path.ts';
import { bytesOf, copyBytes, toHex, viewOf } from '../net/bytes.ts';
import { formatRdi, type Rdi } from '../net/domain-identifier.ts';
import type { Draft } from '../policy/draft.ts';
import * as header from '../rib/path.ts';
import { DomainNumbers } from './domain-numbers.ts';

const EMPTY = new Uint8Array();
const INCOMPLETE = header.ORIGINS.indexOf('incomplete');

export interface Local extends IdrpConfig {
  readonly numbers: DomainNumbers;
}

export function localOf(idrp: IdrpConfig, router: RouterConfig): Local {
  return { ...idrp, numbers: new DomainNumbers(idrp, router) };
}

export function setOf({ set, start, end }: Draft): Uint8Array {
  return bytesOf(set, start, end);
}

export function replaceSet(route: Draft, set: Uint8Array): void {
  route.edit();
  if (route.resize(0, route.end, set.length)) copyBytes(viewOf(set), 0, set.length, route.set, 0);
}

export function isIdrp({ set, start }: Draft): boolean {
  return (header.flagsOf(set, start) & header.FROM_IDRP) !== 0;
}

/** The result shares the bytes. */
export function attributesOf(set: Uint8Array): Attributes {
  return decodeAttributes(attributeValue(set, IDRP_ATTRIBUTES)!);
}

/** A copy of the set, as an IDRP route with these attributes. Its AS_PATH stays. */
export function withAttributes(set: Uint8Array, attributes: Attributes): Uint8Array {
  const value = encodeAttributes({ ...attributes, preference: 0, med: undefined });
  // No PDU could carry it, so it is kept as a route that goes nowhere.
  if (value.length > MAX_VALUE_BYTES)
    return withAttributes(set, {
      preference: 0,
      hopCount: 0,
      capacity: 0,
      path: attributes.path.slice(-1),
      include: [],
    });
  if (attributes.atomic) set = withAttribute(set, WELL_KNOWN, ATOMIC_AGGREGATE, EMPTY);
  const copy = withAttribute(set, OPTIONAL, IDRP_ATTRIBUTES, value);
  const view = viewOf(copy);
  view.setUint16(header.FLAGS_AT, header.flagsOf(view, 0) | header.FROM_IDRP);
  return copy;
}

/** The same, with the AS_PATH and the origin that follow from the attributes. `holder` is left out of the AS_PATH. */
export function withRoute(
  set: Uint8Array,
  attributes: Attributes,
  { numbers }: Local,
  holder: Rdi | null,
): Uint8Array {
  const asPath = encodeAsPath(numbers.asPathOf(attributes.path, holder), 4);
  const copy = withAttributes(withAttribute(set, WELL_KNOWN, AS_PATH, asPath), attributes);
  copy[header.ORIGIN_AT] = attributes.extInfo ? INCOMPLETE : 0;
  return copy;
}

/** The set of a route as it is on the wire. */
export function wireSet(
  attributes: Attributes,
  nextHop: Uint8Array,
  external: boolean,
  local: Local,
): Uint8Array {
  const { preference, med } = attributes;
  const set = new Uint8Array(header.NEXT_HOP_AT + nextHop.length);
  const view = viewOf(set);
  view.setUint32(header.PREFERENCE_AT, external ? DEFAULT_LOCAL_PREF : preference);
  view.setUint32(header.MED_AT, med ?? 0);
  view.setUint16(
    header.FLAGS_AT,
    (external ? header.FROM_EXTERNAL : header.HAS_PREFERENCE) | (med === undefined ? 0 : header.HAS_MED),
  );
  set[header.NEXT_HOP_LENGTH_AT] = nextHop.length;
  set.set(nextHop, header.NEXT_HOP_AT);
  return withRoute(set, attributes, local, external ? null : local.domain);
}

/** What a BGP route, or one of our own, is to IDRP (ISO 10747 §7.12.2, §7.12.3.1). Undefined if it has looped. */
export function originate(set: Uint8Array, local: Local): Attributes | undefined {
  const asPath = attributeValue(set, AS_PATH)!;
  const path = local.numbers.rdPathOf(decodeAsPath(viewOf(asPath), 0, asPath.length, 4));
  if (local.numbers.loopIn(path)) return undefined;
  const interior =
    (header.flagsOf(viewOf(set), 0) & header.FROM_LOCAL) !== 0 &&
    path.length === 0 &&
    set[header.ORIGIN_AT] === 0;
  return {
    preference: 0,
    extInfo: !interior || undefined,
    path: enter(path, local, []),
    hierarchical: local.hierarchicalRecording ? 1 : undefined,
    hopCount: Math.min(MAX_HOP_COUNT, path.length),
    capacity: local.capacity,
    atomic: attributeValue(set, ATOMIC_AGGREGATE) ? true : undefined,
  };
}

idrpAttributes.view = (bytes, at, end): Partial<PathView> => {
  const { path, hopCount, capacity, extInfo, include, exclude, hierarchical, aggregator, unknown } =
    decodeAttributes(bytesOf(bytes, at, end));
  return {
    rdPath: formatRdPath(path),
    rdHopCount: hopCount,
    capacity,
    ...(extInfo && { extInfo }),
    ...(include && { distributeTo: include.map(formatRdi) }),
    ...(exclude && { hideFrom: exclude.map(formatRdi) }),
    ...(hierarchical !== undefined && { hierarchicalRecording: hierarchical }),
    ...(aggregator && { aggregator: `${formatRdi(aggregator.domain)} ${formatRdi(aggregator.address)}` }),
    ...(unknown && {
      otherAttributes: unknown.map((whole) => ({
        type: whole[1]!,
        flags: whole[0]!,
        value: toHex(whole.subarray(4)),
      })),
    }),
  };
};
