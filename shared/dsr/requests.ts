/** Route Discovery, at the nodes that hear a request (draft §7.4.2 to §7.4.4, §8.2 to §8.4), and flooding (§4.3). */
import type { Cancel } from './host.ts';
import type { DsrNode } from './node.ts';
import * as dsr from './packet.ts';
import { Holdoff, Recent } from '../net/recent.ts';

/** Replies and rebroadcasts that wait for their turn. */
const MAX_DELAYED = 256;
const MAX_SHORTENED = 256;
/** More floods can be under way than the table holds. Each copy of a forgotten one would be flooded again. */
const UNDER_WAY = { requests: 4096, ms: 5000 };

interface CachedReply {
  readonly initiator: number;
  readonly hops: readonly dsr.Hop[];
  cancel?: Cancel | undefined;
}

export class Requests {
  readonly #node: DsrNode;
  /** The Route Request Table (§5.2): by initiator, the targets and identifications of its latest requests. */
  readonly #table: Recent<number, number[]>;
  readonly #cachedReplies = new Set<CachedReply>();
  readonly #underWay = new Holdoff<string>(UNDER_WAY.requests, UNDER_WAY.ms);
  readonly #shortened: Holdoff<string>;
  #delayed = 0;
  #id: number;

  constructor(node: DsrNode) {
    this.#node = node;
    this.#table = new Recent(node.settings.maxRequestEntries);
    this.#shortened = new Holdoff(MAX_SHORTENED, node.settings.gratuitousReplyHoldoff);
    // Others still remember the identifications from before a restart.
    this.#id = Math.floor(node.host.random() * 0x1_0000);
  }

  get size(): number {
    return this.#table.size;
  }

  begin(target: number): dsr.RouteRequest {
    this.#id = (this.#id + 1) & 0xffff;
    return { id: this.#id, target, hops: [], out: dsr.ANY_INTERFACE };
  }

  /** `arrival` is the hop from the transmitter to this node. */
  receive(packet: dsr.RequestPacket, arrival: dsr.Hop): void {
    const [node, { source, request }] = [this.#node, packet];
    if (source === node.address || request.hops.some(({ address }) => address === node.address)) return;
    const record = [...request.hops, arrival];
    if (record.length > node.settings.maxRouteLength) return node.host.drop('route-too-long');
    const cargo = cargoOf(packet, record);
    if (request.target === node.address) return this.#answer(cargo, record, record);
    if (!this.#isNew(packet)) return;
    if (node.addresses.isFlooded(request.target)) {
      node.deliver({ ...cargo, ttl: packet.ttl });
      this.#propagate(packet, record);
    } else if (node.addresses.isBehind(request.target)) {
      this.#answer(cargo, record, [...record, dsr.hopTo(request.target, dsr.IF_INDEX_ROUTER)]);
    } else if (!this.#answerFromCache(cargo, record)) this.#propagate(packet, record);
  }

  /** §8.2: the initiator is heard to use a route that is no longer than the one that it was to be told. */
  cancelReplies({ source, destination, route }: dsr.RoutedPacket): void {
    for (const reply of this.#cachedReplies) {
      const { initiator, hops } = reply;
      if (initiator !== source || hops.at(-1)!.address !== destination || route.hops.length > hops.length)
        continue;
      reply.cancel?.();
      this.#cachedReplies.delete(reply);
      this.#node.host.count('reply-suppressed');
    }
  }

  /** §8.4: this node overhears a packet that was to reach it later. */
  shorten(packet: dsr.RoutedPacket, arrival: dsr.Hop): void {
    const node = this.#node;
    const { author, hops, travelled } = dsr.authoredRoute(packet);
    const own = hops.findLastIndex(({ address }) => address === node.address);
    if (own <= travelled || author === node.address || !dsr.hasData(packet)) return;
    if (!this.#shortened.pass(`${author} ${dsr.transmitterOf(packet)}`, node.host.now())) return;
    const record = [...hops.slice(0, travelled), arrival];
    node.host.count('gratuitous-reply-sent');
    this.#reply(author, record, [...record, ...hops.slice(own + 1)]);
  }

  #isNew({ source, request }: dsr.RequestPacket): boolean {
    const [seen, key] = [this.#table.get(source) ?? [], request.target * 0x1_0000 + request.id];
    if (seen.includes(key) || !this.#underWay.pass(`${source} ${key}`, this.#node.host.now())) return false;
    this.#table.set(source, [...seen, key].slice(-this.#node.settings.maxRequestIds));
    return true;
  }

  /** Every copy is answered, since each brings another route. */
  #answer(cargo: dsr.DsrPacket, record: readonly dsr.Hop[], route: readonly dsr.Hop[]): void {
    this.#node.accept(cargo);
    this.#delay(this.#jitter(), () => {
      this.#node.host.count('reply-sent');
      this.#reply(cargo.source, record, route);
    });
  }

  #answerFromCache(cargo: dsr.DsrPacket, record: readonly dsr.Hop[]): boolean {
    const { cache, host, settings, link } = this.#node;
    const rest = cache.get(cargo.destination, host.now());
    if (!rest || rest.some(dsr.isExternal)) return false;
    const reply: CachedReply = { initiator: cargo.source, hops: [...record, ...rest] };
    const { initiator, hops } = reply;
    const loops = new Set([initiator, ...hops.map(({ address }) => address)]).size <= hops.length;
    if (loops || hops.length > settings.maxRouteLength) return false;
    const delay = settings.promiscuous
      ? settings.replyDelay * (hops.length - 1 + host.random())
      : this.#jitter();
    reply.cancel = this.#delay(delay, () => {
      this.#cachedReplies.delete(reply);
      host.count('cached-reply-sent');
      this.#reply(initiator, record, hops);
      // §8.3: what rode on the request goes on as if the initiator had sent it along this route.
      if (dsr.needsMaintenance(cargo) || cargo.acks.length > 0)
        link.send(dsr.routed(cargo, hops, record.length));
    });
    if (reply.cancel) this.#cachedReplies.add(reply);
    return true;
  }

  #reply(initiator: number, record: readonly dsr.Hop[], route: readonly dsr.Hop[]): void {
    this.#node.send({ ...this.#node.packet(initiator), replies: [route] }, dsr.reversed(initiator, record));
  }

  #propagate(packet: dsr.RequestPacket, hops: readonly dsr.Hop[]): void {
    const { host, settings, link } = this.#node;
    if (packet.ttl <= 1 || hops.length >= settings.maxRouteLength) return;
    this.#delay(this.#jitter(), () => {
      host.count('request-forwarded');
      link.broadcast({ ...packet, ttl: packet.ttl - 1, request: { ...packet.request, hops } });
    });
  }

  #jitter(): number {
    return this.#node.settings.broadcastJitter * this.#node.host.random();
  }

  #delay(ms: number, work: () => void): Cancel | undefined {
    if (this.#delayed >= MAX_DELAYED) {
      this.#node.host.drop('too-many-requests');
      return undefined;
    }
    this.#delayed++;
    const cancel = this.#node.host.after(ms, () => {
      this.#delayed--;
      work();
    });
    return () => {
      this.#delayed--;
      cancel();
    };
  }
}

/** What rides on a request, as a packet to its target. The errors that the initiator only spreads are left out. */
function cargoOf(packet: dsr.RequestPacket, record: readonly dsr.Hop[]): dsr.DsrPacket {
  return {
    ...packet,
    destination: packet.request.target,
    ttl: dsr.DEFAULT_TTL - record.length,
    request: undefined,
    errors: packet.errors.filter(({ destination }) => destination !== packet.source),
  };
}
