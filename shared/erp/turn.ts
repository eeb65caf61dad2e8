import type { Fib } from '../fib/fib.ts';
import type { Output } from '../forwarding/contract.ts';
import { IPV6_MIN_MTU } from '../net/ip.ts';
import type { Way } from './hops.ts';

/** What the handling of one packet has to hand. */
export interface Turn {
  readonly fib: Fib;
  readonly now: number;
  readonly out: Output;
  /** `labelFor` the packet as it arrived. */
  readonly label: number;
}

/** The payload length has 16 bits. */
const MAX_PACKET_BYTES = 0xffff;

export function mtuOf(way: Way, fib: Fib): number {
  return Math.min(fib.mtu(way.link) ?? IPV6_MIN_MTU, MAX_PACKET_BYTES);
}
