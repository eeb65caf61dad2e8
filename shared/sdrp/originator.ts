/** Puts traffic on source routes, and probes them (RFC 1940 §4 and §9). */
import type { SdrpConfig } from '../config/sdrp-model.ts';
import { trafficOf, TrafficRules } from '../fib/source-routing/traffic.ts';
import { checksum } from '../net/checksum.ts';
import { fragmentIpv4 } from '../net/fragments.ts';
import { ICMP_HEADER_BYTES } from '../net/icmp.ts';
import * as ip from '../net/ip.ts';
import type { Random } from '../net/random.ts';
import type { Header } from './codec.ts';
import { encodeDelivery, forbidsFragments, mayEncapsulate, securityOptions } from './delivery.ts';
import { nextRouter } from './next-router.ts';
import { Route } from './route.ts';
import { MAX_PACKET_BYTES, mtuToward, type Sender, type Turn } from './sender.ts';

/** §4: below this the SDRP packet is cut, not its payload. */
const MIN_PAYLOAD_FRAGMENT = 512;
const MAX_UNANSWERED_PROBES = 3;
const ROUNDS_PER_MTU_PROBE = 12;
const PROBE_HOP_COUNT = 255;
const PROBE_BYTES = ip.IPV4_HEADER_BYTES + ICMP_HEADER_BYTES;
const MAX_ID = 0xffff;

/** The first hop of a route. */
interface Departure {
  readonly header: Header;
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly linkMtu: number;
}

/** An echo reply from the router to itself: it troubles no host, and nothing answers it. */
function probePayload(address: Uint8Array, bytes: number): Uint8Array {
  const message = new Uint8Array(bytes - ip.IPV4_HEADER_BYTES);
  ip.setUint16At(message, 2, checksum(message));
  const header = { source: address, destination: address, protocol: ip.IP_PROTOCOL.icmp };
  return ip.encodePacket({ ...header, hopLimit: PROBE_HOP_COUNT, dontFragment: true }, message);
}

export class Originator {
  /** By identifier. */
  readonly routes = new Map<number, Route>();
  readonly counts = { encapsulated: 0, bypassed: 0 };
  readonly #named = new Map<string, Route>();
  readonly #rules: TrafficRules;
  readonly #localDomains: readonly number[];
  readonly #sender: Sender;
  readonly #probeIntervalMs: number;
  #probedAt = -Infinity;
  #rounds = 0;
  #lastId: number;

  constructor(config: SdrpConfig, localDomains: readonly number[], sender: Sender, random: Random) {
    for (const settings of config.routes) {
      const route = new Route(settings, 1000 * config.retryAfter, (id) => this.routes.has(id));
      this.routes.set(route.id, route);
      this.#named.set(settings.name, route);
    }
    this.#rules = new TrafficRules(config.traffic);
    this.#localDomains = localDomains;
    this.#sender = sender;
    this.#probeIntervalMs = 1000 * config.probeInterval;
    this.#lastId = Math.floor(random() * MAX_ID);
  }

  /** The kernel has already taken this router's share of the packet's time to live. */
  handle(turn: Turn, packet: Uint8Array): void {
    const traffic = trafficOf(packet);
    const rule = mayEncapsulate(packet) ? this.#rules.find(traffic) : undefined;
    for (const name of rule?.routes ?? []) {
      const route = this.#named.get(name)!;
      if (!route.feasibility.carries(traffic, turn.now)) continue;
      const departure = this.#depart(turn, route, ip.hopLimitOf(packet), false);
      if (departure) return this.#encapsulate(turn, route, departure, packet);
    }
    if (rule?.otherwise === 'reject')
      return this.#sender.refuse(turn, packet, 'no-feasible-route', 'prohibited');
    const mtu = mtuToward(turn.fib, traffic.destination);
    if (mtu === undefined) return this.#sender.refuse(turn, packet, 'no-route', 'noRoute');
    if (this.#sender.forward(turn, packet, mtu)) this.counts.bypassed++;
  }

  tick(turn: Turn): void {
    if (this.#probeIntervalMs === 0 || turn.now < this.#probedAt + this.#probeIntervalMs) return;
    this.#probedAt = turn.now;
    this.#rounds++;
    for (const route of this.routes.values()) this.#probe(turn, route);
  }

  #probe(turn: Turn, route: Route): void {
    if (route.unansweredProbes >= MAX_UNANSWERED_PROBES) route.fail('probes-unanswered', turn.now);
    const departure = this.#depart(turn, route, PROBE_HOP_COUNT, true);
    if (!departure) return;
    route.unansweredProbes++;
    this.#send(turn, departure, probePayload(departure.source, PROBE_BYTES), departure.linkMtu);
    // §9: a long probe shows whether the path has grown again.
    const longest = Math.min(route.ceiling, departure.linkMtu);
    if (this.#rounds % ROUNDS_PER_MTU_PROBE === 0 && route.pathMtu(turn.now) < longest)
      this.#send(turn, departure, probePayload(departure.source, longest - route.overhead), longest);
  }

  /** Undefined, and the route is marked, if it fails at this router already. */
  #depart({ fib, now }: Turn, route: Route, hopCount: number, probe: boolean): Departure | undefined {
    const header = route.header(hopCount, probe);
    const destination = nextRouter(header, this.#localDomains, fib, true);
    if (typeof destination === 'string')
      return route.fail(destination === 'complete' ? 'ends-here' : destination, now);
    const [source, linkMtu] = [this.#sender.sourceFor(fib, destination), mtuToward(fib, destination)];
    return source && linkMtu ? { header, source, destination, linkMtu } : route.fail('no-route', now);
  }

  #encapsulate(turn: Turn, route: Route, departure: Departure, packet: Uint8Array): void {
    const pathMtu = Math.min(departure.linkMtu, route.pathMtu(turn.now));
    const overhead = route.overhead + securityOptions(packet).length;
    const room = pathMtu - overhead;
    const cutsPayload = room >= MIN_PAYLOAD_FRAGMENT || forbidsFragments(packet);
    const payloads = fragmentIpv4(packet, cutsPayload ? room : MAX_PACKET_BYTES - overhead);
    if (!payloads) return this.#sender.refuse(turn, packet, 'too-big', 'tooBig', Math.max(0, room));
    for (const payload of payloads) this.#send(turn, departure, payload, pathMtu);
    route.packets++;
    this.counts.encapsulated++;
  }

  #send(turn: Turn, { header, source, destination }: Departure, payload: Uint8Array, mtu: number): void {
    const id = (this.#lastId = (this.#lastId % MAX_ID) + 1);
    this.#sender.forward(turn, encodeDelivery({ source, destination, id }, payload, header, payload), mtu);
  }
}
