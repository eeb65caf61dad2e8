/** The real edge and partition cores, on a virtual clock and a bus that loses, repeats and delays messages. */
import { demoteToLongLived } from '../../shared/bgp/routes/long-lived.ts';
import { Routes } from '../../shared/bgp/routes/routes.ts';
import { seal, unseal } from '../../shared/bus/envelope.ts';
import { Roster } from '../../shared/bus/roster.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { Claimant } from '../../shared/rib/link/claimant.ts';
import { Uplinks } from '../../shared/rib/link/uplinks.ts';

export const TICK_MS = 50;
const BEAT_TICKS = 20;
const ISOLATION_BEATS = 600;
const log = { debug() {}, info() {}, warn() {}, error() {} };

export const CONFIG = parseConfig(
  `router: { id: 10.0.0.1, asn: 65000 }
bgp:
  groups:
    plain: { accept: [10.1.0.0/16], reflectorClient: true }
    best2: { accept: [10.2.0.0/16], reflectorClient: true, addPath: { send: 2, receive: true } }
    all: { accept: [10.3.0.0/16], reflectorClient: true, addPath: { send: all, receive: true } }`,
  'simulation.yaml',
);

class Actor {
  roster = new Roster(ISOLATION_BEATS);
  inbox = [];
  /** Until these ticks it is stopped, or without the bus. */
  frozenUntil = 0;
  cutUntil = 0;

  constructor(cluster, name, role) {
    const id = `${name}#${cluster.serial++}`;
    this.cluster = cluster;
    this.bornAt = cluster.tick;
    this.presence = { id, name, role, host: 'h', startedAt: cluster.serial, claim: null, documents: {} };
    this.roster.hear(this.presence);
    this.port = {
      id,
      roster: this.roster,
      now: () => cluster.tick * TICK_MS,
      send: (to, link) => cluster.send(this, cluster.actors.get(to), { from: id, link }),
    };
    cluster.actors.set(id, this);
    this.announce({}, true);
  }

  announce(change, hello = false) {
    this.presence = { ...this.presence, ...change };
    this.roster.hear(this.presence);
    this.cluster.broadcast(this, { presence: this.presence, hello });
  }

  step() {
    const { tick } = this.cluster;
    if (tick < this.frozenUntil) return;
    const due = this.inbox.filter(({ at }) => at <= tick);
    this.inbox = this.inbox.filter(({ at }) => at > tick);
    for (const { bytes } of due) this.take(unseal(bytes));
    if (tick === this.bornAt + 3) this.core.followRoster();
    if (tick % BEAT_TICKS === 0) {
      this.announce({});
      if (tick >= this.cutUntil) this.roster.beat();
      this.core.followRoster();
      this.core.heartbeat();
    }
    while (this.work());
  }

  take({ from, link, presence, hello, death }) {
    if (link) return this.core.receive(from, link);
    if (hello) this.announce({});
    if (death ? this.roster.bury(death) : this.roster.hear(presence)) this.core.followRoster();
  }
}

class Rib extends Actor {
  constructor(cluster, name) {
    super(cluster, name, 'rib');
    const { bornAt } = this;
    const port = {
      ...this.port,
      get introduced() {
        return cluster.tick >= bornAt + 3;
      },
      get partitions() {
        return cluster.partitions;
      },
      wallClock: () => cluster.tick * TICK_MS,
      announce: (change) => this.announce(change),
    };
    this.core = new Claimant(port, demoteToLongLived, cluster.originateOn?.(this.port));
  }

  work() {
    return this.core.work();
  }
}

class Edge extends Actor {
  constructor(cluster, name) {
    super(cluster, name, 'edge');
    this.core = new Uplinks(this.port, ISOLATION_BEATS * 1000);
    this.routes = new Routes(cluster.config, this.core, {
      log,
      linkAddresses: cluster.linkAddresses,
      now: this.port.now,
      wake() {},
    });
  }

  work() {
    return this.routes.work();
  }
}

export class Cluster {
  tick = 1;
  serial = 1;
  actors = new Map();
  /** The chance, for each message, of each kind of fault. */
  faults = 0;

  constructor(random, config, partitions) {
    Object.assign(this, { random, config, partitions });
  }

  of(role) {
    return [...this.actors.values()].filter(({ presence }) => presence.role === role);
  }

  start(role, name) {
    return role === 'rib' ? new Rib(this, name) : new Edge(this, name);
  }

  /** Starts a successor under the same name. Word of the death may or may not get round. */
  restart(actor) {
    const { id, role, name } = actor.presence;
    this.actors.delete(id);
    if (this.random() < 0.5) this.broadcast(actor, { death: id });
    return this.start(role, name);
  }

  broadcast(from, body) {
    for (const to of this.actors.values()) if (to !== from) this.send(from, to, body);
  }

  send(from, to, body) {
    const happens = () => this.random() < this.faults;
    if (!to || this.tick < from.cutUntil || this.tick < to.cutUntil || happens()) return;
    const bytes = Uint8Array.from(seal('simulation', body));
    // Feeds must bear any reordering. Presence relies on NATS, which keeps each sender's messages in order.
    const delay = () => (body.link && happens() ? Math.floor(this.random() * 30) : 0);
    to.inbox.push({ at: this.tick + delay(), bytes });
    if (happens()) to.inbox.push({ at: this.tick + delay(), bytes });
  }

  step() {
    this.tick++;
    for (const actor of this.actors.values()) actor.step();
  }
}
