/**
 * Entities in memory, on a clock of their own. `3.2` is gateway 2 of domain 3, at 10.3.0.2, and `3.100` a route server.
 * The domain's host is 10.3.1.2. A link is `1.1-3.2`, or `1.1-3.2/2` in a second virtual gateway, which is named `to3/2`.
 */
import { parseConfig } from '../config/load.ts';
import { parseAddress } from '../net/address.ts';
import * as ip from '../net/ip.ts';
import { seededRandom } from '../net/random.ts';
import { CONTROL_PROTOCOL, KIND, sealMessage, validate } from './cmtp/codec.ts';
import { SCHEME } from './cmtp/integrity.ts';
import { decode } from './layout.ts';
import { noticeLayout, PCP } from './pcp/codec.ts';
import { keysOf, Plan } from './plan.ts';
import { PolicyGateway } from './policy-gateway.ts';
import { RouteServer } from './route-server.ts';
import { pathRows } from './views.ts';

/** Monday 5 January 2026, 12:00 UTC. */
export const EPOCH = 1_767_614_400;
const FIRST_SERVER = 100;
const MAX_PACKETS = 100_000;

export const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replace(/\s/g, ''), 'hex'));
export const keyOf = (domain) => ({ scheme: SCHEME.hmacSha256, secret: `KEY${domain}` });
export const idOf = (name) => ({ domain: Number(name.split('.')[0]), entity: Number(name.split('.')[1]) });

export function configOf(idpr) {
  const text = JSON.stringify({ router: { id: '10.0.0.1', asn: 1 }, forwarding: {}, idpr });
  return parseConfig(text, 'test.yaml').idpr;
}

export function datagram(from = 1, to = 4, { size = 40, protocol = 17, set = 1 } = {}) {
  const addresses = {
    source: parseAddress(`10.${from}.${set}.2`),
    destination: parseAddress(`10.${to}.1.2`),
  };
  const data = Uint8Array.from({ length: size - 20 }, (_, n) => n);
  return Uint8Array.from(ip.encodePacket({ ...addresses, protocol, id: 7, hopLimit: 63 }, data));
}

/** Reading a configuration takes longer than most tests. */
const configs = new Map();

export class Network {
  now = 0;
  /** Those that run, by name. */
  entities = new Map();
  /** Pairs such as `1.1-2.1`, between which nothing passes either way. */
  cuts = new Set();
  /** Whether a packet is lost. */
  loses = (_hop) => false;
  /** Since `clear`. */
  wire: any[] = [];
  events = [];
  drops = [];
  hosts: any[] = [];
  traces: any[] = [];
  #links;
  #settings;
  #random;
  #queue = [];
  #fragments = new Map();

  /** Each domain carries everything under policy 1. Domain 1 has a route server, and a source policy for all traffic. */
  constructor(links, settings = {}, seed = 1) {
    this.#random = seededRandom(seed);
    this.#settings = { ...settings };
    this.#links = links.split(' ').map((text, k) => {
      const [ends, id = 1] = text.split('/');
      return { ends: ends.split('-'), id: Number(id), k };
    });
    for (const name of this.names) this.start(name);
  }

  get names() {
    const gateways = [...new Set(this.#links.flatMap(({ ends }) => ends))];
    const domains = new Set(gateways.map((name) => idOf(name).domain));
    return [...gateways, ...[...domains].flatMap((d) => this.#serversOf(d).map((id) => `${d}.${id}`))];
  }

  at(name) {
    return this.entities.get(name);
  }

  /** In place of the one that runs, if any. */
  start(name) {
    const Kind = idOf(name).entity < FIRST_SERVER ? PolicyGateway : RouteServer;
    this.entities.set(name, new Kind(this.#hostOf(name), this.#planOf(name)));
  }

  reload(domain, settings) {
    this.#settings[domain] = { ...this.#settings[domain], ...settings };
    for (const [name, entity] of this.entities)
      if (idOf(name).domain === domain) entity.configure(this.#planOf(name));
    this.#flush();
  }

  clear() {
    [this.wire, this.events, this.drops, this.hosts, this.traces] = [[], [], [], [], []];
    return this;
  }

  run(seconds, stepMs = 250) {
    for (const end = this.now + 1000 * seconds; this.now < end;) {
      this.now += stepMs;
      for (const entity of this.entities.values()) {
        entity.tick();
        this.#flush();
      }
    }
    return this;
  }

  /** As if all had slept, which takes no connection down. */
  skip(seconds) {
    this.now += 1000 * seconds;
    return this.run(0.5);
  }

  get seconds() {
    return EPOCH + Math.floor(this.now / 1000);
  }

  /** A host's packet. Returns the entities that it passed, or null if it did not arrive. */
  send(packet = datagram(), gateway = `${ip.sourceOf(packet)[1]}.1`) {
    this.clear();
    this.at(gateway).carry(packet.slice());
    this.#flush();
    const passed = this.wire.filter(({ message }) => !message).map(({ to }) => to);
    const arrived = this.hosts.some((one) => one.at !== gateway && Buffer.compare(one.packet, packet) === 0);
    return arrived ? [gateway, ...passed].join(' ') : null;
  }

  /** A DATAGRAM, sealed by its source's domain. */
  seal(source, protocol, type, body, fields = {}) {
    const transaction = Math.floor(this.#random() * 2 ** 32);
    const start = { kind: KIND.datagram, error: 0, information: 0, transaction, timestamp: this.seconds };
    const id = idOf(source);
    return sealMessage(
      { ...start, protocol, type, body, source: id, origin: id, ...fields },
      keyOf(id.domain),
    ).bytes;
  }

  /** As if from that neighbour. Returns the control messages that the neighbour is sent back. */
  inject(from, to, payload, protocol = CONTROL_PROTOCOL) {
    const { domain, entity } = idOf(from);
    const link = [...this.at(to).plan.neighbors.values()].find(
      (one) => one.domain === domain && one.entity === entity,
    );
    this.clear();
    this.at(to).receive(
      ip.encodePacket({ source: link.address, destination: link.local, protocol }, payload),
    );
    this.#flush();
    return this.wire.flatMap((hop) => (hop.from === to && hop.to === from && hop.message) || []);
  }

  /** The DATAGRAMs of one protocol and type since `clear`. */
  sent(protocol, type) {
    return this.wire.filter(
      ({ message: m }) => m?.kind === KIND.datagram && m.protocol === protocol && m.type === type,
    );
  }

  /** Such as `2.1>1.1 refuse user-class`. */
  get notices() {
    return this.wire.flatMap(({ from, to, message }) => {
      if (message?.kind !== KIND.datagram || message.protocol !== 3) return [];
      const name = Object.keys(PCP)[message.type];
      const reason = /setup|repair/.test(name)
        ? null
        : decode(noticeLayout(message.type), message.body).reason;
      return `${from}>${to} ${name}${reason ? ` ${reason.name}` : ''}`;
    });
  }

  paths(name) {
    return pathRows(this.at(name));
  }

  /** The entities that have any. */
  get holders() {
    return [...this.entities].flatMap(([name, { control }]) => (control.paths.size > 0 ? name : [])).sort();
  }

  #serversOf(domain) {
    return Object.keys(this.#settings[domain]?.routeServers ?? (domain === 1 ? { 100: true } : {}));
  }

  #planOf(name) {
    const { domain, entity } = idOf(name);
    const text = JSON.stringify(this.#sectionOf(domain));
    if (!configs.has(text)) configs.set(text, configOf(JSON.parse(text)));
    const own =
      entity < FIRST_SERVER ? { gateway: entity, routeServer: null } : { gateway: null, routeServer: entity };
    const config = { ...configs.get(text), ...own };
    return new Plan(
      config,
      entity,
      keysOf(config, ({ env }) => env),
    );
  }

  #sectionOf(domain) {
    const [gateways, virtualGateways] = [{}, {}];
    for (const { ends, id, k } of this.#links) {
      const side = ends.findIndex((name) => idOf(name).domain === domain);
      if (side < 0) continue;
      const [own, far] = [idOf(ends[side]), idOf(ends[1 - side])];
      gateways[own.entity] = `10.${domain}.0.${own.entity}`;
      const name = `to${far.domain}${id === 1 ? '' : `/${id}`}`;
      (virtualGateways[name] ??= { domain: far.domain, id, links: [] }).links.push({
        gateway: own.entity,
        address: `172.16.${k}.${side + 1}`,
        adjacent: far.entity,
        adjacentAddress: `172.16.${k}.${2 - side}`,
      });
    }
    const { routeServers, domains, ...settings } = this.#settings[domain] ?? {};
    const known = (d) => ({
      prefixes: `10.${d}.1.0/24`,
      hostSets: { 7: `10.${d}.7.0/24` },
      key: { env: `KEY${d}` },
    });
    const server = (id) => [id, { address: `10.${domain}.0.${id}`, ...routeServers?.[id] }];
    return {
      domain,
      gateway: Number(Object.keys(gateways)[0]),
      gateways,
      virtualGateways,
      routeServers: Object.fromEntries(this.#serversOf(domain).map(server)),
      domains: Object.fromEntries([1, 2, 3, 4, 5, 6].map((d) => [d, { ...known(d), ...domains?.[d] }])),
      transitPolicies: Object.keys(virtualGateways).length > 1 ? [{ id: 1 }] : [],
      sourcePolicies: domain === 1 ? [{ name: 'all' }] : [],
      ...settings,
    };
  }

  #hostOf(at) {
    return {
      out: {
        send: (packet) => this.#queue.push([at, Uint8Array.from(packet)]),
        deliver: (packet) => this.hosts.push({ at, packet: Uint8Array.from(packet) }),
        drop: (reason) => this.drops.push(`${at} ${reason}`),
      },
      now: () => this.now,
      seconds: () => this.seconds,
      random: this.#random,
      event: (name) => this.events.push(`${at} ${name}`),
      count: () => {},
      trace: (trace) => this.traces.push({ at, ...trace }),
    };
  }

  /** Fragments come in order. */
  #reassembled(packet) {
    const key = packet.subarray(12, 20).join();
    const parts = [...(this.#fragments.get(key) ?? []), ip.payloadOf(packet)];
    this.#fragments.delete(key);
    if (ip.uint16At(packet, 6) & 0x2000) return void this.#fragments.set(key, parts);
    const header = { source: ip.sourceOf(packet), destination: ip.destinationOf(packet) };
    return Uint8Array.from(ip.encodePacket({ ...header, protocol: ip.protocolOf(packet) }, ...parts));
  }

  #flush() {
    for (let count = 0; this.#queue.length > 0; count++) {
      if (count > MAX_PACKETS) throw new Error('packets circle');
      const [from, piece] = this.#queue.shift();
      const [first, domain, place, last] = ip.destinationOf(piece);
      if (first === 10 && place !== 0) {
        this.hosts.push({ at: from, packet: piece });
        continue;
      }
      const packet = this.#reassembled(piece);
      if (!packet) continue;
      const to = first === 10 ? `${domain}.${last}` : this.#links[place].ends[last - 1];
      const control = ip.protocolOf(packet) === CONTROL_PROTOCOL;
      const message = control
        ? validate(ip.payloadOf(packet), { keyOf: () => undefined }).message
        : undefined;
      const hop = { from, to, packet, message };
      this.wire.push(hop);
      const cut = this.cuts.has(`${from}-${to}`) || this.cuts.has(`${to}-${from}`);
      if (!cut && !this.loses(hop)) this.at(to)?.receive(packet.slice());
    }
  }
}

/** The way from 1 to 4 is through 2, or else through 3, which has two gateways, and 5. */
export const FIVE = '1.1-2.1 2.1-4.1 1.1-3.1 1.1-3.2 3.1-5.1 3.2-5.1 5.1-4.1';
export const LINE = '1.1-2.1 2.1-3.1 3.1-4.1';

export function settled(links = FIVE, settings = {}) {
  return new Network(links, settings).run(6).clear();
}
