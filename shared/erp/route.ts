/** A configured route: the header that it gives a packet (§5), and what is known against it. */
import type { ErpRoute } from '../config/erp-model.ts';
import { Feasibility } from '../fib/source-routing/feasibility.ts';
import { formatAddress, parseAddress } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import { firstHopOf, FLAG, flowLabelOf, labelElement, maskBit, type ErpHeader } from './codec.ts';
import type { Message } from './messages.ts';

/** RFC 8201 §4. */
const PATH_MTU_LIFETIME_MS = 600_000;
/** How long a router tries to find a neighbour before it reports Address Unreachable (RFC 4861 §10). */
const DISCOVERY_MS = 3000;

export class OwnRoute {
  readonly settings: ErpRoute;
  readonly feasibility: Feasibility;
  packets = 0;
  /** When a setup last went all the way. */
  confirmedAt = -Infinity;
  readonly #hops: readonly Uint8Array[];
  readonly #flags: number;
  readonly #mask: number;
  #mtu = Infinity;
  #mtuUntil = -Infinity;

  /** Times are in milliseconds. */
  constructor(settings: ErpRoute, retryAfter: number) {
    const { hops, reportErrors, onFailure } = settings;
    this.settings = settings;
    this.feasibility = new Feasibility(retryAfter);
    this.#hops = hops.map(({ address }) => parseAddress(address)!);
    this.#flags =
      FLAG.sourceSwapped |
      (reportErrors ? FLAG.mustReportErrors : 0) |
      (onFailure === 'forward' ? FLAG.forwardOnFailure : 0);
    this.#mask = hops.reduce((mask, { strict }, n) => (strict ? mask | maskBit(n) : mask), 0);
  }

  /** It shares the packet's bytes. The last element is where the packet is bound now, at any level. */
  headerFor(packet: Uint8Array, nesting = this.settings.nesting): ErpHeader {
    const label = flowLabelOf(packet);
    const flags = this.#flags | (label === 0 ? 0 : FLAG.labelSaved);
    const saved = label === 0 ? [ip.sourceOf(packet)] : [ip.sourceOf(packet), labelElement(label)];
    const pointer = firstHopOf(flags);
    return {
      flags,
      nesting,
      pointer,
      mask: this.#mask >> pointer,
      directions: [...saved, ...this.#hops, ip.destinationOf(packet)],
    };
  }

  /** The first reason stands. Unreachable can be about a packet older than one that has since got through. */
  fail({ indication, reporter }: Message, now: number): void {
    const outdated = indication === 'unreachable' && now - this.confirmedAt < DISCOVERY_MS;
    if (outdated || this.feasibility.failure(now)) return;
    this.feasibility.fail(`${indication} at ${formatAddress(reporter)}`, now);
  }

  /** Infinite until a router on the route has reported one. */
  mtu(now: number): number {
    return now < this.#mtuUntil ? this.#mtu : Infinity;
  }

  lowerMtu(mtu: number, now: number): void {
    if (mtu < ip.IPV6_MIN_MTU || mtu >= this.mtu(now)) return;
    this.#mtu = mtu;
    this.#mtuUntil = now + PATH_MTU_LIFETIME_MS;
  }
}
