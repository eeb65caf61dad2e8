/** The IP packets of programs, inside DSR packets. */
import * as ip from '../net/ip.ts';
import { fromIp, isFragment } from './decode.ts';
import { toIp } from './encode.ts';
import { type DsrPacket, NO_NEXT_HEADER, NOTHING } from './packet.ts';

export const IP_IN_IP = 4;

export function encapsulated(packet: DsrPacket, inner: Uint8Array): DsrPacket {
  return { ...packet, ipOptions: NOTHING, nextHeader: IP_IN_IP, payload: inner };
}

/**
 * Passive acknowledgements tell packets apart by their identification, which Linux often leaves at 0, so each gets a
 * new one. A packet that depends on its own travels whole, inside another (RFC 4728 §8.5).
 */
export function wrap(bytes: Uint8Array, id: number): DsrPacket {
  const packet = { ...fromIp(bytes), id };
  const whole = [ip.IP_PROTOCOL.authentication, IP_IN_IP, NO_NEXT_HEADER].includes(packet.nextHeader);
  return whole || isFragment(bytes) ? encapsulated(packet, bytes) : packet;
}

export function unwrap(packet: DsrPacket): Uint8Array {
  const { nextHeader, payload } = packet;
  if (nextHeader !== IP_IN_IP || !ip.isWellFormed(payload) || !ip.isIpv4(payload)) return toIp(packet);
  const inner = fromIp(payload);
  const own = inner.source === packet.source && inner.destination === packet.destination;
  return own ? payload.subarray(0, ip.lengthOf(payload)) : toIp(packet);
}
