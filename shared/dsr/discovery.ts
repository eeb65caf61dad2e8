/** Route Discovery, at its initiator (draft §7.4.1, §8.3, §8.5). */
import { IPV4_HEADER_BYTES } from '../net/ip.ts';
import { IP_IN_IP } from './datagram.ts';
import type { Cancel, DiscoveryReport } from './host.ts';
import type { DsrNode } from './node.ts';
import { BROADCAST, type DsrPacket, hasData, type Hop, type RouteError } from './packet.ts';
import { SendBuffer, type Waiting } from './send-buffer.ts';

/** On one request: replies, errors and acknowledgements that wait for its target; errors that are spread. */
const MAX_CONTROL_RIDERS = 2;
const MAX_SPREAD_ERRORS = 3;
/** An older error could be about a link that is back. */
const SPREAD_MS = 5000;

/** The initiator's part of the Route Request Table (draft §5.2). */
interface Search {
  readonly target: number;
  /** Those since the last report. */
  requests: DiscoveryReport['requests'][number][];
  /** Propagating requests since the target was last found. */
  attempts: number;
  /** Set while no request may be sent. */
  cancel: Cancel | undefined;
}

export class Discovery {
  readonly buffer: SendBuffer;
  readonly #node: DsrNode;
  /** Apart from the requests of others, so that no flood of those can reset a back-off. */
  readonly #searches = new Map<number, Search>();
  #errors: { readonly error: RouteError; readonly until: number }[] = [];
  #gains = 0;
  #watchesExpiry = false;

  constructor(node: DsrNode) {
    this.#node = node;
    this.buffer = new SendBuffer(node.settings);
  }

  get size(): number {
    return this.#searches.size;
  }

  /** Keeps a packet until there is a route for it. */
  hold(packet: DsrPacket): void {
    const { host } = this.#node;
    const search = this.#searches.get(packet.destination) ?? this.#open(packet.destination);
    if (!search) return host.drop('request-table-full');
    if (this.buffer.add(packet, host.now())) host.drop('send-buffer-full');
    this.#watchExpiry();
    if (!search.cancel) this.#askNeighbors(search);
  }

  /** The next requests carry the error, so that no cache answers them with the broken link (RFC 4728 §3.4.4). */
  spread(error: RouteError): void {
    const others = this.#errors.filter(
      (known) => known.error.source !== error.source || known.error.subject !== error.subject,
    );
    const latest = { error: { ...error, more: undefined }, until: this.#node.host.now() + SPREAD_MS };
    this.#errors = [...others, latest].slice(-MAX_SPREAD_ERRORS);
  }

  /** The target itself has answered, so it has what rode on the request. */
  answeredBy(target: number): void {
    this.buffer.take(({ packet, piggybacked }) => piggybacked && packet.destination === target);
  }

  /** Sends what the cache has gained a route for (§7.4.5). */
  release(): void {
    const { cache, host } = this.#node;
    if (this.#gains === cache.gains) return;
    this.#gains = cache.gains;
    for (const search of this.#searches.values()) {
      const route = cache.get(search.target, host.now());
      if (!route) continue;
      search.cancel?.();
      this.#searches.delete(search.target);
      this.#report(search, route);
      for (const packet of this.#takeAll(search.target)) this.#node.send(packet);
    }
  }

  #open(target: number): Search | undefined {
    if (this.size >= this.#node.settings.maxRequestEntries) {
      const idle = [...this.#searches.values()].find(({ cancel }) => !cancel);
      if (!idle) return undefined;
      this.#searches.delete(idle.target);
    }
    const search = { target, requests: [], attempts: 0, cancel: undefined };
    this.#searches.set(target, search);
    return search;
  }

  #askNeighbors(search: Search): void {
    const { host, settings } = this.#node;
    this.#request(search, 1);
    search.cancel = host.after(settings.ring0RequestTimeout, () => {
      this.#request(search, settings.maxRouteLength);
      const period = Math.min(settings.requestPeriod * 2 ** search.attempts++, settings.maxRequestPeriod);
      search.cancel = host.after(period, () => this.#unanswered(search));
    });
  }

  #unanswered(search: Search): void {
    search.cancel = undefined;
    // Each attempt is two requests.
    if (search.requests.length / 2 > this.#node.settings.maxRequestRetransmissions)
      this.#giveUp(this.#takeAll(search.target));
    if (this.buffer.to(search.target).length > 0) this.#askNeighbors(search);
    else this.#report(search, undefined);
  }

  #request(search: Search, ttl: number): void {
    const [node, now] = [this.#node, this.#node.host.now()];
    const riders = this.#riders(search.target);
    const data = riders.find(hasData);
    this.#errors = this.#errors.filter(({ until }) => until > now);
    search.requests.push({ at: now, ttl });
    node.host.count('request-sent');
    if (riders.length > 0) node.host.count('piggybacked');
    node.link.broadcast({
      ...(data ?? node.packet(BROADCAST)),
      destination: BROADCAST,
      ttl,
      request: node.requests.begin(search.target),
      replies: riders.flatMap(({ replies }) => replies),
      errors: [...riders.flatMap(({ errors }) => errors), ...this.#errors.map(({ error }) => error)],
      acks: riders.flatMap(({ acks }) => acks),
    });
  }

  /** They stay in the buffer, since the request may be lost. The target drops the copy if both arrive. */
  #riders(target: number): DsrPacket[] {
    const waiting = this.buffer.to(target);
    // Errors with extensions could make the request too long to send.
    const control = waiting
      .filter(({ packet }) => !hasData(packet) && !packet.errors.some(({ more }) => more))
      .slice(-MAX_CONTROL_RIDERS);
    const riders = [...control, ...waiting.filter((one) => this.#mayRide(one)).slice(0, 1)];
    for (const rider of riders) rider.piggybacked = true;
    return riders.map(({ packet }) => packet);
  }

  /** A request has a hop limit and a source of its own, and several gateways may answer it. */
  #mayRide({ packet }: Waiting): boolean {
    const { settings, address, addresses } = this.#node;
    return (
      hasData(packet) &&
      packet.nextHeader !== IP_IN_IP &&
      IPV4_HEADER_BYTES + packet.payload.length <= settings.piggybackBytes &&
      packet.ttl > settings.maxRouteLength &&
      packet.source === address &&
      addresses.isInside(packet.destination)
    );
  }

  #takeAll(target: number): DsrPacket[] {
    return this.buffer.take(({ packet }) => packet.destination === target);
  }

  #giveUp(packets: readonly DsrPacket[]): void {
    for (const packet of packets) this.#node.refuse(packet, 'no-route', 'hostUnreachable');
  }

  #watchExpiry(): void {
    const [{ host }, expiry] = [this.#node, this.buffer.nextExpiry];
    if (this.#watchesExpiry || expiry === undefined) return;
    this.#watchesExpiry = true;
    host.after(expiry - host.now(), () => {
      this.#watchesExpiry = false;
      this.#giveUp(this.buffer.take(({ expiresAt }) => expiresAt <= expiry));
      this.#watchExpiry();
    });
  }

  #report(search: Search, route: readonly Hop[] | undefined): void {
    const { target, requests } = search;
    search.requests = [];
    if (requests.length > 0) this.#node.host.discovered({ target, requests, route });
  }
}
