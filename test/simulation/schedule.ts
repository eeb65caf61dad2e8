/** One seeded run: a small cluster, some clients, and a random mix of route changes and faults. */
import { deepStrictEqual, equal } from 'node:assert/strict';
import { seededRandom } from '../../shared/net/random.ts';
import { Cluster, CONFIG } from './cluster.ts';
import { actualTable, expectedTable } from './model.ts';
import { SimulatedPeer } from './peer.ts';

const prefixes = (first, count) =>
  Array.from({ length: count }, (_, n) => (n % 3 ? `${first + n}.${n}.0.0/16` : `2a00:${first + n}::/32`));
const CHANGING = [...prefixes(20, 8), '30.0.0.0/8'];
/** Announced once and never changed, so no fault inside the router may cause an UPDATE for them. */
const QUIET = prefixes(60, 6);

const FAULT_TICKS = 160;
const SETTLE_TICKS = 2000;

export class Schedule {
  constructor(seed) {
    this.random = seededRandom(seed);
    const groups = CONFIG.bgp.groups.slice(0, 1 + this.below(3));
    this.cluster = new Cluster(this.random, { ...CONFIG, bgp: { ...CONFIG.bgp, groups } }, 1 + this.below(3));
    for (let n = 0; n < 4; n++) this.cluster.start('rib', `rib.${n}`);
    for (let n = 1 + this.below(3); n > 0; n--) this.cluster.start('edge', `edge.${n}`);
    this.peers = Array.from({ length: 5 }, (_, n) => {
      const group = this.below(groups.length);
      return new SimulatedPeer(`10.${group + 1}.0.${n + 1}`, groups[group].settings, this.random() < 0.6);
    });
  }

  below(limit) {
    return Math.floor(this.random() * limit);
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  change(peer, prefix, announce = this.random() < 0.6) {
    const attributes = {
      origin: this.below(2),
      asPath: this.pick(['1', '2', '1 9', '2 9']),
      nextHop: prefix.includes(':') ? 'fd00::9' : peer.address,
      med: this.below(3),
      localPref: this.pick([100, 100, 100, 3_000_000_000]),
    };
    peer.set(peer.addPath ? `${prefix}#${this.below(2)}` : prefix, announce ? attributes : null);
  }

  innerFault() {
    const { cluster } = this;
    const later = cluster.tick + this.below(120);
    const everyone = [...cluster.actors.values()];
    this.pick([
      () => cluster.restart(this.pick(cluster.of('rib'))),
      () => cluster.of('rib').forEach((rib) => cluster.restart(rib)),
      () => (this.pick(cluster.of('rib')).frozenUntil = later),
      () => (this.pick(everyone).cutUntil = later),
      () => everyone.forEach((actor) => (actor.cutUntil = later)),
      () => (cluster.partitions = 1 + this.below(4)),
      () => (this.pick(this.peers).stalled = true),
      () => this.pick(this.peers).resume(),
    ])();
  }

  outerFault() {
    const peer = this.pick(this.peers);
    if (this.random() < 0.2) {
      const edge = this.pick(this.cluster.of('edge'));
      for (const other of this.peers) if (other.edge === edge) other.session = null;
      this.cluster.restart(edge);
    } else if (peer.session) peer.disconnect();
    else this.reconnect(peer);
  }

  reconnect(peer) {
    const [before, edge] = [peer.edge, this.pick(this.cluster.of('edge'))];
    peer.connect(edge);
    // What the claims between edges bring about a few seconds later.
    if (before && before !== edge) this.forgetting.push({ edge: before, peer, at: this.cluster.tick + 60 });
  }

  forgetting = [];

  step() {
    this.cluster.step();
    while (this.forgetting[0]?.at <= this.cluster.tick) {
      const { edge, peer } = this.forgetting.shift();
      edge.routes.forget(peer.address);
    }
  }

  /** Mends everything. The tables must then become right, and stay so. */
  settle() {
    this.cluster.faults = 0;
    for (const actor of this.cluster.actors.values()) actor.frozenUntil = actor.cutUntil = 0;
    for (const peer of this.peers) {
      if (peer.session) peer.resume();
      else this.reconnect(peer);
    }
    const expected = this.peers.map((peer) => ({ table: expectedTable(peer, this.peers), endOfRibs: 2 }));
    const actual = () => this.peers.map((peer) => ({ table: actualTable(peer), endOfRibs: peer.endOfRibs }));
    for (let ticks = 0, right = 0; right < 4 && ticks < SETTLE_TICKS; ticks += 20) {
      for (let n = 0; n < 20; n++) this.step();
      right = JSON.stringify(actual()) === JSON.stringify(expected) ? right + 1 : 0;
    }
    deepStrictEqual(actual(), expected);
  }

  /** With `outer`, sessions and edges are lost too, which peers are allowed to notice. */
  run(outer) {
    for (const prefix of [...QUIET, ...CHANGING, ...QUIET]) this.change(this.pick(this.peers), prefix, true);
    this.settle();
    for (const peer of outer ? [] : this.peers) {
      peer.onChange = (prefix) =>
        equal(QUIET.includes(prefix), false, `${peer.address} got an UPDATE for unchanged ${prefix}`);
    }
    this.cluster.faults = this.pick([0, 0.02, 0.1, 0.25]);
    for (let tick = 0; tick < FAULT_TICKS; tick++) {
      if (this.random() < 0.3) this.change(this.pick(this.peers), this.pick(CHANGING));
      if (this.random() < 0.05) this.innerFault();
      if (outer && this.random() < 0.06) this.outerFault();
      this.step();
    }
    this.settle();
  }

  /** Withdraws everything. No table may keep a row, a prefix or an attribute set. */
  drain() {
    for (const peer of this.peers) {
      peer.onChange = () => {};
      for (const key of peer.announced.keys()) peer.set(key, null);
    }
    this.settle();
    for (const { core, presence } of this.cluster.actors.values()) {
      for (const table of core.received
        ? [...core.received, ...core.selected]
        : (core.partition?.tables ?? [])) {
        deepStrictEqual(
          [presence.name, table.paths, table.prefixes.size, table.pool.size],
          [presence.name, 0, 0, 0],
        );
      }
    }
  }
}
