/** SDRP on the packet path. */
import type { Member } from '../bus/member.ts';
import type { Context, EdgeSide, PacketHandler, PacketProtocol, Port } from '../forwarding/contract.ts';
import * as ip from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import type { Sample } from '../telemetry/metrics.ts';
import { payloadAt, SDRP_PROTOCOL } from './codec.ts';
import { decodeIcmp } from './feedback.ts';
import type { Evidence } from './route.ts';
import { SdrpRouter } from './router.ts';
import { MAX_PACKET_BYTES } from './sender.ts';

const PORT = { sdrp: 0, icmp: 1, traffic: 2 };
const DEVICE = 'mb-sdrp';
const EVIDENCE_TOPIC = 'sdrp.evidence';
const EVIDENCE_PER_SECOND = 5000;

/** By the payload's addresses, since all traffic on one route has the same delivery header. */
function flowInside(packet: Uint8Array): number {
  const payload = payloadAt(packet, ip.headerBytesOf(packet));
  const end = payload + ip.IPV4_HEADER_BYTES;
  return end <= packet.length ? ip.hashBytes(packet, payload + ip.IPV4_AT.source, end) : ip.flowOf(packet);
}

function edge({ config }: Context): EdgeSide {
  const { routes, traffic } = config.sdrp!;
  const ports: Port[] = [{ kind: 'raw', version: 4, protocol: SDRP_PROTOCOL }];
  if (routes.length > 0) ports.push({ kind: 'raw', version: 4, protocol: ip.IP_PROTOCOL.icmp });
  // The kernel narrows traffic down by destination; the shard judges the rest, and the length.
  const steer = [...new Set(traffic.flatMap(({ to }) => to))].map((to) => ({ to }));
  if (steer.length > 0) ports.push({ kind: 'tun', device: DEVICE, mtu: MAX_PACKET_BYTES, steer });
  return {
    ports,
    dispatch({ port, bytes }) {
      if (port === PORT.sdrp) return flowInside(bytes);
      const wanted = port === PORT.icmp ? decodeIcmp(bytes) !== undefined : ip.isIpv4(bytes);
      return wanted ? ip.flowOf(bytes) : null;
    },
  };
}

function samplesOf({ originator, forwarder, received }: SdrpRouter): Sample[] {
  const counts = Object.entries({ ...originator.counts, ...forwarder.counts });
  const notifications = Object.entries({ sent: forwarder.sent, received });
  const routes = [...originator.routes.values()];
  const infeasible = routes.filter(({ feasibility }) => feasibility.failure(performance.now())).length;
  return [
    ['mirrorball_sdrp_infeasible_routes', infeasible],
    ...counts.map(([action, count]): Sample => ['mirrorball_sdrp_packets_total', count, { action }]),
    ...notifications.flatMap(([direction, codes]) =>
      [...codes].map(([code, count]): Sample => [
        'mirrorball_sdrp_notifications_total',
        count,
        { direction, code },
      ]),
    ),
  ];
}

/** Subscriptions last as long as the process, and a reload replaces the router behind them. */
const current = new WeakMap<Member, SdrpRouter | null>();

function listen({ member, telemetry }: Context): void {
  member.answer('sdrpRoutes', () => current.get(member)?.views(performance.now()) ?? []);
  member.bus.subscribe(EVIDENCE_TOPIC, (body) => {
    const { from, evidence } = body as { from: string; evidence: Evidence };
    if (from !== member.id) current.get(member)?.learn(evidence, performance.now());
  });
  telemetry.measure(() => {
    const router = current.get(member);
    return router ? samplesOf(router) : [];
  });
}

function shard(context: Context): PacketHandler {
  const { config, member } = context;
  const { asn, confederation } = config.router;
  const router = new SdrpRouter(config.sdrp!, confederation ? [asn, confederation.id] : [asn], Math.random);
  const sharing = new RateLimiter(EVIDENCE_PER_SECOND);
  if (!current.has(member)) listen(context);
  current.set(member, router);
  return {
    handle({ port, bytes, link }, fib, now, out) {
      if (port === PORT.traffic) return router.originator.handle({ fib, now, out }, bytes);
      const evidence = router.receive({ fib, now, out }, bytes, link);
      if (evidence && sharing.take(now)) member.bus.publish(EVIDENCE_TOPIC, { from: member.id, evidence });
    },
    tick: (fib, now, out) => router.originator.tick({ fib, now, out }),
    close() {
      if (current.get(member) === router) current.set(member, null);
    },
  };
}

export const protocol: PacketProtocol = { edge, shard };
