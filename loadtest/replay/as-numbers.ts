/** AS_PATH and AGGREGATOR, between two- and four-octet speakers (RFC 6793 §4.2). */
import { uint16, uint32 } from '../../shared/bgp/capabilities.ts';
import {
  AGGREGATOR,
  AS4_AGGREGATOR,
  AS4_PATH,
  AS_PATH,
  AS_SEQUENCE,
  AS_SET,
  AS_TRANS,
} from '../../shared/mrt/codes.ts';
import type { RibEntry, UpdateEntry } from '../../shared/mrt/entry.ts';
import { readSegments, type Segment } from '../../shared/mrt/segments.ts';
import { findAttribute } from '../../shared/mrt/update.ts';

const MAX_SEGMENT_ASNS = 255;
const ADDRESS_BYTES = 4;

interface Aggregator {
  readonly asn: number;
  readonly address: number;
}

function isPublic({ type }: Segment): boolean {
  return type === AS_SET || type === AS_SEQUENCE;
}

function hopsOf(path: readonly Segment[]): number {
  return path.filter(isPublic).reduce((sum, { type, asns }) => sum + (type === AS_SET ? 1 : asns.length), 0);
}

function merge(path: Segment[], as4Path: Segment[]): Segment[] {
  let missing = hopsOf(path) - hopsOf(as4Path);
  if (missing < 0) return path;
  const leading: Segment[] = [];
  for (const segment of path) {
    if (missing === 0 && isPublic(segment)) break;
    const kept =
      segment.type === AS_SEQUENCE ? { ...segment, asns: segment.asns.slice(0, missing) } : segment;
    leading.push(kept);
    missing -= hopsOf([kept]);
  }
  const [last, first] = [leading.at(-1), as4Path[0]];
  const joined =
    last?.type === AS_SEQUENCE && first?.type === AS_SEQUENCE ? [...last.asns, ...first.asns] : undefined;
  if (!joined || joined.length > MAX_SEGMENT_ASNS) return [...leading, ...as4Path];
  return [...leading.slice(0, -1), { type: AS_SEQUENCE, asns: joined }, ...as4Path.slice(1)];
}

/** RFC 4271 §5.1.2, except that a path recorded from this very AS stays as it is. */
function lead(path: Segment[], asn: number): Segment[] {
  const [first, ...rest] = path;
  if (first?.type === AS_SEQUENCE && first.asns[0] === asn) return path;
  if (first?.type !== AS_SEQUENCE || first.asns.length === MAX_SEGMENT_ASNS)
    return [{ type: AS_SEQUENCE, asns: [asn] }, ...path];
  return [{ type: AS_SEQUENCE, asns: [asn, ...first.asns] }, ...rest];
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
): Segment[] | undefined {
  const attribute = findAttribute(attributes, type);
  const path = attribute ? readSegments(record.view, attribute, asnBytes) : [];
  return path?.every((segment) => segment.asns.length > 0) ? path : undefined;
}

function encodePath(path: readonly Segment[], encodeAsn: (asn: number) => number[]): number[] {
  const bytes: number[] = [];
  for (const { type, asns } of path) {
    bytes.push(type, asns.length);
    for (const asn of asns) bytes.push(...encodeAsn(asn));
  }
  return bytes;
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
    const as4Path = readPath(entry, AS4_PATH, 4)?.filter(isPublic);
    if (as4Path?.length) path = merge(path, as4Path);
    aggregator = as4Aggregator ?? aggregator;
  }
  if (externalAsn !== undefined) path = lead(path.filter(isPublic), externalAsn);
  const encodeAsn = fourOctetAs ? uint32 : narrow;
  const values = new Map([[AS_PATH, encodePath(path, encodeAsn)]]);
  if (aggregator) values.set(AGGREGATOR, [...encodeAsn(aggregator.asn), ...uint32(aggregator.address)]);
  if (fourOctetAs) return values;
  const wide = path.filter(isPublic);
  if (wide.some(({ asns }) => asns.some((asn) => asn > 0xffff)))
    values.set(AS4_PATH, encodePath(wide, uint32));
  if (aggregator && aggregator.asn > 0xffff)
    values.set(AS4_AGGREGATOR, [aggregator.asn, aggregator.address].flatMap(uint32));
  return values;
}
