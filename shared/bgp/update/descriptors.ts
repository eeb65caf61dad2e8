/** What the router knows about each path attribute. A new attribute is one more entry here. */
import type { PathView } from '../../bus/views.ts';
import { formatIdentifier } from '../../net/address.ts';
import {
  ATTRIBUTE_LENGTH_ERROR,
  INVALID_ORIGIN_ATTRIBUTE,
  MALFORMED_AS_PATH,
  OPTIONAL_ATTRIBUTE_ERROR,
} from '../notification.ts';
import { asPathFault, decodeAsPath, formatAsPath } from './as-path.ts';
import * as attribute from './attribute.ts';
import { OPTIONAL, OPTIONAL_TRANSITIVE, WELL_KNOWN } from './attribute.ts';
import * as communities from './communities.ts';

/** What checking an attribute needs to know of the session. */
export interface Sender {
  readonly external: boolean;
  /** In another AS of our confederation, and so not external. */
  readonly member?: boolean;
  readonly fourOctetAs: boolean;
}

export interface Descriptor {
  readonly name: string;
  /** The Optional and Transitive bits. */
  readonly flags: number;
  /** What a malformed one causes (RFC 7606 §2). */
  readonly onError: 'withdraw' | 'discard' | 'reset';
  /** The exact length, or else what it must be a non-zero multiple of; 0 where it varies. */
  readonly length: number;
  readonly unit: number;
  /** Discarded unread when it comes from an external peer. */
  readonly internalOnly: boolean;
  /** Stored among the set's attributes as it came. The others have a place of their own, or are merged. */
  readonly stored: boolean;
  /** Why a value of the right length is malformed, and the subcode for that. */
  readonly fault:
    ((bytes: DataView, at: number, end: number, sender: Sender) => string | undefined) | undefined;
  readonly subcode: number;
  /** How a stored one is shown. Without this it is shown in hexadecimal. */
  readonly view: ((bytes: DataView, at: number, end: number) => Partial<PathView>) | undefined;
}

const descriptors: (Descriptor | undefined)[] = Array.from({ length: 256 }, () => undefined);

export function descriptorOf(type: number): Descriptor | undefined {
  return descriptors[type];
}

export function fitsLength({ length: exact, unit }: Descriptor, length: number): boolean {
  return (exact === 0 || length === exact) && (unit === 0 || (length > 0 && length % unit === 0));
}

function define(type: number, name: string, flags: number, rules: Partial<Descriptor>): void {
  const {
    onError = 'withdraw',
    length = 0,
    unit = 0,
    internalOnly = false,
    stored = true,
    fault,
    view,
  } = rules;
  const subcode = rules.subcode ?? (flags & OPTIONAL ? OPTIONAL_ATTRIBUTE_ERROR : ATTRIBUTE_LENGTH_ERROR);
  descriptors[type] = { name, flags, onError, length, unit, internalOnly, stored, fault, subcode, view };
}

function list(
  key: keyof PathView,
  unit: number,
  format: (bytes: DataView, at: number) => string,
): Partial<Descriptor> {
  const view: Descriptor['view'] = (bytes, at, end) => ({
    [key]: Array.from({ length: (end - at) / unit }, (_, n) => format(bytes, at + n * unit)),
  });
  return { unit, view };
}

function aggregatorFault(bytes: DataView, at: number, end: number, width: number): string | undefined {
  if (end - at !== width + 4) return `has length ${end - at}`;
  return (width === 4 ? bytes.getInt32(at) : bytes.getInt16(at)) === 0 ? 'holds AS 0' : undefined;
}

const INCOMPLETE = 2;

define(attribute.ORIGIN, 'ORIGIN', WELL_KNOWN, {
  length: 1,
  stored: false,
  fault: (bytes, at) =>
    bytes.getUint8(at) > INCOMPLETE ? `has the undefined value ${bytes.getUint8(at)}` : undefined,
  subcode: INVALID_ORIGIN_ATTRIBUTE,
});
define(attribute.AS_PATH, 'AS_PATH', WELL_KNOWN, {
  fault: (bytes, at, end, sender) =>
    asPathFault(bytes, at, end, sender.fourOctetAs ? 4 : 2, !sender.external),
  subcode: MALFORMED_AS_PATH,
  view: (bytes, at, end) => ({ asPath: formatAsPath(decodeAsPath(bytes, at, end, 4)) }),
});
define(attribute.NEXT_HOP, 'NEXT_HOP', WELL_KNOWN, { length: 4, stored: false });
define(attribute.MULTI_EXIT_DISC, 'MULTI_EXIT_DISC', OPTIONAL, { length: 4, stored: false });
define(attribute.LOCAL_PREF, 'LOCAL_PREF', WELL_KNOWN, { length: 4, stored: false, internalOnly: true });
define(attribute.ATOMIC_AGGREGATE, 'ATOMIC_AGGREGATE', WELL_KNOWN, {
  onError: 'discard',
  fault: (_bytes, at, end) => (end > at ? `has length ${end - at}` : undefined),
  view: () => ({ atomicAggregate: true }),
});
define(attribute.AGGREGATOR, 'AGGREGATOR', OPTIONAL_TRANSITIVE, {
  onError: 'discard',
  fault: (bytes, at, end, sender) => aggregatorFault(bytes, at, end, sender.fourOctetAs ? 4 : 2),
  view: (bytes, at) => ({
    aggregator: `${bytes.getUint32(at)} ${formatIdentifier(bytes.getUint32(at + 4))}`,
  }),
});
define(
  attribute.COMMUNITIES,
  'COMMUNITIES',
  OPTIONAL_TRANSITIVE,
  list('communities', communities.COMMUNITY_BYTES, communities.formatCommunity),
);
define(attribute.ORIGINATOR_ID, 'ORIGINATOR_ID', OPTIONAL, { length: 4, stored: false, internalOnly: true });
define(attribute.CLUSTER_LIST, 'CLUSTER_LIST', OPTIONAL, {
  ...list('clusterList', 4, (bytes, at) => formatIdentifier(bytes.getUint32(at))),
  internalOnly: true,
});
define(attribute.MP_REACH_NLRI, 'MP_REACH_NLRI', OPTIONAL, {
  onError: 'reset',
  stored: false,
  fault: (bytes, at, end) =>
    end - at < 5 || end - at < 5 + bytes.getUint8(at + 3) ? 'is cut short' : undefined,
});
define(attribute.MP_UNREACH_NLRI, 'MP_UNREACH_NLRI', OPTIONAL, {
  onError: 'reset',
  stored: false,
  fault: (_bytes, at, end) => (end - at < 3 ? 'is cut short' : undefined),
});
define(
  attribute.EXTENDED_COMMUNITIES,
  'EXTENDED COMMUNITIES',
  OPTIONAL_TRANSITIVE,
  list('extendedCommunities', communities.EXTENDED_COMMUNITY_BYTES, communities.formatExtendedCommunity),
);
define(attribute.AS4_PATH, 'AS4_PATH', OPTIONAL_TRANSITIVE, {
  onError: 'discard',
  unit: 2,
  stored: false,
  fault: (bytes, at, end) => asPathFault(bytes, at, end, 4, true),
});
define(attribute.AS4_AGGREGATOR, 'AS4_AGGREGATOR', OPTIONAL_TRANSITIVE, {
  onError: 'discard',
  stored: false,
  fault: (bytes, at, end) => aggregatorFault(bytes, at, end, 4),
});
define(attribute.IPV6_EXTENDED_COMMUNITIES, 'IPv6 EXTENDED COMMUNITIES', OPTIONAL_TRANSITIVE, {
  unit: communities.IPV6_EXTENDED_COMMUNITY_BYTES,
});
define(
  attribute.LARGE_COMMUNITIES,
  'LARGE_COMMUNITY',
  OPTIONAL_TRANSITIVE,
  list('largeCommunities', communities.LARGE_COMMUNITY_BYTES, communities.formatLargeCommunity),
);
define(attribute.ONLY_TO_CUSTOMER, 'OTC', OPTIONAL_TRANSITIVE, { length: 4 });
