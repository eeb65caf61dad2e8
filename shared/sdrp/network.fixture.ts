/** Routers in memory. Router n is AS 6500n with the site 10.n.0.0/24; on the link between n and m it is 10.0.nm.n. */
import { parseConfig } from '../config/load.ts';
import { contains, parseAddress, parsePrefix } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import { seededRandom } from '../net/random.ts';
import { decodePacket } from './forwarder.ts';
import { SdrpRouter } from './router.ts';

export const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replace(/\s/g, ''), 'hex'));
const end = (n, m) => Uint8Array.of(10, 0, 10 * Math.min(n, m) + Math.max(n, m), n);

export function datagram({ from = '10.1.0.2', to = '10.4.0.2', port = 53, size = 40, ...header } = {}) {
  const data = Uint8Array.from({ length: size - 20 }, (_, n) => n);
  ip.setUint16At(data, 2, port);
  const addresses = { source: parseAddress(from), destination: parseAddress(to) };
  return Uint8Array.from(
    ip.encodePacket({ ...addresses, protocol: 17, id: 7, hopLimit: 63, ...header }, data),
  );
}

export function configOf(sdrp, n = 1) {
  const text = JSON.stringify({ router: { id: `10.${n}.0.1`, asn: 65000 + n }, forwarding: {}, sdrp });
  return parseConfig(text, 'test.yaml').sdrp;
}

export class Network {
  /** A square, and a tail: BGP leads from 1 to 4 through 2. */
  links = new Set(['12', '24', '13', '34', '35']);
  mtus = {};
  /** Pairs of a router and a site that it has no route to. */
  unknown = new Set();
  now = 0;
  routers = new Map();
  wire = [];
  hosts = [];
  drops = [];

  constructor(settings = {}) {
    for (const n of [1, 2, 3, 4, 5]) {
      const accept = { neighbors: this.#peers(n).map((m) => end(m, n).join('.')) };
      const config = configOf({ accept, address: `10.${n}.0.1`, ...settings[n] }, n);
      this.routers.set(n, new SdrpRouter(config, [65000 + n], seededRandom(n)));
    }
  }

  /** From the host behind router 1. Returns the routers that it passed. */
  send(packet = datagram()) {
    this.#run(1, (router, turn) => router.originator.handle(turn, packet));
    const data = this.wire.filter(({ packet, sdrp }) =>
      sdrp ? sdrp.header.data : ip.protocolOf(packet) !== 1,
    );
    return [1, ...data.map(({ to }) => to)];
  }

  arrive(n, packet, link = this.#peers(n)[0]) {
    this.#run(n, (router, turn) => router.receive(turn, packet, link));
  }

  probe() {
    this.now += 5000;
    this.#run(1, (router, turn) => router.originator.tick(turn));
  }

  get notifications() {
    return this.wire.filter(({ sdrp }) => sdrp && !sdrp.header.data).map(({ sdrp }) => sdrp);
  }

  get route() {
    return this.routers.get(1).views(this.now)[0];
  }

  fib(n) {
    const connected = (address) =>
      this.#peers(n).find((m) => end(m, n)[2] === address[2] && address[1] === 0);
    const toSite = (site) => {
      const path = this.unknown.has(`${n}${site}`) ? undefined : this.#path(n, site);
      if (!path?.length) return undefined;
      const nextHop = end(path[0], n);
      const domains = path.map((m) => 65000 + m);
      return {
        prefix: parsePrefix(`10.${site}.0.0/24`),
        kind: 'bgp',
        hops: [{ link: path[0], gateway: nextHop }],
        nextHop,
        domains,
      };
    };
    const lookup = (address) => {
      const link = address[1] === n ? 0 : connected(address);
      if (address[0] !== 10) return undefined;
      return link === undefined ? toSite(address[1]) : { kind: 'connected', hops: [{ link, gateway: null }] };
    };
    const own = [Uint8Array.of(10, n, 0, 1), ...this.#peers(n).map((m) => end(n, m))];
    return {
      lookup,
      nextHop: (address) => lookup(address)?.hops[0],
      domain: (asn) => toSite(asn - 65000),
      selected: ({ address, length }) => (length === 24 ? toSite(address[1]) : undefined),
      isOwn: (address) => own.some((mine) => contains({ address: mine, length: 32 }, address)),
      isConnected: (address) => connected(address) !== undefined,
      sourceFor: () => own[0],
      mtu: (m) => this.mtus[[n, m].toSorted((a, b) => a - b).join('')] ?? 1500,
    };
  }

  #peers(n) {
    return [...this.links].filter((link) => link.includes(n)).map((link) => Number(link.replace(n, '')));
  }

  #path(from, to) {
    const paths = new Map([[from, []]]);
    for (const [n, path] of paths)
      for (const m of this.#peers(n)) if (!paths.has(m)) paths.set(m, [...path, m]);
    return paths.get(to);
  }

  #run(n, work) {
    [this.wire, this.hosts, this.drops] = [[], [], []];
    this.#turn(n, work);
  }

  #turn(n, work) {
    const sent = [];
    const out = {
      send: (packet) => sent.push(Uint8Array.from(packet)),
      drop: (reason) => this.drops.push(`${n} ${reason}`),
    };
    work(this.routers.get(n), { fib: this.fib(n), now: this.now, out });
    for (const packet of sent) this.#kernel(n, packet, 0);
  }

  /** Plain forwarding, which neither counts hops nor reassembles. */
  #kernel(n, packet, link) {
    const [fib, whole] = [this.fib(n), (ip.uint16At(packet, 6) & 0x3fff) === 0];
    const isSdrp = ip.protocolOf(packet) === 42 && whole;
    if (fib.isOwn(ip.destinationOf(packet))) {
      const fromElsewhere = !fib.isOwn(ip.sourceOf(packet));
      if (isSdrp || (whole && fromElsewhere))
        this.#turn(n, (router, turn) => router.receive(turn, packet.slice(), link));
      return;
    }
    const to = fib.nextHop(ip.destinationOf(packet))?.link;
    if (to === 0) this.hosts.push(packet);
    // Nobody else on the link has that address.
    if (!to || (to === link && fib.isConnected(ip.destinationOf(packet)))) return;
    this.wire.push({ from: n, to, packet, sdrp: isSdrp ? decodePacket(packet) : undefined });
    this.#kernel(to, packet, n);
  }
}

/** Router 1 sends all to site 4 on routes with these hops, in this order. */
export function along(routes, more = {}) {
  const named = Object.fromEntries(
    routes.map((route, n) => [`r${n}`, Array.isArray(route) ? { hops: route } : route]),
  );
  const { otherwise = 'forward', ...first } = more[1] ?? {};
  const traffic = { to: '10.4.0.0/24', routes: Object.keys(named), otherwise };
  return new Network({ ...more, 1: { routes: named, traffic, ...first } });
}
