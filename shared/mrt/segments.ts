import { AS_CONFED_SET, AS_SET, type Segment } from '../bgp/update/as-path.ts';
import type { Span } from './records.ts';

/** The segments of a recorded AS_PATH or AS4_PATH, or undefined if it is malformed. Empty segments are kept. */
export function readSegments(view: DataView, { start, end }: Span, asnBytes: number): Segment[] | undefined {
  const segments: Segment[] = [];
  for (let at = start; at < end;) {
    const type = view.getUint8(at);
    if (type < AS_SET || type > AS_CONFED_SET || at + 2 > end) return undefined;
    const next = at + 2 + asnBytes * view.getUint8(at + 1);
    if (next > end) return undefined;
    const asns: number[] = [];
    for (at += 2; at < next; at += asnBytes)
      asns.push(asnBytes === 2 ? view.getUint16(at) : view.getUint32(at));
    segments.push({ type, asns });
  }
  return segments;
}
