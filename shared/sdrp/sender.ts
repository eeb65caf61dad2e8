/** The way out for SDRP's packets and for the ICMP errors that it causes. */
import type { SdrpConfig } from '../config/sdrp-model.ts';
import type { Fib } from '../fib/fib.ts';
import type { Output } from '../forwarding/contract.ts';
import { parseAddress } from '../net/address.ts';
import { fragmentIpv4 } from '../net/fragments.ts';
import { type ICMP_ERROR, icmpError, type IcmpKind } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';

export const MAX_PACKET_BYTES = 0xffff;

/** What one packet or one tick is handled with. */
export interface Turn {
  readonly fib: Fib;
  readonly now: number;
  readonly out: Pick<Output, 'send' | 'drop'>;
}

/** Of the link toward an address. Undefined if there is no route. */
export function mtuToward(fib: Fib, address: Uint8Array): number | undefined {
  if (fib.isOwn(address)) return MAX_PACKET_BYTES;
  const hop = fib.nextHop(address, 0);
  return hop && Math.min(MAX_PACKET_BYTES, fib.mtu(hop.link) ?? Infinity);
}

export class Sender {
  /** For notifications and ICMP together. */
  readonly errors: RateLimiter;
  readonly #address: Uint8Array | undefined;

  constructor({ address, errorsPerSecond }: SdrpConfig) {
    this.errors = new RateLimiter(errorsPerSecond);
    this.#address = address === null ? undefined : parseAddress(address);
  }

  sourceFor(fib: Fib, destination: Uint8Array): Uint8Array | undefined {
    return this.#address && fib.isOwn(this.#address) ? this.#address : fib.sourceFor(destination);
  }

  /** Normal IP forwarding: in fragments if need be, or else refused. False if it was not sent. */
  forward(
    turn: Turn,
    packet: Uint8Array,
    mtu = mtuToward(turn.fib, ip.destinationOf(packet)) ?? MAX_PACKET_BYTES,
  ): boolean {
    const fragments = fragmentIpv4(packet, mtu);
    if (!fragments) this.refuse(turn, packet, 'too-big', 'tooBig', mtu);
    for (const fragment of fragments ?? []) turn.out.send(fragment);
    return fragments !== undefined;
  }

  refuse(
    turn: Turn,
    packet: Uint8Array,
    reason: string,
    error: keyof typeof ICMP_ERROR,
    parameter = 0,
  ): void {
    turn.out.drop(reason);
    this.report(turn, packet, error, parameter);
  }

  /** Sends an ICMP error to the source of a packet, or of a quotation of one. */
  report(
    { fib, now, out }: Turn,
    offender: Uint8Array,
    error: keyof typeof ICMP_ERROR | IcmpKind,
    parameter = 0,
  ): void {
    if (!this.errors.take(now)) return;
    const from = this.sourceFor(fib, ip.sourceOf(offender));
    const message = from && icmpError(offender, from, error, parameter);
    if (message) out.send(message);
  }
}
