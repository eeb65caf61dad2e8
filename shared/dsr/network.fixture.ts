/** Nodes 10.0.0.n on lossless channels. `1-2` hear each other, in `1>2` only 2 hears 1, and `1-2/b` is on interface b. */
import { DSR_CONSTANTS } from '../config/dsr-model.ts';
import { parseIdentifier } from '../net/address.ts';
import { seededRandom } from '../net/random.ts';
import { decodePacket, Malformed } from './decode.ts';
import { encodePacket, toIp } from './encode.ts';
import type { DiscoveryReport } from './host.ts';
import { DsrNode } from './node.ts';
import { type DsrPacket, EMPTY_PACKET, hopTo } from './packet.ts';
import { Clock } from './simulation/clock.ts';

export const at = (node: number | string) =>
  typeof node === 'string' ? parseIdentifier(node)! : 0x0a00_0000 + node;
export const hops = (...nodes: number[]) => nodes.map((n) => hopTo(at(n)));
export const numbers = (route?: readonly { address: number }[]) =>
  route?.map(({ address }) => address & 0xff);

/** UDP. By default it is too long to ride on a request. */
export function datagram(from: number | string, to: number | string, size = 200, more = {}) {
  const payload = Uint8Array.from({ length: size - 20 }, (_, n) => n);
  return toIp({ ...EMPTY_PACKET, source: at(from), destination: at(to), nextHeader: 17, payload, ...more });
}

export interface Sent extends DsrPacket {
  from: number;
  to: number | undefined;
  channel: string;
  time: number;
  bytes: Uint8Array;
}

export class Network {
  readonly clock = new Clock();
  readonly nodes = new Map<number, DsrNode>();
  readonly mtus: Record<string, number> = {};
  wire: Sent[] = [];
  delivered: { node: number; bytes: Uint8Array }[] = [];
  /** As `node reason` and `node event`. */
  drops: string[] = [];
  events: string[] = [];
  readonly reports: DiscoveryReport[] = [];
  /** Whether a hearer misses a frame. */
  loses = (_sent: Sent, _hearer: number) => false;
  #links: { from: number; to: number; channel: string }[] = [];

  /** Numeric keys of `settings` hold those of one node. */
  constructor(links: string, settings: any = {}) {
    this.rewire(links);
    for (const n of new Set(this.#links.flatMap(({ from, to }) => [from, to]))) {
      const own = this.#links.filter(({ from, to }) => from === n || to === n);
      const interfaces = [...new Set(own.map(({ channel }) => channel))].sort();
      const base = { external: [], promiscuous: true, oneWayLinks: false, linkAcknowledgements: false };
      const all = {
        ...DSR_CONSTANTS,
        ...base,
        address: `10.0.0.${n}/24`,
        interfaces,
        ...settings,
        ...settings[n],
      };
      this.nodes.set(
        n,
        new DsrNode(all, {
          now: () => this.clock.now,
          random: seededRandom(n),
          after: (ms, work) => this.clock.after(ms, work),
          mtu: (port) => this.mtus[interfaces[port]!] ?? 1500,
          transmit: ({ bytes, port, neighbor }) =>
            this.#carry(n, neighbor && neighbor & 0xff, interfaces[port]!, bytes),
          deliver: (bytes) => void this.delivered.push({ node: n, bytes }),
          drop: (reason) => void this.drops.push(`${n} ${reason}`),
          count: (event) => void this.events.push(`${n} ${event}`),
          discovered: (report) => void this.reports.push(report),
        }),
      );
    }
  }

  rewire(links: string) {
    const written = [...links.matchAll(/(\d+)([->])(\d+)(?:\/(\w))?/g)].flatMap(
      ([, a, kind, b, channel = 'a']) => [
        { from: Number(a), to: Number(b), channel },
        ...(kind === '-' ? [{ from: Number(b), to: Number(a), channel }] : []),
      ],
    );
    this.#links = [...new Map(written.map((link) => [Object.values(link).join(), link])).values()];
  }

  node(n: number) {
    return this.nodes.get(n)!;
  }

  /** Puts a route into a node's cache. */
  teach(node: number, ...route: number[]) {
    for (const [n, hop] of hops(...route).entries())
      this.node(node).cache.learn(at(route[n - 1] ?? node), hop, 'listed', this.clock.now);
  }

  route(from: number, to: number | string) {
    return numbers(this.node(from).cache.get(at(to), this.clock.now));
  }

  /** Forgets what has happened, does the work, and lets time pass. */
  run(work: () => void, ms = 3000) {
    [this.wire, this.delivered, this.drops, this.events] = [[], [], [], []];
    work();
    this.clock.advance(ms);
  }

  send(from: number, to: number | string, size?: number, more?: object) {
    this.run(() => this.node(from).originate(datagram(from, to, size, more)));
  }

  inject(node: number, packet: DsrPacket) {
    this.run(() => this.node(node).receive(encodePacket(packet), 0));
  }

  get arrivals() {
    return this.delivered.map(({ node }) => node);
  }

  /** Transmissions of one kind, as `from>to`. */
  sent(kind: 'data' | 'replies' | 'errors' | 'acks') {
    return this.wire
      .filter((sent) => !sent.request && (kind === 'data' ? sent.payload : sent[kind]).length > 0)
      .map(({ from, to }) => `${from}>${to}`);
  }

  get requests() {
    return this.wire.filter(({ request }) => request);
  }

  #carry(from: number, to: number | undefined, channel: string, bytes: Uint8Array) {
    const packet = decodePacket(bytes);
    if (packet instanceof Malformed) throw packet;
    if (bytes.length > (this.mtus[channel] ?? 1500)) throw new Error('a frame is longer than the MTU');
    const sent = { ...packet, from, to, channel, time: this.clock.now, bytes };
    this.wire.push(sent);
    this.clock.after(1, () => {
      for (const link of this.#links) {
        if (link.from !== from || link.channel !== channel || this.loses(sent, link.to)) continue;
        const node = this.node(link.to);
        if (node.settings.promiscuous || (to ?? link.to) === link.to)
          node.receive(bytes, node.settings.interfaces.indexOf(channel), Uint8Array.of(2, 0, 0, 0, 0, from));
      }
    });
  }
}
