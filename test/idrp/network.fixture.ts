/** Whole routers in memory: each has the real edge and partition, and IDRP sessions over links that may misbehave. */
import { Origination } from '../../shared/bgp/origination/origination.ts';
import { exportedPaths, importedPaths } from '../../shared/bgp/routes/explainers.ts';
import { knownPaths } from '../../shared/bgp/routes/listers.ts';
import { routerOf } from '../../shared/bgp/routes/router.ts';
import { unseal } from '../../shared/bus/envelope.ts';
import { neighborAt } from '../../shared/config/idrp-model.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { foldIdrp } from '../../shared/interworking/fold.ts';
import { interwork } from '../../shared/interworking/interworking.ts';
import { IdrpSession } from '../../shared/interworking/session.ts';
import { arrangementOf } from '../../shared/interworking/terms.ts';
import { parseAddress, parsePrefix } from '../../shared/net/address.ts';
import { unicastFamilyOf } from '../../shared/net/family.ts';
import { seededRandom } from '../../shared/net/random.ts';
import { NONE } from '../../shared/rib/key-table.ts';
import { findPrefix } from '../../shared/rib/route-pages.ts';
import { Cluster, TICK_MS } from '../simulation/cluster.ts';

const START_TICKS = 25;
const BEAT_MS = 1000;
const STEP_MS = 10;

/** All are on one subnet. */
export const addressOf = (n: number) => `10.0.${n >> 8}.${n & 0xff}`;
export const numberAt = (address: string) =>
  parseAddress(address)!
    .slice(-2)
    .reduce((high, low) => 256 * high + low);

const familyOf = (prefix) => unicastFamilyOf(parsePrefix(prefix)!.address);

function list(table, lister, prefix) {
  const id = findPrefix(table, parsePrefix(prefix)!);
  return id === NONE ? [] : lister(id).map(({ view }) => view());
}

export class Router {
  sessions = new Map<string, IdrpSession>();
  /** Why sessions ended, and what the partition warned of. */
  closes: string[] = [];
  warnings: string[] = [];
  dueAt = 0;

  constructor(network, n, settings) {
    Object.assign(this, { network, n, address: addressOf(n) });
    const cluster = (this.cluster = new Cluster(network.random, this.#parse(settings), 1));
    cluster.linkAddresses = () => [{ address: parseAddress(this.address), length: 16 }];
    cluster.originateOn = (port) => (tables, claim) =>
      new Origination(tables, claim, {
        get config() {
          return cluster.config;
        },
        port,
        current: true,
        router: routerOf(cluster.config.router),
        log: { warn: (message) => this.warnings.push(message) },
        foldIdrp: (aggregate, shares) => foldIdrp(aggregate, shares, cluster.config),
      });
    [this.rib, this.edge] = [cluster.start('rib', 'rib.0'), cluster.start('edge', 'edge.0')];
    this.routes = Object.assign(this.edge.routes, { interwork });
    for (let tick = 1; tick < START_TICKS; tick++) cluster.step();
    this.#follow();
  }

  reload(settings) {
    this.cluster.config = this.#parse(settings);
    this.#follow();
  }

  /** Its paths to a prefix, as `show routes` has them. */
  paths(prefix) {
    const table = this.rib.core.partition.tables[familyOf(prefix).index];
    return list(table, knownPaths(table), prefix);
  }

  best(prefix) {
    return this.paths(prefix).find(({ best }) => best);
  }

  /** Why each path to the prefix was refused, or is not sent to router `to`. Null where it passes. */
  refusals(prefix, to?) {
    const family = familyOf(prefix);
    const table = this.edge.core[to ? 'selected' : 'received'][family.index];
    const lister = to
      ? exportedPaths(this.routes.sessions.get(addressOf(to)).memberships.get(family))
      : importedPaths(table, this.routes.inbound);
    return Object.fromEntries(list(table, lister, prefix).map(({ peer, refusal }) => [peer, refusal]));
  }

  receive(from, pdu) {
    this.sessions.get(from)?.receive(pdu, () => this.address, this.network.now);
  }

  work(now) {
    this.cluster.tick = START_TICKS + now / TICK_MS;
    for (let more = true; more;) {
      [more, this.dueAt] = [false, Infinity];
      for (const session of this.sessions.values()) if (session.work(now)) more = true;
      for (const actor of [this.edge, this.rib]) {
        for (const { bytes } of actor.inbox.splice(0)) actor.take(unseal(bytes));
        while (actor.work());
      }
      more ||= this.dueAt === 0 || this.edge.inbox.length + this.rib.inbox.length > 0;
    }
    const deadlines = Array.from(this.sessions.values(), ({ connection }) => connection.deadline);
    this.dueAt = Math.min(this.routes.deadline - START_TICKS * TICK_MS, ...deadlines);
  }

  /** `peers` gives each neighbour's settings by its number, which is also its AS unless they say otherwise. */
  #parse({ asn = this.n, peers = {}, idrp = {}, ...rest }) {
    const neighbors = Object.entries(peers).map(([n, own]) => [addressOf(+n), { domain: +n, ...own }]);
    const defaults = { import: 'accept', export: 'accept', ...idrp.defaults };
    const settings = {
      router: { id: this.address, asn },
      idrp: { ...idrp, defaults, neighbors: Object.fromEntries(neighbors) },
      ...rest,
    };
    return parseConfig(JSON.stringify(settings), `${this.n}.yaml`);
  }

  #follow() {
    const { config } = this.cluster;
    const { now, random } = this.network;
    for (const neighbor of config.idrp.neighbors) {
      const { address } = neighbor;
      const port = {
        routes: this.routes,
        send: (pdu) => this.network.send(this.address, address, pdu),
        establishing: () => this.cluster.serial++,
        closed: (reason, routes) => routes && this.closes.push(reason),
        wake: () => (this.dueAt = 0),
        established() {},
        updated() {},
        discarded() {},
      };
      const arrangement = arrangementOf(config, neighbor);
      if (this.sessions.has(address)) this.sessions.get(address)!.rearrange(arrangement, now);
      else this.sessions.set(address, new IdrpSession(arrangement, port, Math.floor(random() * 0xffff_ffff)));
      this.sessions.get(address)!.connection.start(now);
    }
    this.routes.reconfigure(config, (address) => neighborAt(config, address)?.settings);
    this.dueAt = 0;
  }
}

export class Network {
  now = 0;
  /** The share of packets that are lost, and the longest that one may be late by. */
  loss = 0;
  jitterMs = 0;
  lost = 0;
  /** When an UPDATE was last sent. */
  updatedAt = 0;
  /** Pairs of addresses, from and to. */
  cut = new Set<string>();
  nodes = new Map();
  #flying = new Map<number, [string, string, Uint8Array][]>();

  constructor(seed = 1) {
    this.random = seededRandom(seed);
  }

  router(n, settings): Router {
    return this.add(new Router(this, n, settings));
  }

  add(node) {
    this.nodes.set(node.address, node);
    return node;
  }

  send(from, to, pdu) {
    if (this.cut.has(`${from} ${to}`)) return;
    if (pdu[3] === 2) this.updatedAt = this.now;
    if (this.random() < this.loss) {
      this.lost++;
      return;
    }
    const at = this.now + STEP_MS * (1 + Math.floor((this.random() * this.jitterMs) / STEP_MS));
    if (!this.#flying.has(at)) this.#flying.set(at, []);
    this.#flying.get(at)!.push([from, to, pdu]);
  }

  pass(ms = 200) {
    for (const end = this.now + ms; this.now < end;) {
      this.now += STEP_MS;
      for (const [from, to, pdu] of this.#flying.get(this.now) ?? []) this.nodes.get(to)?.receive(from, pdu);
      this.#flying.delete(this.now);
      for (const node of this.nodes.values()) {
        if (this.now % BEAT_MS === 0)
          for (const session of node.sessions?.values() ?? []) session.beat(this.now);
        if (node.dueAt <= this.now) node.work(this.now);
      }
    }
  }
}
