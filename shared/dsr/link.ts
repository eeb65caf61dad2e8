/** One hop: interfaces, the MTU, acknowledgements and the Retransmission Buffer (draft §5.4, §7.5.1). */
import { fragmentIpv4 } from '../net/fragments.ts';
import { IPV4_HEADER_BYTES } from '../net/ip.ts';
import { encapsulated, unwrap } from './datagram.ts';
import { encodePacket, optionsHeader } from './encode.ts';
import type { Cancel } from './host.ts';
import type { DsrNode } from './node.ts';
import * as dsr from './packet.ts';

/** An acknowledgement request may have to be added to a retransmission. */
const ACK_REQUEST_BYTES = 4;
const MAX_PACKET_BYTES = 0xffff;
const ROUND_TRIPS_TO_WAIT = 3;

interface Unacknowledged {
  readonly packet: dsr.RoutedPacket;
  readonly hop: dsr.Hop;
  readonly port: number;
  readonly ackId: number;
  transmissions: number;
  sentAt: number;
  cancel?: Cancel;
}

export class Link {
  readonly #node: DsrNode;
  readonly #buffer = new Set<Unacknowledged>();
  #ackId = 0;

  constructor(node: DsrNode) {
    this.#node = node;
  }

  get size(): number {
    return this.#buffer.size;
  }

  /** The index by which other nodes know the interface. */
  indexOf(port: number): number {
    return this.#node.settings.interfaces.length === 1 ? dsr.ANY_INTERFACE : port + 1;
  }

  /** On every interface, and only once. */
  broadcast(packet: dsr.RequestPacket): void {
    const { host, settings } = this.#node;
    for (const port of settings.interfaces.keys()) {
      const copy = {
        ...packet,
        ackRequest: undefined,
        request: { ...packet.request, out: this.indexOf(port) },
      };
      const header = optionsHeader(copy);
      if (lengthOf(copy, header) > this.#mtu(port)) host.drop('too-big');
      else host.transmit({ bytes: encodePacket(copy, header), port });
    }
  }

  /** To the next hop of its route. */
  send(packet: dsr.RoutedPacket): void {
    const hop = dsr.nextHopOf(packet);
    const port = this.#portOf(hop);
    const header = optionsHeader(packet);
    const room = this.#mtu(port) - ACK_REQUEST_BYTES;
    if (lengthOf(packet, header) > room) return this.#fragment(packet, room - header.length);
    const { settings } = this.#node;
    const watched = dsr.needsMaintenance(packet) && !settings.linkAcknowledgements;
    if (!watched || !this.#makeRoom(hop, port))
      return this.#transmit(encodePacket(packet, header), hop, port);
    this.#ackId = (this.#ackId + 1) & 0xffff;
    const entry = { packet, hop, port, ackId: this.#ackId, transmissions: 0, sentAt: 0 };
    this.#buffer.add(entry);
    this.#attempt(entry, this.#expectsEcho(packet) ? header : undefined);
  }

  /** §7.3: straight back, and if that link is not known to work, along a route as well. */
  acknowledge(id: number, neighbor: number, arrival: dsr.Hop): void {
    const node = this.#node;
    const packet = { ...node.packet(neighbor), acks: [{ id, source: node.address, destination: neighbor }] };
    const back = dsr.reversed(neighbor, [arrival]);
    node.host.count('ack-sent');
    this.send(dsr.routed(packet, back));
    if (!node.cache.trusts(node.address, back, node.host.now())) node.send(packet);
  }

  /** Looks for acknowledgements, explicit and passive, in any packet that is heard. */
  hear(heard: dsr.DsrPacket): void {
    const { address, host } = this.#node;
    for (const entry of this.#buffer) {
      const explicit = heard.acks.some(
        ({ id, source, destination }) =>
          id === entry.ackId && source === entry.hop.address && destination === address,
      );
      if (!explicit && !isFurtherAlong(heard, entry.packet)) continue;
      if (!explicit) host.count('passive-ack');
      this.#confirm(entry);
    }
  }

  /** The next hop of the packet cannot be reached, so neither can it be by the others that wait for it. */
  fail(packet: dsr.RoutedPacket, port = this.#portOf(dsr.nextHopOf(packet))): void {
    const hop = dsr.nextHopOf(packet);
    const stranded = this.#waitingFor(hop, port);
    for (const entry of stranded) this.#forget(entry);
    const neighbor = this.#node.neighbors.get(hop.address, port);
    if (neighbor) neighbor.state = 'unreachable';
    const packets = new Set([packet, ...stranded.map((entry) => entry.packet)]);
    this.#node.errors.linkBroke(hop, [...packets]);
  }

  #waitingFor(hop: dsr.Hop, port: number): Unacknowledged[] {
    return [...this.#buffer].filter((entry) => entry.hop.address === hop.address && entry.port === port);
  }

  /** One packet is enough to tell whether a link works. So in a full buffer, a link with several gives way to one with none. */
  #makeRoom(hop: dsr.Hop, port: number): boolean {
    if (this.size < this.#node.settings.retransmissionBufferSize) return true;
    if (this.#waitingFor(hop, port).length > 0) return false;
    const links = new Set<string>();
    for (const entry of this.#buffer) {
      const link = `${entry.hop.address} ${entry.port}`;
      if (links.has(link)) {
        this.#forget(entry);
        return true;
      }
      links.add(link);
    }
    return false;
  }

  #mtu(port: number): number {
    return Math.min(this.#node.host.mtu(port), MAX_PACKET_BYTES);
  }

  /** The route's index is missing where a node without the extension has passed it on. */
  #portOf({ address, out }: dsr.Hop): number {
    const { settings, neighbors } = this.#node;
    if (settings.interfaces.length === 1) return 0;
    return settings.interfaces[out - 1] ? out - 1 : (neighbors.find(address)?.port ?? 0);
  }

  /** Whether the next hop will be heard passing the packet on: not if it is the last, or changes interface. */
  #expectsEcho({ route }: dsr.RoutedPacket): boolean {
    const { promiscuous, oneWayLinks } = this.#node.settings;
    const [hop, after] = route.hops.slice(dsr.positionOf(route));
    return promiscuous && !oneWayLinks && after !== undefined && after.out === hop!.in;
  }

  /** With the packet's own `header` it relies on a passive acknowledgement. Without, it asks for an explicit one. */
  #attempt(entry: Unacknowledged, header?: Uint8Array): void {
    const { host, settings, neighbors } = this.#node;
    const { packet, hop, port, ackId } = entry;
    const roundTrip = neighbors.get(hop.address, port)?.roundTripMs ?? 0;
    const wait = Math.max(settings.ackTimeout, ROUND_TRIPS_TO_WAIT * roundTrip) * 2 ** entry.transmissions++;
    entry.sentAt = host.now();
    entry.cancel = host.after(wait, () => this.#timeOut(entry));
    this.#transmit(
      header ? encodePacket(packet, header) : encodePacket({ ...packet, ackRequest: ackId }),
      hop,
      port,
    );
  }

  #timeOut(entry: Unacknowledged): void {
    const { host, settings, neighbors } = this.#node;
    if (entry.transmissions <= settings.maxRetransmissions) {
      host.count('retransmitted');
      return this.#attempt(entry);
    }
    const acknowledgedAt = neighbors.get(entry.hop.address, entry.port)?.acknowledgedAt ?? -Infinity;
    if (acknowledgedAt <= entry.sentAt) return this.fail(entry.packet, entry.port);
    this.#forget(entry);
    host.drop('unacknowledged');
  }

  #confirm(entry: Unacknowledged): void {
    const { address, cache, host, neighbors } = this.#node;
    const { hop, port, transmissions, sentAt } = entry;
    const now = host.now();
    this.#forget(entry);
    neighbors.acknowledged(hop.address, port, transmissions === 1 ? now - sentAt : undefined, now);
    cache.learn(address, { ...hop, out: this.indexOf(port) }, 'crossed', now);
  }

  #forget(entry: Unacknowledged): void {
    entry.cancel?.();
    this.#buffer.delete(entry);
  }

  #transmit(bytes: Uint8Array, { address }: dsr.Hop, port: number): void {
    const station = this.#node.neighbors.get(address, port)?.station;
    this.#node.host.transmit({ bytes, port, neighbor: address, station });
  }

  /** RFC 4728 §8.5. `room` is for the packet without its DSR header. */
  #fragment(packet: dsr.RoutedPacket, room: number): void {
    const node = this.#node;
    if (!dsr.hasData(packet)) return node.host.drop('too-big');
    const inner = unwrap(packet);
    const pieces = fragmentIpv4(inner, room - IPV4_HEADER_BYTES);
    const envelope = lengthOf(packet, dsr.NOTHING) - inner.length;
    if (!pieces) return node.refuse(packet, 'too-big', 'tooBig', Math.max(0, room - envelope));
    node.host.count('fragmented');
    for (const [n, piece] of pieces.entries()) {
      // The first keeps the identification, which the hop before listens for.
      const id = n === 0 ? packet.id : node.nextId();
      this.send({ ...encapsulated(packet, piece), id, route: packet.route });
    }
  }
}

function lengthOf({ ipOptions, payload }: dsr.DsrPacket, header: Uint8Array): number {
  return IPV4_HEADER_BYTES + ipOptions.length + header.length + payload.length;
}

/** RFC 4728 §8.3.2. */
function isFurtherAlong(heard: dsr.DsrPacket, sent: dsr.RoutedPacket): boolean {
  return (
    heard.id === sent.id &&
    heard.source === sent.source &&
    heard.destination === sent.destination &&
    heard.route?.salvage === sent.route.salvage &&
    heard.route.segmentsLeft < sent.route.segmentsLeft &&
    heard.route.hops[dsr.positionOf(sent.route)]?.address === dsr.nextHopOf(sent).address
  );
}
