/** §5: puts packets on this router's routes, sets flows up, and acts on the messages that come back. */
import type { ErpConfig } from '../config/erp-model.ts';
import { flowKey } from '../fib/source-routing/feasibility.ts';
import { holds, prefixesOf, TrafficRules, type Traffic } from '../fib/source-routing/traffic.ts';
import { parseAddress, type Prefix } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import { isRoutableIpv6 } from '../net/subnet.ts';
import { FlowCache } from './flow-cache.ts';
import { trafficUnder } from './flow.ts';
import * as erp from './codec.ts';
import type { Hops } from './hops.ts';
import { GROUNDS, readMessage, type Message, type Reporter } from './messages.ts';
import { OwnRoute } from './route.ts';
import { mtuOf, type Turn } from './turn.ts';

interface OwnFlow {
  readonly route: OwnRoute;
  readonly header: erp.ErpHeader;
  state: 'requested' | 'completed' | 'refused';
}

function trafficIn(packet: Uint8Array): Traffic {
  const headers = erp.carriesErp(packet) ? erp.readHeaders(packet) : [];
  return trafficUnder(packet, typeof headers === 'number' ? [] : headers);
}

/** A second routing header would pass for a nested one, and a broken chain has no place for ours. */
function mayTakeHeader(packet: Uint8Array): boolean {
  const { extensions } = ip.headerChain(packet);
  const broken = extensions.length === 0 && ip.protocolOf(packet) === ip.IP_PROTOCOL.hopByHop;
  return !broken && extensions.every(({ protocol }) => protocol !== ip.IP_PROTOCOL.routing);
}

export class Originator {
  readonly routes: ReadonlyMap<string, OwnRoute>;
  /** By label. An entry lasts half as long as in the routers on the way, so it is renewed before they forget. */
  readonly flows: FlowCache<number, OwnFlow>;
  readonly #address: Uint8Array;
  readonly #rules: TrafficRules;
  readonly #nest: readonly (readonly [toward: readonly Prefix[], routes: readonly string[]])[];
  readonly #hops: Hops;
  readonly #reporter: Reporter;

  constructor(settings: ErpConfig, hops: Hops, reporter: Reporter) {
    this.routes = new Map(
      settings.routes.map((route) => [route.name, new OwnRoute(route, 1000 * settings.retryAfter)]),
    );
    this.flows = new FlowCache(settings.flows.limit, (1000 * settings.flows.lifetime) / 2);
    this.#address = parseAddress(settings.address)!;
    this.#rules = new TrafficRules(settings.traffic);
    this.#nest = settings.nest.map(({ toward, routes }) => [prefixesOf(toward), routes]);
    this.#hops = hops;
    this.#reporter = reporter;
  }

  /** A packet that the kernel has steered here, and has taken a hop from. */
  originate(packet: Uint8Array, turn: Turn): void {
    const traffic = trafficIn(packet);
    if (!isRoutableIpv6(traffic.source) || !isRoutableIpv6(traffic.destination))
      return turn.out.drop('not-routable');
    const rule = this.#rules.find(traffic);
    if (rule && mayTakeHeader(packet) && rule.routes.some((name) => this.#take(name, packet, traffic, turn)))
      return;
    if (rule?.otherwise !== 'reject') return this.#forwardPlain(packet, turn);
    this.#reporter.report(packet, 'unreachable', turn.now, turn.out);
    turn.out.drop('no-feasible-route');
  }

  /** The routes that may be nested on the way to a loose hop. */
  nestedRoutes(hop: Uint8Array): readonly string[] | undefined {
    return this.#nest.find(([toward]) => holds(toward, hop))?.[1];
  }

  /** The packet is bound for a loose hop. False if no route takes it. */
  nest(packet: Uint8Array, routes: readonly string[], nesting: number, turn: Turn): boolean {
    const traffic = trafficIn(packet);
    return routes.some((name) => this.#take(name, packet, traffic, turn, nesting));
  }

  /** A packet to this router's address without an ERP header. */
  hear(packet: Uint8Array, turn: Turn): void {
    const message = readMessage(packet);
    const subject = message && this.#subjectOf(message.quoted, turn.now);
    if (!message || !subject) return turn.out.drop('unknown-message');
    const { route, original, flow } = subject;
    const { indication, parameter } = message;
    this.#reporter.count('received', indication);
    const grounds = indication === 'transit-policy' ? (GROUNDS[parameter] ?? 'route') : 'route';
    if (indication === 'setup-completed') {
      route.confirmedAt = turn.now;
      if (flow?.state === 'requested') flow.state = 'completed';
    } else if (indication === 'setup-refused') {
      if (flow) flow.state = 'refused';
    } else if (indication === 'no-flow') {
      if (flow) flow.state = 'requested';
    } else if (indication === 'too-big') this.#tooBig(message, route, original, turn);
    else if (indication === 'time-exceeded')
      this.#reporter.relay({ ...message, quoted: original }, turn.now, turn.out);
    else if (grounds === 'route') route.fail(message, turn.now);
    else route.feasibility.refuse(flowKey(trafficIn(original), grounds), turn.now);
  }

  #forwardPlain(packet: Uint8Array, { fib, now, out, label }: Turn): void {
    const way = fib.nextHop(ip.destinationOf(packet), label);
    if (way && packet.length <= mtuOf(way, fib)) return out.send(packet);
    this.#reporter.report(packet, way ? 'too-big' : 'unreachable', now, out, way ? mtuOf(way, fib) : 0);
    out.drop(way ? 'too-big' : 'no-route');
  }

  /** Whether the route has dealt with the packet. `nesting` is given above level 1. */
  #take(name: string, packet: Uint8Array, traffic: Traffic, turn: Turn, nesting?: number): boolean {
    const { fib, now, out, label } = turn;
    const route = this.routes.get(name)!;
    if (!route.feasibility.carries(traffic, now)) return false;
    const header = route.headerFor(packet, nesting);
    const step = this.#hops.next(header, nesting === undefined, header.pointer - 1, fib, label);
    if (step === 'completed' || !step.way) return false;
    // Room for the whole header even while it is implicit, so that the host's MTU holds through a new setup.
    const room = Math.min(mtuOf(step.way, fib), route.mtu(now)) - erp.bytesOfHeader(header);
    if (packet.length > room) {
      if (packet.length <= ip.IPV6_MIN_MTU) return false;
      this.#reporter.report(packet, 'too-big', now, out, Math.max(room, ip.IPV6_MIN_MTU));
      out.drop('too-big');
      return true;
    }
    const routed = erp.attach(packet, this.#asSent(route, { ...header, pointer: step.pointer }, turn));
    routed.set(this.#address, ip.IPV6_AT.source);
    routed.set(step.destination, ip.IPV6_AT.destination);
    erp.setFlowLabel(routed, label);
    route.packets++;
    out.send(routed, step.way.gateway, step.way.link);
    return true;
  }

  /** The header as it is, with a setup request, or implicit. */
  #asSent(route: OwnRoute, header: erp.ErpHeader, { label, now }: Turn): erp.ErpHeader {
    if (!route.settings.setup) return header;
    let flow = this.flows.get(label, now);
    if (
      flow?.route !== route &&
      (!flow || erp.sameAddress(flow.header.directions[0]!, header.directions[0]!))
    ) {
      const directions = header.directions.map((element) => Uint8Array.from(element));
      flow = { route, header: { ...header, directions }, state: 'requested' };
      if (!this.flows.set(label, flow, now)) return header;
    }
    // Of two flows with one label, the later goes without a setup.
    if (!flow || flow.state === 'refused' || !erp.sameRoute(flow.header, header)) return header;
    if (flow.state === 'requested') return { ...header, flags: header.flags | erp.FLAG.setup };
    return { ...header, pointer: 0, mask: 0, directions: [] };
  }

  /** Undefined unless this router could have sent the quoted packet (RFC 4443 §5.2). */
  #subjectOf(
    quoted: Uint8Array,
    now: number,
  ): { route: OwnRoute; original: Uint8Array; flow: OwnFlow | undefined } | undefined {
    if (!erp.sameAddress(ip.sourceOf(quoted), this.#address) || !erp.carriesErp(quoted)) return undefined;
    const carried = erp.readHeader(quoted);
    if (typeof carried === 'number') return undefined;
    const flow = this.flows.get(erp.flowLabelOf(quoted), now);
    if (flow && (erp.isImplicit(carried) ? flow.state === 'completed' : erp.sameRoute(flow.header, carried)))
      return { route: flow.route, original: erp.detach(quoted, carried, flow.header), flow };
    if (erp.isImplicit(carried)) return undefined;
    const original = erp.detach(quoted, carried, carried);
    const fitting = [...this.routes.values()].filter((route) =>
      erp.sameRoute(route.headerFor(original), carried),
    );
    const route = fitting.find(({ feasibility }) => feasibility.failure(now) === null) ?? fitting[0];
    return route && { route, original, flow: undefined };
  }

  #tooBig(message: Message, route: OwnRoute, original: Uint8Array, { now, out }: Turn): void {
    route.lowerMtu(message.parameter, now);
    const room = Math.max(route.mtu(now) - erp.bytesOfHeader(route.headerFor(original)), ip.IPV6_MIN_MTU);
    if (room < ip.lengthOf(original))
      this.#reporter.relay({ ...message, parameter: room, quoted: original }, now, out);
  }
}
