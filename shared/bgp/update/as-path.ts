/** The value of AS_PATH. Inside the router every AS number has four octets. */
import { viewOf } from '../../net/bytes.ts';
import { AS_TRANS } from '../../net/numbers.ts';

export const AS_SET = 1;
export const AS_SEQUENCE = 2;
export const AS_CONFED_SEQUENCE = 3;
export const AS_CONFED_SET = 4;
export const MAX_SEGMENT_ASNS = 255;

export type AsnWidth = 2 | 4;

export interface Segment {
  readonly type: number;
  readonly asns: readonly number[];
}

export function isConfederation(segment: Segment): boolean {
  return segment.type >= AS_CONFED_SEQUENCE;
}

/** Why the value is malformed (RFC 7606 §7.2, RFC 7607), if it is. */
export function asPathFault(
  bytes: DataView,
  at: number,
  end: number,
  width: AsnWidth,
  confederation: boolean,
): string | undefined {
  while (at < end) {
    if (at + 2 > end) return 'ends inside a segment header';
    const type = bytes.getUint8(at);
    const segmentEnd = at + 2 + bytes.getUint8(at + 1) * width;
    if (type < AS_SET || type > AS_CONFED_SET) return `has a segment of unknown type ${type}`;
    if (type >= AS_CONFED_SEQUENCE && !confederation)
      return 'has a confederation segment, but the peer is external';
    if (segmentEnd === at + 2) return 'has an empty segment';
    if (segmentEnd > end) return 'has a segment that runs past its end';
    for (at += 2; at < segmentEnd; at += width) {
      if ((width === 4 ? bytes.getInt32(at) : bytes.getInt16(at)) === 0) return 'holds AS 0';
    }
  }
  return undefined;
}

/** For a well-formed four-octet value. `asn` may be given signed. */
export function countAsn(bytes: DataView, at: number, end: number, asn: number): number {
  let count = 0;
  while (at < end) {
    const segmentEnd = at + 2 + 4 * bytes.getUint8(at + 1);
    for (at += 2; at < segmentEnd; at += 4) if (bytes.getInt32(at) === (asn | 0)) count++;
  }
  return count;
}

export function decodeAsPath(bytes: DataView, at: number, end: number, width: AsnWidth): Segment[] {
  const segments: Segment[] = [];
  while (at < end) {
    const type = bytes.getUint8(at);
    const asns: number[] = [];
    const segmentEnd = at + 2 + width * bytes.getUint8(at + 1);
    for (at += 2; at < segmentEnd; at += width)
      asns.push(width === 4 ? bytes.getUint32(at) : bytes.getUint16(at));
    segments.push({ type, asns });
  }
  return segments;
}

/** A number that does not fit the width becomes AS_TRANS. */
export function encodeAsPath(segments: readonly Segment[], width: AsnWidth): Uint8Array {
  const value = new Uint8Array(segments.reduce((size, { asns }) => size + 2 + width * asns.length, 0));
  const out = viewOf(value);
  let at = 0;
  for (const { type, asns } of segments) {
    value[at++] = type;
    value[at++] = asns.length;
    for (const asn of asns) {
      if (width === 4) out.setUint32(at, asn);
      else out.setUint16(at, asn > 0xffff ? AS_TRANS : asn);
      at += width;
    }
  }
  return value;
}

/** A set counts as one, and confederation segments not at all (RFC 4271 §9.1.2.2, RFC 5065 §5.3). */
export function segmentLength(type: number, asns: number): number {
  return type === AS_SEQUENCE ? asns : type === AS_SET ? 1 : 0;
}

function pathLength(segments: readonly Segment[]): number {
  return segments.reduce((length, { type, asns }) => length + segmentLength(type, asns.length), 0);
}

/** Joins two paths, and the sequences where they meet if one segment can hold both. */
export function joinAsPaths(head: readonly Segment[], tail: readonly Segment[]): Segment[] {
  const [last, first] = [head.at(-1), tail[0]];
  const joinable =
    last?.type === first?.type && (last?.type === AS_SEQUENCE || last?.type === AS_CONFED_SEQUENCE);
  if (!last || !first || !joinable || last.asns.length + first.asns.length > MAX_SEGMENT_ASNS)
    return [...head, ...tail];
  return [...head.slice(0, -1), { type: last.type, asns: [...last.asns, ...first.asns] }, ...tail.slice(1)];
}

/** The true path, from the AS_PATH and AS4_PATH of a two-octet speaker (RFC 6793 §4.2.3). */
export function mergeAs4Path(asPath: readonly Segment[], as4Path: readonly Segment[]): readonly Segment[] {
  const tail = as4Path.filter((segment) => !isConfederation(segment));
  let missing = pathLength(asPath) - pathLength(tail);
  if (missing < 0) return asPath;
  const head: Segment[] = [];
  for (const segment of asPath) {
    if (missing === 0 && !isConfederation(segment)) break;
    const length = segmentLength(segment.type, segment.asns.length);
    head.push(length > missing ? { type: segment.type, asns: segment.asns.slice(0, missing) } : segment);
    if (length > missing) break;
    missing -= length;
  }
  return joinAsPaths(head, tail);
}

export function formatAsPath(segments: readonly Segment[]): string {
  const format = ({ type, asns }: Segment): string => {
    if (type === AS_SEQUENCE) return asns.join(' ');
    if (type === AS_CONFED_SEQUENCE) return `(${asns.join(' ')})`;
    return type === AS_SET ? `{${asns.join(',')}}` : `[${asns.join(',')}]`;
  };
  return segments.map(format).join(' ');
}
