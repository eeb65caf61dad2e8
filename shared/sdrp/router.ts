/** SDRP in one shard: sorts what arrives between the originator and the forwarder. */
import type { SdrpRouteView } from '../api/sdrp.ts';
import type { SdrpConfig } from '../config/sdrp-model.ts';
import { Admission } from '../fib/source-routing/admission.ts';
import * as ip from '../net/ip.ts';
import type { Random } from '../net/random.ts';
import { addressOf, type Notification, notificationOf } from './codec.ts';
import { decodeIcmp, hearIcmp, hearNotification } from './feedback.ts';
import { decodePacket, Forwarder } from './forwarder.ts';
import { Originator } from './originator.ts';
import type { Evidence } from './route.ts';
import { MAX_PACKET_BYTES, Sender, type Turn } from './sender.ts';

function dropped({ out }: Turn, reason: string): undefined {
  out.drop(reason);
}

export class SdrpRouter {
  readonly originator: Originator;
  readonly forwarder: Forwarder;
  readonly received = new Map<Notification, number>();
  readonly #admission: Admission;
  readonly #sender: Sender;

  constructor(config: SdrpConfig, localDomains: readonly number[], random: Random) {
    this.#admission = new Admission(config.accept);
    this.#sender = new Sender(config);
    this.originator = new Originator(config, localDomains, this.#sender, random);
    this.forwarder = new Forwarder(config, localDomains, this.#sender);
  }

  /** An SDRP or ICMP packet that is addressed to this router. Returns what it taught, for the other shards. */
  receive(turn: Turn, packet: Uint8Array, link: number): Evidence | undefined {
    if (!this.#admission.admits(ip.sourceOf(packet), link, turn.fib)) return dropped(turn, 'not-accepted');
    // A raw socket also gets broadcasts.
    if (!turn.fib.isOwn(ip.destinationOf(packet))) return dropped(turn, 'not-accepted');
    const evidence =
      ip.protocolOf(packet) === ip.IP_PROTOCOL.icmp ? this.#icmp(turn, packet) : this.#sdrp(turn, packet);
    if (evidence) this.learn(evidence, turn.now);
    return evidence;
  }

  learn(evidence: Evidence, now: number): void {
    this.originator.routes.get(evidence.routeId)?.learn(evidence, now);
  }

  views(now: number): SdrpRouteView[] {
    return [...this.originator.routes.values()].map((route) => {
      const [reason, pathMtu] = [route.feasibility.failure(now), route.pathMtu(now)];
      return {
        name: route.settings.name,
        id: route.id,
        strict: route.settings.strict,
        hops: route.settings.hops.map((hop) => (typeof hop === 'number' ? `AS${hop}` : hop)),
        state: reason ? 'infeasible' : route.confirmed ? 'feasible' : 'unconfirmed',
        reason,
        mtu: pathMtu < MAX_PACKET_BYTES ? pathMtu - route.overhead : null,
        refusedFlows: route.feasibility.refusedFlows(now),
        packets: route.packets,
      };
    });
  }

  #icmp(turn: Turn, packet: Uint8Array): Evidence | undefined {
    const report = decodeIcmp(packet);
    const route =
      report && turn.fib.isOwn(ip.sourceOf(report.quoted)) && this.originator.routes.get(report.routeId);
    return route ? hearIcmp(turn, this.#sender, route, report) : dropped(turn, 'unknown-route');
  }

  #sdrp(turn: Turn, packet: Uint8Array): Evidence | undefined {
    const received = decodePacket(packet);
    if (!received) return dropped(turn, 'malformed');
    const { data, target, routeId } = received.header;
    if (data || !turn.fib.isOwn(addressOf(target))) {
      this.forwarder.handle(turn, received);
      return undefined;
    }
    if (!this.originator.routes.has(routeId)) return dropped(turn, 'unknown-route');
    const notification = notificationOf(received.header.notification);
    if (notification) this.received.set(notification, (this.received.get(notification) ?? 0) + 1);
    return hearNotification(turn, this.#sender, received);
  }
}
