/** Which flow a packet belongs to. */
import { trafficOf, type Traffic } from '../fib/source-routing/traffic.ts';
import * as ip from '../net/ip.ts';
import { carriesErp, FLAG, flowLabelOf, isImplicit, type ErpHeader } from './codec.ts';

const FLOW_LABELS = 0xf_ffff;

/**
 * The label under which this router would send the packet on a route of its own; never 0. It also chooses the shard,
 * so a message that quotes the label finds the state behind it. An ERP packet's destination changes on the way, and
 * is no part of its flow (§3.4).
 */
export function labelFor(packet: Uint8Array): number {
  const end = carriesErp(packet) ? ip.IPV6_AT.destination : ip.IPV6_HEADER_BYTES;
  return 1 + (ip.hashBytes(packet, ip.IPV6_AT.source, end, flowLabelOf(packet)) % FLOW_LABELS);
}

/** The packet as its host sent it, as far as its headers tell. They are in order, the current one first. */
export function trafficUnder(packet: Uint8Array, headers: readonly ErpHeader[]): Traffic {
  const traffic = trafficOf(packet);
  const swapped = headers.findLast((header) => header.flags & FLAG.sourceSwapped && !isImplicit(header));
  const innermost = headers.findLast((header) => !isImplicit(header));
  return {
    ...traffic,
    source: swapped?.directions[0] ?? traffic.source,
    destination: innermost?.directions.at(-1) ?? traffic.destination,
  };
}
