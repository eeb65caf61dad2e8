/** One configured source route, and what has been learnt about it. */
import type { SdrpRoute } from '../config/sdrp-model.ts';
import { Feasibility } from '../fib/source-routing/feasibility.ts';
import * as ip from '../net/ip.ts';
import * as sdrp from './codec.ts';
import { MAX_PACKET_BYTES } from './sender.ts';

/** RFC 1191 §6.3. */
const PATH_MTU_LIFETIME_MS = 600_000;
/** RFC 791: every link carries this much, so every route must. */
const MIN_PAYLOAD_BYTES = 68;

/** What a notification or an ICMP message says about a route. Plain data, since every shard must hear it. */
export type Evidence = { readonly routeId: number } & (
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'refused'; readonly flow: string }
  /** The probe's own payload was refused, which says nothing of the rest of the route. */
  | { readonly kind: 'probe-refused' }
  /** `unfragmented` is the length of a payload that went through whole, or 0. */
  | { readonly kind: 'completed'; readonly unfragmented: number }
  | { readonly kind: 'too-big'; readonly pathMtu: number }
);

export class Route {
  readonly settings: SdrpRoute;
  readonly id: number;
  readonly feasibility: Feasibility;
  /** Of both headers, without options. */
  readonly overhead: number;
  readonly #hops: readonly number[];
  packets = 0;
  unansweredProbes = 0;
  confirmed = false;
  #pathMtu = MAX_PACKET_BYTES;
  #pathMtuUntil = -Infinity;

  /** The identifier follows from the route, so that all shards agree and news of an older route is ignored. */
  constructor(settings: SdrpRoute, retryAfterMs: number, isTaken: (id: number) => boolean) {
    const text = Buffer.from(JSON.stringify(settings));
    let id = ip.hashBytes(text, 0, text.length);
    while (isTaken(id)) id = (id + 1) >>> 0;
    this.id = id;
    this.settings = settings;
    this.feasibility = new Feasibility(retryAfterMs);
    this.#hops = settings.hops.map(sdrp.encodeHop);
    this.overhead = ip.IPV4_HEADER_BYTES + sdrp.headerBytes({ route: this.#hops });
  }

  header(hopCount: number, probe: boolean): sdrp.Header {
    return {
      version: sdrp.VERSION,
      data: true,
      strict: this.settings.strict,
      probe,
      hopCount,
      routeType: sdrp.ROUTE_TYPE.explicit,
      payloadType: sdrp.PAYLOAD_IP,
      routeId: this.id,
      target: 0,
      prefix: 0,
      prefixLength: 0,
      notification: 0,
      pointer: 0,
      route: this.#hops,
    };
  }

  /** The longest SDRP packet, by the configuration alone. */
  get ceiling(): number {
    return Math.min(MAX_PACKET_BYTES, (this.settings.mtu ?? Infinity) + this.overhead);
  }

  /** The longest SDRP packet, with its headers. */
  pathMtu(now: number): number {
    return Math.min(this.ceiling, now < this.#pathMtuUntil ? this.#pathMtu : Infinity);
  }

  fail(reason: string, now: number): undefined {
    this.confirmed = false;
    this.feasibility.fail(reason, now);
  }

  learn(evidence: Evidence, now: number): void {
    switch (evidence.kind) {
      case 'failed':
        this.unansweredProbes = 0;
        return this.fail(evidence.reason, now);
      case 'refused':
        return this.feasibility.refuse(evidence.flow, now);
      case 'probe-refused':
        this.unansweredProbes = 0;
        return;
      case 'completed':
        this.unansweredProbes = 0;
        this.confirmed = true;
        this.#pathMtu = Math.max(this.#pathMtu, evidence.unfragmented + this.overhead);
        return this.feasibility.confirm();
      case 'too-big':
        if (evidence.pathMtu > this.pathMtu(now)) return;
        this.#pathMtu = Math.max(evidence.pathMtu, this.overhead + MIN_PAYLOAD_BYTES);
        this.#pathMtuUntil = now + PATH_MTU_LIFETIME_MS;
    }
  }
}
