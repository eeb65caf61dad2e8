/** AS_PATH and AGGREGATOR, between two- and four-octet speakers (RFC 6793 §4.2). */
import { AS_TRANS } from '../../shared/net/numbers.ts';
import { uint16, uint32 } from '../../shared/bgp/capabilities.ts';
import {
  AS_SEQUENCE,
  encodeAsPath,
  isConfederation,
  joinAsPaths,
  mergeAs4Path,
  type Segment,
} from '../../shared/bgp/update/as-path.ts';
import { AGGREGATOR, AS4_AGGREGATOR, AS4_PATH, AS_PATH } from '../../shared/bgp/update/attribute.ts';
import type { RibEntry, UpdateEntry } from '../../shared/mrt/entry.ts';
import { readSegments } from '../../shared/mrt/segments.ts';
import { findAttribute } from '../../shared/mrt/update.ts';

const ADDRESS_BYTES = 4;

interface Aggregator {
  readonly asn: number;
  readonly address: number;
}

function isPublic(segment: Segment): boolean {
  return !isConfederation(segment);
}

/** RFC 4271 §5.1.2, except that a path recorded from this very AS stays as it is. */
function lead(path: readonly Segment[], asn: number): readonly Segment[] {
  const isLeading = path[0]?.type === AS_SEQUENCE && path[0].asns[0] === asn;
  return isLeading ? path : joinAsPaths([{ type: AS_SEQUENCE, asns: [asn] }], path);
}

/** Its length tells the size of the AS, since some collectors leave it narrow in four-octet tables. */
function readAggregator(
  { record: { view }, attributes }: RibEntry | UpdateEntry,
  type: number,
): Aggregator | undefined {
  const { start = 0, end = 0 } = findAttribute(attributes, type) ?? {};
  const asnBytes = end - start - ADDRESS_BYTES;
  if (asnBytes !== 2 && asnBytes !== 4) return undefined;
  return {
    asn: asnBytes === 2 ? view.getUint16(start) : view.getUint32(start),
    address: view.getUint32(start + asnBytes),
  };
}

function readPath(
  { record, attributes }: RibEntry | UpdateEntry,
  type: number,
  asnBytes: number,
): readonly Segment[] | undefined {
  const attribute = findAttribute(attributes, type);
  const path = attribute ? readSegments(record.view, attribute, asnBytes) : [];
  return path?.every((segment) => segment.asns.length > 0) ? path : undefined;
}

function narrow(asn: number): number[] {
  return uint16(asn > 0xffff ? AS_TRANS : asn);
}

/** The attributes that hold AS numbers, by type, for a session. Undefined if the recorded path is malformed. */
export function asNumberValues(
  entry: RibEntry | UpdateEntry,
  fourOctetAs: boolean,
  externalAsn: number | undefined,
): Map<number, ArrayLike<number>> | undefined {
  let path = readPath(entry, AS_PATH, entry.asnBytes);
  if (!path) return undefined;
  let aggregator = readAggregator(entry, AGGREGATOR);
  const as4Aggregator = aggregator && readAggregator(entry, AS4_AGGREGATOR);
  if (entry.asnBytes === 2 && (!as4Aggregator || aggregator?.asn === AS_TRANS)) {
    const as4Path = readPath(entry, AS4_PATH, 4);
    if (as4Path?.length) path = mergeAs4Path(path, as4Path);
    aggregator = as4Aggregator ?? aggregator;
  }
  if (externalAsn !== undefined) path = lead(path.filter(isPublic), externalAsn);
  const encodeAsn = fourOctetAs ? uint32 : narrow;
  const values = new Map<number, ArrayLike<number>>([[AS_PATH, encodeAsPath(path, fourOctetAs ? 4 : 2)]]);
  if (aggregator) values.set(AGGREGATOR, [...encodeAsn(aggregator.asn), ...uint32(aggregator.address)]);
  if (fourOctetAs) return values;
  const wide = path.filter(isPublic);
  if (wide.some(({ asns }) => asns.some((asn) => asn > 0xffff))) values.set(AS4_PATH, encodeAsPath(wide, 4));
  if (aggregator && aggregator.asn > 0xffff)
    values.set(AS4_AGGREGATOR, [aggregator.asn, aggregator.address].flatMap(uint32));
  return values;
}
