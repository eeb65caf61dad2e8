/** Forwards SDRP packets, unwraps them at the end of their route, and sends notifications (RFC 1940 §5 and §6). */
import type { SdrpConfig } from '../config/sdrp-model.ts';
import type { Traffic } from '../fib/source-routing/traffic.ts';
import { trafficOf } from '../fib/source-routing/traffic.ts';
import { TransitPolicy } from '../fib/source-routing/transit.ts';
import * as ip from '../net/ip.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import * as sdrp from './codec.ts';
import { encodeDelivery, isUnicast } from './delivery.ts';
import { lastHopIsOnTheWay, nextRouter } from './next-router.ts';
import { mtuToward, type Sender, type Turn } from './sender.ts';

/** Apart from errors, so that a flood of those cannot make a good route look dead. */
const PROBE_ANSWERS_PER_SECOND = 1000;
const CONTROL_HOP_COUNT = 255;
const NOTHING: Uint8Array = new Uint8Array();
/** A payload that is not IP fits only the rules that ask nothing of it. */
const OPAQUE: Traffic = { source: NOTHING, destination: NOTHING, protocol: -1, dscp: -1, ports: null };

export interface Received {
  /** From the delivery header on. */
  readonly packet: Uint8Array;
  readonly header: sdrp.Header;
  readonly payload: Uint8Array;
}

export function decodePacket(packet: Uint8Array): Received | undefined {
  const body = ip.payloadOf(packet);
  const header = sdrp.decodeHeader(body);
  return header && { packet, header, payload: body.subarray(sdrp.headerBytes(header)) };
}

function isCarriable(payload: Uint8Array): boolean {
  if (!ip.isWellFormed(payload) || !ip.isIpv4(payload) || ip.lengthOf(payload) !== payload.length)
    return false;
  const unicast = isUnicast(ip.sourceOf(payload)) && isUnicast(ip.destinationOf(payload));
  return unicast && ip.protocolOf(payload) !== sdrp.SDRP_PROTOCOL;
}

/** The payload header, and so many bytes after it. */
function quote({ header, payload }: Received, bytes: number): Uint8Array {
  return header.payloadType === sdrp.PAYLOAD_IP
    ? payload.subarray(0, ip.headerBytesOf(payload) + bytes)
    : NOTHING;
}

export class Forwarder {
  readonly sent = new Map<sdrp.Notification, number>();
  readonly counts = { forwarded: 0, decapsulated: 0 };
  readonly #localDomains: readonly number[];
  readonly #sender: Sender;
  readonly #transit: TransitPolicy;
  readonly #lastHopOptimization: boolean;
  readonly #probeAnswers = new RateLimiter(PROBE_ANSWERS_PER_SECOND);

  constructor(config: SdrpConfig, localDomains: readonly number[], sender: Sender) {
    this.#localDomains = localDomains;
    this.#sender = sender;
    this.#transit = new TransitPolicy(config.transit);
    this.#lastHopOptimization = config.lastHopOptimization;
  }

  /** Any packet but a control packet for this router. */
  handle(turn: Turn, received: Received): void {
    const { header, payload } = received;
    if (!header.data && this.#reachesTarget(turn, header)) {
      header.pointer = header.route.length;
      return this.#pass(turn, received, sdrp.addressOf(header.target));
    }
    if (header.version !== sdrp.VERSION) return this.#fail(turn, received, 'unimplemented-version');
    if (header.routeType === sdrp.ROUTE_TYPE.setup) {
      this.#notify(turn, received, 'setup-rejected', NOTHING);
      header.routeType = sdrp.ROUTE_TYPE.explicit;
      header.probe = false;
    }
    if (header.routeType !== sdrp.ROUTE_TYPE.explicit)
      return this.#fail(turn, received, 'unimplemented-route-type');
    const carriesIp = header.data && header.payloadType === sdrp.PAYLOAD_IP;
    if (carriesIp && !isCarriable(payload)) return turn.out.drop('malformed');
    if (--header.hopCount <= 0)
      return this.#fail(turn, received, 'hop-count-exceeded', quote(received, sdrp.QUOTED_BYTES));
    if (header.data && this.#refuses(turn, received, carriesIp ? trafficOf(payload) : OPAQUE)) return;
    const next = nextRouter(header, this.#localDomains, turn.fib, false);
    const early =
      carriesIp &&
      this.#lastHopOptimization &&
      lastHopIsOnTheWay(header, ip.destinationOf(payload), turn.fib);
    if (early || (next === 'complete' && carriesIp)) this.#unwrap(turn, received);
    else if (next === 'complete') turn.out.drop(header.data ? 'unknown-payload' : 'no-route');
    else if (typeof next === 'string') this.#fail(turn, received, next);
    else this.#pass(turn, received, next);
  }

  #reachesTarget({ fib }: Turn, { target }: sdrp.Header): boolean {
    const address = sdrp.addressOf(target);
    return isUnicast(address) && mtuToward(fib, address) !== undefined;
  }

  /** §5.2.7: the notification quotes as much as the refusal rests on. */
  #refuses(turn: Turn, received: Received, traffic: Traffic): boolean {
    const names = (domain: number): boolean =>
      received.header.route.some((hop) => sdrp.domainOf(hop) === domain);
    const grounds = this.#transit.refusal(ip.sourceOf(received.packet), names, traffic);
    if (grounds === null) return false;
    const quoted =
      grounds === 'route' ? NOTHING : quote(received, grounds === 'header' ? 0 : sdrp.QUOTED_BYTES);
    this.#fail(turn, received, 'transit-policy', quoted);
    return true;
  }

  #pass(turn: Turn, { packet, header, payload }: Received, destination: Uint8Array): void {
    const delivery = { source: ip.sourceOf(packet), destination, id: ip.uint16At(packet, ip.IPV4_AT.id) };
    if (this.#sender.forward(turn, encodeDelivery(delivery, packet, header, payload)))
      this.counts.forwarded++;
  }

  /** §5.2.9. */
  #unwrap(turn: Turn, received: Received): void {
    const { packet, header, payload } = received;
    const mtu = mtuToward(turn.fib, ip.destinationOf(payload));
    if (mtu === undefined) return this.#fail(turn, received, 'no-route');
    ip.setHopLimit(payload, header.hopCount);
    if (this.#sender.forward(turn, payload, mtu)) this.counts.decapsulated++;
    if (!header.probe) return;
    const quoted = Buffer.concat([ip.payloadOf(packet).subarray(0, sdrp.QUOTED_BYTES), quote(received, 0)]);
    this.#notify(turn, received, 'probe-completed', quoted);
  }

  #fail(turn: Turn, received: Received, notification: sdrp.Notification, quoted = NOTHING): void {
    turn.out.drop(notification);
    this.#notify(turn, received, notification, quoted);
  }

  /** §6. */
  #notify(
    turn: Turn,
    { packet, header }: Received,
    notification: sdrp.Notification,
    quoted: Uint8Array,
  ): void {
    const limiter = notification === 'probe-completed' ? this.#probeAnswers : this.#sender.errors;
    if (!header.data || !limiter.take(turn.now)) return;
    const control: sdrp.Header = {
      ...header,
      version: sdrp.VERSION,
      data: false,
      probe: false,
      hopCount: CONTROL_HOP_COUNT,
      target: sdrp.wordAt(ip.sourceOf(packet)),
      prefix: 0,
      prefixLength: 0,
      notification: sdrp.NOTIFICATION[notification],
      pointer: header.route.length,
    };
    const destination = this.#reachesTarget(turn, control)
      ? ip.sourceOf(packet)
      : this.#reverse(turn, control, header);
    const source = destination && this.#sender.sourceFor(turn.fib, destination);
    if (!source) return;
    this.#sender.forward(turn, encodeDelivery({ source, destination }, null, control, quoted));
    this.sent.set(notification, (this.sent.get(notification) ?? 0) + 1);
  }

  /** Turns a control packet back along the hops that the data has passed. */
  #reverse({ fib }: Turn, control: sdrp.Header, data: sdrp.Header): Uint8Array | undefined {
    control.route = data.route
      .map((hop) => (sdrp.changeOf(hop) === undefined ? hop : sdrp.LOOSE_HOP))
      .reverse();
    control.pointer = data.route.length - data.pointer;
    const next = nextRouter(control, this.#localDomains, fib, true);
    return typeof next === 'string' ? undefined : next;
  }
}
