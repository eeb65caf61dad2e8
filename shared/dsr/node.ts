/** One DSR node. Packets and timers come in, and all that it does goes out through its `Host`. */
import { type ICMP_ERROR, icmpError, isIcmpError } from '../net/icmp.ts';
import { hashBytes } from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import { Addresses } from './addresses.ts';
import { unwrap, wrap } from './datagram.ts';
import { decodePacket, Malformed } from './decode.ts';
import { Discovery } from './discovery.ts';
import { octetsOf } from './encode.ts';
import type { Host, NodeSettings } from './host.ts';
import { learn } from './learning.ts';
import { Link } from './link.ts';
import { Neighbors } from './neighbors.ts';
import { UNKNOWN } from './options.ts';
import * as dsr from './packet.ts';
import { Holdoff, Recent } from '../net/recent.ts';
import { Requests } from './requests.ts';
import { RouteCache } from './route-cache.ts';
import { RouteErrors } from './route-errors.ts';

const ERRORS_PER_SECOND = 100;
/** To know a second copy of a packet by: so many packets, for so long, and so much of each. */
const REMEMBERED = { packets: 1024, ms: 30_000, bytes: 64 };
const MAX_ROUTES_IN_USE = 64;

export class DsrNode {
  readonly settings: NodeSettings;
  readonly host: Host;
  readonly addresses: Addresses;
  readonly address: number;
  readonly cache: RouteCache;
  readonly neighbors: Neighbors;
  readonly link: Link;
  readonly discovery: Discovery;
  readonly requests: Requests;
  readonly errors: RouteErrors;
  readonly #delivered = new Holdoff<string>(REMEMBERED.packets, REMEMBERED.ms);
  readonly #forwarded = new Holdoff<string>(REMEMBERED.packets, REMEMBERED.ms);
  readonly #routesInUse = new Recent<number, readonly dsr.Hop[]>(MAX_ROUTES_IN_USE);
  readonly #complaints = new RateLimiter(ERRORS_PER_SECOND);
  #id: number;

  constructor(settings: NodeSettings, host: Host) {
    this.settings = settings;
    this.host = host;
    this.addresses = new Addresses(settings);
    this.address = this.addresses.home;
    this.cache = new RouteCache(this.address, settings);
    this.neighbors = new Neighbors(settings.interfaces.length);
    this.link = new Link(this);
    this.discovery = new Discovery(this);
    this.requests = new Requests(this);
    this.errors = new RouteErrors(this);
    this.#id = Math.floor(host.random() * 0x1_0000);
  }

  /** A well-formed IPv4 packet from a program (draft §7.1). The node keeps the bytes. */
  originate(bytes: Uint8Array): void {
    const packet = wrap(bytes, this.nextId());
    const { source, destination } = packet;
    const flooded = this.addresses.isFlooded(destination);
    if (source !== this.address && (flooded || !this.addresses.isBehind(source)))
      return this.host.drop('foreign-source');
    if (!flooded && !dsr.isNodeAddress(destination)) return this.host.drop('no-route');
    this.host.count(flooded ? 'flooded' : 'originated');
    if (!flooded) return this.send(packet);
    this.link.broadcast({ ...packet, destination: dsr.BROADCAST, request: this.requests.begin(destination) });
  }

  /** Any bytes that an interface has heard. The node keeps them. */
  receive(bytes: Uint8Array, port: number, station?: Uint8Array): void {
    const packet = decodePacket(bytes);
    if (packet instanceof Malformed) this.host.drop('malformed');
    else this.hear(packet, port, station);
  }

  /** The same for a packet that has been decoded. Whom it is for is read from its route, not from its frame. */
  hear(packet: dsr.DsrPacket, port: number, station?: Uint8Array): void {
    const transmitter = dsr.transmitterOf(packet);
    if (transmitter === this.address) return;
    const out = dsr.isRouted(packet) ? dsr.nextHopOf(packet).out : packet.request!.out;
    if (dsr.isExternal({ out })) return this.host.drop('malformed');
    const arrival = { address: this.address, out, in: this.link.indexOf(port) };
    this.neighbors.hear(transmitter, port, station, this.host.now());
    this.errors.hear(packet);
    learn(this, packet, arrival);
    this.link.hear(packet);
    if (dsr.isRequest(packet)) {
      const known = this.#obeyUnknown(packet);
      if (known) this.requests.receive(known, arrival);
    } else if (dsr.isRouted(packet)) {
      this.requests.cancelReplies(packet);
      if (dsr.nextHopOf(packet).address === this.address) this.#take(packet, arrival);
      else this.requests.shorten(packet, arrival);
    }
    this.discovery.release();
  }

  nextId(): number {
    return (this.#id = (this.#id % 0xffff) + 1);
  }

  /** An empty packet of this node's own. */
  packet(destination: number): dsr.DsrPacket {
    return { ...dsr.EMPTY_PACKET, source: this.address, destination, id: this.nextId() };
  }

  /** Along `preferred` if the cache agrees with that, else along the cache's route, else after a discovery. */
  send(packet: dsr.DsrPacket, preferred: readonly dsr.Hop[] = []): void {
    const [{ source, destination }, now] = [packet, this.host.now()];
    if (destination === this.address || this.addresses.isBehind(destination)) return this.#loopBack(packet);
    const usable = preferred.length > 0 && this.cache.trusts(this.address, preferred, now);
    const hops = usable ? preferred : this.cache.use(destination, now);
    if (!hops) return this.discovery.hold(packet);
    if (dsr.hasData(packet)) this.#routesInUse.set(destination, hops);
    if (source === this.address) this.link.send(dsr.routed(packet, hops));
    else this.link.send(dsr.routed(packet, [dsr.hopTo(this.address, dsr.IF_INDEX_ROUTER), ...hops], 1));
  }

  /** The part up to `from` of a route that this node last sent data along, and that goes on to `to`. */
  routeInUseTo(from: number, to: number): readonly dsr.Hop[] | undefined {
    for (const [destination, hops] of this.#routesInUse) {
      const end = hops.findIndex(({ address }, n) => address === from && hops[n + 1]?.address === to);
      if (end < 0) continue;
      this.#routesInUse.delete(destination);
      return hops.slice(0, end + 1);
    }
    return undefined;
  }

  /** A packet that has come to the end of its way through the network. */
  accept(packet: dsr.DsrPacket): void {
    this.errors.accept(packet);
    if (packet.route && packet.replies.some((hops) => hops.at(-1)!.address === packet.source))
      this.discovery.answeredBy(packet.source);
    this.deliver(packet);
  }

  /** Gives its data to the programs, unless they have had it. */
  deliver(packet: dsr.DsrPacket): void {
    if (!dsr.hasData(packet) || !this.#delivered.pass(identityOf(packet), this.host.now())) return;
    this.host.count('delivered');
    this.host.deliver(unwrap(packet));
  }

  /** Drops a packet, and tells its source with ICMP. */
  refuse(packet: dsr.DsrPacket, reason: string, error: keyof typeof ICMP_ERROR, parameter?: number): void {
    this.host.drop(reason);
    if (!dsr.hasData(packet) || !this.#complaints.take(this.host.now())) return;
    const message = icmpError(unwrap(packet), Uint8Array.from(octetsOf(this.address)), error, parameter);
    if (message) this.send(wrap(message, this.nextId()));
  }

  /** Only this node's own ICMP errors go back to where they came from. A program's packet would come round again. */
  #loopBack(packet: dsr.DsrPacket): void {
    const bytes = dsr.hasData(packet) ? unwrap(packet) : undefined;
    if (bytes && isIcmpError(bytes)) this.host.deliver(bytes);
    else this.host.drop('loop');
  }

  /** This node is the packet's next hop (§7.3). */
  #take(heard: dsr.RoutedPacket, arrival: dsr.Hop): void {
    const { route, ackRequest } = heard;
    if (ackRequest !== undefined) this.link.acknowledge(ackRequest, dsr.transmitterOf(heard), arrival);
    const packet = this.#obeyUnknown(heard);
    if (!packet) return;
    if (route.segmentsLeft === 0) return this.accept(packet);
    const first = this.#forwarded.pass(
      `${identityOf(packet)} ${packet.ttl} ${route.salvage}`,
      this.host.now(),
    );
    // A retransmission always asks for an acknowledgement. Two interfaces may both hear one transmission.
    if (first || (ackRequest === undefined && this.settings.interfaces.length === 1)) this.#forward(packet);
  }

  #forward(packet: dsr.RoutedPacket): void {
    const { route, ttl } = packet;
    const next = dsr.routed(
      { ...packet, ttl: ttl - 1 },
      route.hops,
      dsr.positionOf(route) + 1,
      route.salvage,
    );
    const hop = dsr.nextHopOf(next);
    if (dsr.isExternal(hop)) {
      if (this.addresses.isBehind(hop.address)) this.deliver(packet);
      else this.errors.linkBroke(dsr.hopTo(hop.address), [next]);
    } else if (hop.address === this.address) this.host.drop('loop');
    else if (ttl <= 1) this.refuse(packet, 'ttl-expired', 'timeExceeded');
    else {
      this.host.count('forwarded');
      this.link.send(next);
    }
  }

  /** The packet as its unknown options ask to be treated (RFC 4728 §8.1.6), or undefined if it is to be dropped. */
  #obeyUnknown<Packet extends dsr.DsrPacket>(packet: Packet): Packet | undefined {
    if (packet.unknown.length === 0) return packet;
    const reported = packet.unknown.find(({ type }) => type & UNKNOWN.report);
    if (reported && dsr.isRouted(packet) && this.#complaints.take(this.host.now()))
      this.errors.unsupported(packet, reported.type);
    if (packet.unknown.some(({ type }) => (type & UNKNOWN.action) === UNKNOWN.drop)) {
      this.host.drop('unknown-option');
      return undefined;
    }
    const unknown = packet.unknown
      .filter(({ type }) => (type & UNKNOWN.action) !== UNKNOWN.remove)
      .map(({ type, data }) => {
        const mark = (type & UNKNOWN.action) === UNKNOWN.mark ? UNKNOWN.marked : 0;
        return { type, data: data.map((octet, n) => (n === 0 ? octet | mark : octet)) };
      });
    return { ...packet, unknown };
  }
}

/** Other implementations may not number their packets, so some of the data counts too. */
function identityOf({ source, id, payload }: dsr.DsrPacket): string {
  return `${source} ${id} ${hashBytes(payload, 0, Math.min(payload.length, REMEMBERED.bytes))}`;
}
