/** Attribute values as bgpdump 1.6.2 writes them, faults included, because scripts compare and parse its output. */
import {
  AS_CONFED_SEQUENCE,
  AS_CONFED_SET,
  AS_SEQUENCE,
  AS_SET,
  type Segment,
} from '../bgp/update/as-path.ts';
import { AGGREGATOR, AS4_AGGREGATOR, AS4_PATH, AS_PATH } from '../bgp/update/attribute.ts';
import { formatIdentifier } from '../net/address.ts';
import type { RibEntry, UpdateEntry } from './entry.ts';
import type { Span } from './records.ts';
import { readSegments } from './segments.ts';
import { findAttribute } from './update.ts';
import { AS_TRANS } from '../net/numbers.ts';

/** What bgpdump holds for an address that is absent. */
export const NO_ADDRESS = 0xffff_ffff;
const MAX_PATH_TEXT = 7900;
const MAX_COMMUNITIES_TEXT = 8190;
const BAD_PATH = '! Error !';

const COMMUNITY_NAMES = new Map([
  [0xffff_ff01, 'no-export'],
  [0xffff_ff02, 'no-advertise'],
  [0xffff_ff03, 'local-AS'],
]);

interface SegmentStyle {
  readonly open: string;
  readonly close: string;
  readonly isSet: boolean;
}

const SEGMENT_STYLES = new Map<number, SegmentStyle>([
  [AS_SET, { open: '{', close: '}', isSet: true }],
  [AS_SEQUENCE, { open: '', close: '', isSet: false }],
  [AS_CONFED_SEQUENCE, { open: '(', close: ')', isSet: false }],
  [AS_CONFED_SET, { open: '[', close: ']', isSet: true }],
]);

/** A number at `offset` in a value. Bytes past the value's end read as zero. */
export function paddedUint(view: DataView, { start, end }: Span, offset: number, size: number): number {
  let value = 0;
  for (let at = start + offset; at < start + offset + size; at++)
    value = 256 * value + (at < end ? view.getUint8(at) : 0);
  return value;
}

/** Unlike RFC 5952, a lone zero group becomes "::", and an IPv4-compatible address ends in dotted decimal. */
export function ipv6Text(view: DataView, span: Span): string {
  const groups = Array.from({ length: 8 }, (_, n) => paddedUint(view, span, 2 * n, 2));
  let [runStart, runLength] = [0, 0];
  for (let n = 0, zeros = 0; n < groups.length; n++) {
    zeros = groups[n] === 0 ? zeros + 1 : 0;
    if (zeros > runLength) [runStart, runLength] = [n + 1 - zeros, zeros];
  }
  if (runStart === 0 && runLength >= 5) {
    const low = paddedUint(view, span, 12, 4);
    if (groups[5] === 0xffff) return `::ffff:${formatIdentifier(low)}`;
    if (groups[5] === 0 && low > 1) return `::${formatIdentifier(low)}`;
  }
  const hex = groups.map((group) => group.toString(16));
  return runLength === 0
    ? hex.join(':')
    : `${hex.slice(0, runStart).join(':')}::${hex.slice(runStart + runLength).join(':')}`;
}

export function ipv4Text(view: DataView, span: Span): string {
  return formatIdentifier(paddedUint(view, span, 0, 4));
}

function styleOf({ type }: Segment): SegmentStyle {
  return SEGMENT_STYLES.get(type)!;
}

/** Unlike RFC 6793 §4.2.3, this counts confederation segments. */
function hopsOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, segment) => sum + (styleOf(segment).isSet ? 1 : segment.asns.length), 0);
}

/** bgpdump takes the leading hops from the first segment alone, over and over if that one is too short. */
function mergePaths(path: Segment[] | undefined, as4Path: Segment[] | undefined): Segment[] | undefined {
  if (!as4Path) return undefined;
  let missing = hopsOf(path ?? []) - hopsOf(as4Path);
  if (missing < 0) return path;
  const first = path?.find((segment) => hopsOf([segment]) > 0);
  const leading: Segment[] = [];
  for (; first && missing > 0; missing -= hopsOf([first])) {
    leading.push(styleOf(first).isSet ? first : { type: first.type, asns: first.asns.slice(0, missing) });
  }
  return [...leading, ...as4Path];
}

function segmentsText(segments: readonly Segment[]): string {
  let [text, gap] = ['', ''];
  for (const segment of segments) {
    const style = styleOf(segment);
    text += gap + style.open;
    gap = '';
    for (const asn of segment.asns) {
      text += gap + asn;
      if (text.length > MAX_PATH_TEXT) return `${text}...`;
      gap = style.isSet ? ',' : ' ';
    }
    text += style.close;
    gap &&= ' ';
  }
  return text;
}

/** RFC 6793 §4.2.3: an old speaker that aggregated has made the four-octet attributes stale. */
function as4Applies({ record, attributes, asnBytes }: RibEntry | UpdateEntry): boolean {
  if (asnBytes === 4) return false;
  const aggregator = findAttribute(attributes, AGGREGATOR);
  if (!aggregator || !findAttribute(attributes, AS4_AGGREGATOR)) return true;
  return paddedUint(record.view, aggregator, 0, 2) === AS_TRANS;
}

export function pathText(entry: RibEntry | UpdateEntry): string {
  const { view } = entry.record;
  const path = findAttribute(entry.attributes, AS_PATH);
  if (!path) return '';
  let segments = readSegments(view, path, entry.asnBytes);
  const as4Path = as4Applies(entry) && findAttribute(entry.attributes, AS4_PATH);
  if (as4Path) segments = mergePaths(segments, readSegments(view, as4Path, 4));
  return segments ? segmentsText(segments) : BAD_PATH;
}

export function aggregatorText(entry: RibEntry | UpdateEntry): string {
  const { view } = entry.record;
  const aggregator = findAttribute(entry.attributes, AGGREGATOR);
  if (!aggregator) return '';
  const as4Aggregator = as4Applies(entry) ? findAttribute(entry.attributes, AS4_AGGREGATOR) : undefined;
  const [value, asnBytes] = as4Aggregator ? [as4Aggregator, 4] : [aggregator, entry.asnBytes];
  const address = paddedUint(view, value, asnBytes, 4);
  return address === NO_ADDRESS ? '' : `${paddedUint(view, value, 0, asnBytes)} ${formatIdentifier(address)}`;
}

export function communitiesText(view: DataView, { start, end }: Span): string {
  let text = '';
  for (let at = start; at + 4 <= end && text.length < MAX_COMMUNITIES_TEXT; at += 4) {
    const high = view.getUint16(at);
    const name = high === 0xffff ? COMMUNITY_NAMES.get(view.getUint32(at)) : undefined;
    // At the end of its buffer bgpdump cuts a number short, but leaves a name out.
    if (name && text.length + 1 + name.length > MAX_COMMUNITIES_TEXT) continue;
    text += (text && ' ') + (name ?? `${high}:${view.getUint16(at + 2)}`);
  }
  return text.length > MAX_COMMUNITIES_TEXT ? text.slice(0, MAX_COMMUNITIES_TEXT) : text;
}
