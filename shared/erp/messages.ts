/** ERP's ICMPv6 messages, which §9 leaves undefined, in the types for private experiments (RFC 4443 §2.1). */
import type { Output } from '../forwarding/contract.ts';
import type { Grounds } from '../fib/source-routing/transit.ts';
import { viewOf } from '../net/bytes.ts';
import { transportChecksum } from '../net/checksum.ts';
import { ICMP_HEADER_BYTES, icmpError, type IcmpKind } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';

const INDICATION = {
  'setup-completed': [200, 0],
  'setup-refused': [100, 0],
  'directions-failed': [100, 1],
  'no-flow': [100, 2],
  /** Its parameter is an index of `GROUNDS`. */
  'transit-policy': [100, 3],
  unreachable: [1, 0],
  'too-big': [2, 0],
  'time-exceeded': [3, 0],
  'parameter-problem': [4, 0],
} as const satisfies Record<string, IcmpKind>;

export type Indication = keyof typeof INDICATION;

export const GROUNDS: readonly Grounds[] = ['route', 'header', 'transport'];

const LAST_STANDARD_ERROR = 4;
const PARAMETER_AT = 4;
const QUOTED_AT = ip.IPV6_HEADER_BYTES + ICMP_HEADER_BYTES;
const INDICATIONS = Object.entries(INDICATION) as [Indication, IcmpKind][];

export interface Message {
  readonly indication: Indication;
  readonly kind: IcmpKind;
  readonly parameter: number;
  readonly reporter: Uint8Array;
  /** The start of the packet that it is about, with at least the fixed header. */
  readonly quoted: Uint8Array;
}

/** Undefined if the packet is not ICMPv6, or too short to quote an IPv6 header. */
export function quotedIn(packet: Uint8Array): Uint8Array | undefined {
  const quotes =
    ip.protocolOf(packet) === ip.IP_PROTOCOL.icmpv6 && packet.length >= QUOTED_AT + ip.IPV6_HEADER_BYTES;
  return quotes && packet[QUOTED_AT]! >> 4 === 6 ? packet.subarray(QUOTED_AT) : undefined;
}

export function readMessage(packet: Uint8Array): Message | undefined {
  const [quoted, body, reporter] = [quotedIn(packet), ip.payloadOf(packet), ip.sourceOf(packet)];
  if (!quoted || transportChecksum(reporter, ip.destinationOf(packet), ip.IP_PROTOCOL.icmpv6, body) !== 0)
    return undefined;
  const kind = [body[0]!, body[1]!] as const;
  const known = INDICATIONS.find(
    ([, [type, code]]) => type === kind[0] && (code === kind[1] || type <= LAST_STANDARD_ERROR),
  );
  return (
    known && { indication: known[0], kind, parameter: viewOf(body).getUint32(PARAMETER_AT), reporter, quoted }
  );
}

/** Sends messages within a rate (RFC 4443 §2.4), and counts those of both directions. */
export class Reporter {
  readonly counts = {
    sent: new Map<Indication, number>(),
    suppressed: new Map<Indication, number>(),
    received: new Map<Indication, number>(),
  };
  readonly #address: Uint8Array;
  readonly #errors: RateLimiter;
  /** Answers to setups have a rate of their own, so that many new flows cannot hide a failure. */
  readonly #answers: RateLimiter;

  constructor(address: Uint8Array, perSecond: number) {
    this.#address = address;
    this.#errors = new RateLimiter(perSecond);
    this.#answers = new RateLimiter(perSecond);
  }

  count(outcome: keyof Reporter['counts'], indication: Indication): void {
    this.counts[outcome].set(indication, (this.counts[outcome].get(indication) ?? 0) + 1);
  }

  /** Tells the source of `quoted`. */
  report(quoted: Uint8Array, indication: Indication, now: number, out: Output, parameter = 0): void {
    this.relay(
      { indication, kind: INDICATION[indication], parameter, reporter: this.#address, quoted },
      now,
      out,
    );
  }

  /** The same, in the name of whoever reported it, so that traceroute shows the route. */
  relay({ indication, kind, parameter, reporter, quoted }: Message, now: number, out: Output): void {
    const limiter =
      indication === 'setup-completed' || indication === 'setup-refused' ? this.#answers : this.#errors;
    const packet = limiter.take(now) ? icmpError(quoted, reporter, kind, parameter) : undefined;
    this.count(packet ? 'sent' : 'suppressed', indication);
    if (packet) out.send(packet);
  }
}
