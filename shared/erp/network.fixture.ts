/** Routers joined by links, in memory. Router N is in AS 6500N and has fd00:N::/64, with ERP at ::e and a host at ::2. */
import { parseConfig } from '../config/load.ts';
import type { Fib } from '../fib/fib.ts';
import type { Output } from '../forwarding/contract.ts';
import { formatAddress, parseAddress } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import { edgeSide, TUN_PORT } from './dispatch.ts';
import { ErpRouter } from './router.ts';

export const bytes = (text: string): Uint8Array => parseAddress(text)!;
export const hex = (text: string): Uint8Array =>
  Uint8Array.from(Buffer.from(text.replaceAll(/\s/g, ''), 'hex'));

export function udp(
  from: string,
  to: string,
  { size = 8, port = 53, flowLabel = 0, hopLimit = 64 } = {},
): Uint8Array {
  const payload = new Uint8Array(size);
  payload.set([0x30, 0x39, port >> 8, port]);
  return ip.encodePacket(
    { source: bytes(from), destination: bytes(to), protocol: 17, flowLabel, hopLimit },
    payload,
  );
}

export function erpConfig(erp: object) {
  return parseConfig(
    JSON.stringify({ router: { id: '192.0.2.1', asn: 65001 }, forwarding: {}, erp }),
    'test.yaml',
  ).erp!;
}

/** Link M of router N leads to router M, whose address there is fd00:0:M::1. */
const via = (router: number): string => `fd00:0:${router}::1`;

export class Network {
  now = 0;
  /** Of the last packet that was sent: what crossed links, what reached hosts, and what was dropped. */
  wire: { from: number; to: number; packet: Uint8Array }[] = [];
  arrived: Uint8Array[] = [];
  drops: string[] = [];
  readonly mtus = new Map<string, number>();
  readonly routers = new Map<
    number,
    { router: ErpRouter; edge: ReturnType<typeof edgeSide>; steers: boolean }
  >();
  readonly #links: Set<string>;
  readonly #settings: Record<number, { memberOf?: string[] }>;

  /** Links are such as `12 23`. */
  constructor(links: string, settings: Record<number, object> = {}) {
    this.#links = new Set(links.split(' ').flatMap((pair) => [pair, pair[1]! + pair[0]!]));
    this.#settings = settings;
    for (const pair of this.#links) this.restart(Number(pair[0]));
  }

  restart(n: number): void {
    const identity = (m: number) => ({
      address: `fd00:${m}::e`,
      memberOf: this.#settings[m]?.memberOf ?? [`fd00:${m}::d`],
    });
    const neighbors = this.#peers(n).map((m) => ({ via: via(m), ...identity(m) }));
    const config = erpConfig({
      ...identity(n),
      neighbors,
      accept: { neighbors: neighbors.map((one) => one.via) },
      ...this.#settings[n],
    });
    const edge = edgeSide(config, (reason) => this.drops.push(`${n} ${reason}`));
    this.routers.set(n, { router: new ErpRouter(config), edge, steers: config.traffic.length > 0 });
  }

  cut(pair: string): void {
    this.#links.delete(pair);
    this.#links.delete(pair[1]! + pair[0]!);
  }

  /** Gives a packet to a router, by default from its host. Returns the routers that it passes, without messages. */
  send(n: number, packet: Uint8Array, link = 0): string {
    [this.wire, this.arrived, this.drops] = [[], [], []];
    this.#arrive(n, Uint8Array.from(packet), link);
    return [n, ...this.data.map(({ to }) => to)].join('');
  }

  get data() {
    return this.wire.filter(({ packet }) => ip.protocolOf(packet) !== 58);
  }

  /** Each ICMP message once, as `reporter type/code parameter`. */
  get messages(): string[] {
    const packets = [...this.wire.map(({ packet }) => packet), ...this.arrived].filter(
      (packet) => ip.protocolOf(packet) === 58,
    );
    const text = (p: Uint8Array) =>
      `${formatAddress(ip.sourceOf(p))} ${p[40]}/${p[41]} ${Buffer.from(p).readUInt32BE(44)}`;
    return [...new Set(packets.map(text))];
  }

  #peers(n: number): number[] {
    return [...this.#links].filter((pair) => pair.startsWith(String(n))).map((pair) => Number(pair[1]));
  }

  /** The neighbour on a shortest path. */
  #toward(n: number, address: Uint8Array): number | undefined {
    if (address[0] !== 0xfd) return undefined;
    if (address[3] === 0) return this.#peers(n).find((m) => m === address[5]);
    if (address[3] === n) return 0;
    const first = new Map(this.#peers(n).map((m) => [m, m]));
    for (const [m, hop] of first)
      for (const next of this.#peers(m)) if (!first.has(next)) first.set(next, hop);
    return first.get(address[3]!);
  }

  #fib(n: number): Fib {
    return {
      nextHop: (address) => {
        const link = this.#toward(n, address);
        return link === undefined ? undefined : { link, gateway: link === 0 ? address : bytes(via(link)) };
      },
      domain: (asn) => {
        const link = this.#toward(n, bytes(`fd00:${asn - 65_000}::`));
        const prefix = { address: bytes('::'), length: 0 };
        return link
          ? { prefix, kind: 'bgp', hops: [], nextHop: bytes(via(link)), domains: [65_000 + link] }
          : undefined;
      },
      isConnected: (address) => address[3] === 0 && this.#toward(n, address) !== undefined,
      isOwn: (address) => formatAddress(address) === `fd00:${n}::1`,
      mtu: (link) => this.mtus.get(`${n}${link}`) ?? 1500,
      lookup: () => undefined,
      selected: () => undefined,
      sourceFor: () => undefined,
    };
  }

  #output(n: number): Output {
    return {
      send: (packet, toward = ip.destinationOf(packet)) => {
        const [to, copy] = [this.#toward(n, toward), Uint8Array.from(packet)];
        if (to === undefined) this.drops.push(`${n} kernel`);
        else if (to === 0) this.arrived.push(copy);
        else {
          this.wire.push({ from: n, to, packet: Uint8Array.from(packet) });
          this.#arrive(to, copy, n);
        }
      },
      deliver: (packet) => void this.arrived.push(Uint8Array.from(packet)),
      drop: (reason) => void this.drops.push(`${n} ${reason}`),
      transmit: () => {},
      pass: () => {},
    };
  }

  /** As the kernel does: a copy for the tap, then forwarding, perhaps into the TUN device. */
  #arrive(n: number, packet: Uint8Array, link: number): void {
    const { router, edge, steers } = this.routers.get(n)!;
    const [fib, out] = [this.#fib(n), this.#output(n)];
    if (edge.dispatch({ bytes: packet, port: 1, link }) !== null)
      return router.receive(packet, link, fib, this.now, out);
    if (ip.hopLimitOf(packet) <= 1) return void this.drops.push(`${n} kernel`);
    ip.setHopLimit(packet, ip.hopLimitOf(packet) - 1);
    const toDevice = (steers && link === 0) || formatAddress(ip.destinationOf(packet)) === `fd00:${n}::e`;
    if (!toDevice) out.send(packet);
    else if (edge.dispatch({ bytes: packet, port: TUN_PORT, link }) !== null)
      router.steered(packet, fib, this.now, out);
  }
}
