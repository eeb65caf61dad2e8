/** What an originator makes of notifications and ICMP errors (RFC 1940 §7 and §9). */
import { flowKey } from '../fib/source-routing/feasibility.ts';
import { trafficOf } from '../fib/source-routing/traffic.ts';
import { checksum } from '../net/checksum.ts';
import { ICMP_ERROR, ICMP_HEADER_BYTES } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import * as sdrp from './codec.ts';
import { forbidsFragments, quotation } from './delivery.ts';
import type { Received } from './forwarder.ts';
import type { Evidence, Route } from './route.ts';
import type { Sender, Turn } from './sender.ts';

const [UNREACHABLE, FRAGMENTATION_NEEDED] = ICMP_ERROR.tooBig[4];
const [TIME_EXCEEDED] = ICMP_ERROR.timeExceeded[4];
const NEXT_HOP_MTU_AT = 6;
/** RFC 1191 §7, for routers that do not state their MTU. */
const PLATEAUS = [32_000, 17_914, 8166, 4352, 2002, 1492, 1006, 508, 296];

export interface IcmpReport {
  readonly message: Uint8Array;
  /** From the delivery header on. */
  readonly quoted: Uint8Array;
  readonly routeId: number;
}

/** Undefined unless the ICMP packet is an error about an SDRP data packet. */
export function decodeIcmp(packet: Uint8Array): IcmpReport | undefined {
  const message = ip.payloadOf(packet);
  if (message[0] !== UNREACHABLE && message[0] !== TIME_EXCEEDED) return undefined;
  const quoted = quotation(message.subarray(ICMP_HEADER_BYTES));
  if (!quoted || ip.protocolOf(quoted) !== sdrp.SDRP_PROTOCOL || !ip.headerChain(quoted).upper)
    return undefined;
  const routeId = sdrp.quotedRouteId(ip.payloadOf(quoted));
  return routeId === undefined || checksum(message) !== 0 ? undefined : { message, quoted, routeId };
}

/** A probe is addressed from this router to itself. */
function isProbe({ fib }: Turn, payload: Uint8Array): boolean {
  return fib.isOwn(ip.destinationOf(payload));
}

function violation(turn: Turn, routeId: number, payload: Uint8Array | undefined): Evidence {
  if (!payload) return { routeId, kind: 'failed', reason: 'transit-policy' };
  if (isProbe(turn, payload)) return { routeId, kind: 'probe-refused' };
  const grounds = payload.length > ip.headerBytesOf(payload) ? 'transport' : 'header';
  return { routeId, kind: 'refused', flow: flowKey(trafficOf(payload), grounds) };
}

/** §7.1. */
export function hearNotification(
  turn: Turn,
  sender: Sender,
  { header, payload }: Received,
): Evidence | undefined {
  const { routeId } = header;
  const notification = sdrp.notificationOf(header.notification);
  switch (notification) {
    case 'probe-completed': {
      const carried = quotation(payload.subarray(sdrp.QUOTED_BYTES));
      return {
        routeId,
        kind: 'completed',
        unfragmented: carried && forbidsFragments(carried) ? ip.lengthOf(carried) : 0,
      };
    }
    case 'transit-policy':
      return violation(turn, routeId, quotation(payload));
    case 'hop-count-exceeded':
      if (quotation(payload) && !isProbe(turn, payload)) sender.report(turn, payload, 'timeExceeded');
      return undefined;
    case 'setup-rejected':
    case undefined:
      return undefined;
    default:
      return { routeId, kind: 'failed', reason: notification };
  }
}

/** §7.2. The real source is told too, if the error quotes enough to name it. */
export function hearIcmp(
  turn: Turn,
  sender: Sender,
  route: Route,
  { message, quoted, routeId }: IcmpReport,
): Evidence | undefined {
  const overhead = route.overhead + ip.headerBytesOf(quoted) - ip.IPV4_HEADER_BYTES;
  const inner = quotation(quoted.subarray(overhead));
  const payload = inner && !isProbe(turn, inner) ? inner : undefined;
  const [type, code = 0] = message;
  if (type === TIME_EXCEEDED) {
    if (payload) sender.report(turn, payload, [type, code]);
    return undefined;
  }
  if (code !== FRAGMENTATION_NEEDED) {
    // Its own code would speak of the delivery header: "protocol unreachable" ends a TCP connection.
    if (payload) sender.report(turn, payload, 'hostUnreachable');
    return { routeId, kind: 'failed', reason: 'icmp-unreachable' };
  }
  const pathMtu =
    ip.uint16At(message, NEXT_HOP_MTU_AT) || (PLATEAUS.find((mtu) => mtu < ip.lengthOf(quoted)) ?? 0);
  if (pathMtu >= ip.lengthOf(quoted)) return undefined;
  if (payload && pathMtu > overhead) sender.report(turn, payload, 'tooBig', pathMtu - overhead);
  return { routeId, kind: 'too-big', pathMtu };
}
