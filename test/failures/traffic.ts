/** A table, a stream of changes to it, and peers that notice anything else. */
import { expect } from 'vitest';
import { Checker, Meter } from '../../loadtest/checker/checker.ts';
import { Goal } from '../../loadtest/checker/holdings.ts';
import { endOfRib, SyntheticPeer } from '../../loadtest/peer/session.ts';
import { identifierOf } from '../../loadtest/workload/attributes.ts';
import { generateTable } from '../../loadtest/workload/generate.ts';
import { Offers } from '../../loadtest/workload/offers.ts';
import { UpdateWriter } from '../../loadtest/workload/update-writer.ts';
import { LARGE_COMMUNITIES } from '../../shared/bgp/update/attribute.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import { until } from './lab.ts';

const CHANGES_PER_TICK = 10;
const TICK_MS = 100;

/** The capability of a peer that restarts gracefully, and keeps forwarding meanwhile. */
export function restartable(more = {}) {
  const families = FAMILIES.map(({ afi, safi }) => ({ afi, safi, forwardingPreserved: true }));
  return { gracefulRestart: { restarting: false, notification: true, restartTime: 120, families, ...more } };
}

/** Every change has a higher version than the last, so a route whose version does not rise tells nothing new. */
class Witness extends Checker {
  session;
  /** Why the session ended, unless we ended it. */
  reset = null;
  withdrawals = 0;
  needless = 0;
  /** How many of the changes that `change` made have arrived, and the longest that one took. */
  changes = 0;
  longestDelayMs = 0;
  /** With each End-of-RIB, how many prefixes were still wrong. */
  endsOfRib = [];
  #traffic;
  #versions;
  #version = 0;
  #routes = 0;

  constructor(traffic, peer) {
    super(traffic.goal, peer, false, new Meter());
    this.#traffic = traffic;
    this.#versions = new Int32Array(traffic.offers.table.size).fill(-1);
  }

  update(bytes, start, end) {
    this.#version = this.#routes = 0;
    super.update(bytes, start, end, 0);
    if (this.#routes === 0) this.endsOfRib.push(this.wrong);
  }

  attribute(type, flags, bytes, start, end) {
    if (type === LARGE_COMMUNITIES) this.#version = bytes.getUint32(start + 4);
    super.attribute(type, flags, bytes, start, end);
  }

  announce(family, pathId, bytes, start, end) {
    const prefix = this.#traffic.offers.table.find(family, bytes, start, end, 0);
    const sentAt = this.#traffic.sent.get(this.#version)?.at;
    if (this.#version <= this.#versions[prefix]) this.needless++;
    else if (sentAt) {
      this.changes++;
      this.longestDelayMs = Math.max(this.longestDelayMs, performance.now() - sentAt);
    }
    this.#versions[prefix] = this.#version;
    this.#routes++;
    super.announce(family, pathId, bytes, start, end);
  }

  withdraw(...route) {
    this.withdrawals++;
    this.#routes++;
    super.withdraw(...route);
  }
}

/** Peers 0 to `feeders` − 1 each offer every prefix. Each has the best path of some, so a lost path always shows. */
export class Traffic {
  peers = new Map();
  /** By version: when a change was sent, and by which peer. */
  sent = new Map();
  #cluster;
  #flow;

  constructor(cluster, { prefixes = 20_000, feeders = 2 } = {}) {
    const families = FAMILIES.map(({ name }) => name);
    const size = { feeders, paths: feeders };
    const table = generateTable({ shape: 'internet', prefixes, anycast: 0, families, seed: 1, ...size });
    this.#cluster = cluster;
    this.offers = new Offers(table, { ...size, anycast: { prefixes: 0, paths: 1 } });
    this.goal = new Goal(this.offers, false);
    this.writer = new UpdateWriter(this.offers);
  }

  /** One attempt at a session, which is not counted among the peers. */
  async dial(peer, side, options) {
    const witness = new Witness(this, peer);
    const seat = { target: this.#cluster.edges[side], localAddress: this.#cluster.peerAddress(peer) };
    witness.session = await SyntheticPeer.connect(
      { ...seat, asn: 65000, identifier: identifierOf(peer), families: FAMILIES, ...options },
      {
        update: (...update) => witness.update(...update),
        closed: ({ message }) => (witness.reset = message),
      },
    );
    return witness;
  }

  /** Connects, and says nothing yet. */
  async connect(peer, side, options) {
    this.peers.set(peer, await until(() => this.dial(peer, side, options)));
    return this.peers.get(peer);
  }

  /** Sends what the peer offers, if anything, and End-of-RIB. */
  sendTable(peer) {
    const { session } = this.peers.get(peer);
    if (peer < this.offers.live.length) {
      this.offers.live[peer] = 1;
      session.send(this.writer.announcements(peer));
    }
    for (const family of FAMILIES) session.send(endOfRib(family));
  }

  async join(peer, side, options) {
    const witness = await this.connect(peer, side, options);
    this.sendTable(peer);
    return witness;
  }

  /** Stops counting on a peer, and drops its connection without a word. */
  leave(...peers) {
    for (const peer of peers) {
      const witness = this.peers.get(peer);
      witness.session.destroy();
      for (const [version, { feeder }] of this.sent) if (feeder === witness) this.sent.delete(version);
      this.peers.delete(peer);
    }
  }

  change(count) {
    for (const change of this.offers.churn(count, 1)) {
      const feeder = this.peers.get(this.offers.feederOf(change.prefix, change.rank));
      if (feeder) this.sent.set(change.version, { at: performance.now(), feeder });
      feeder?.session.send(this.writer.change(change, 0));
    }
  }

  /** Gives every path of a feeder new attributes, and waits until the kernel has taken them. */
  async renew(feeder) {
    const { session } = this.peers.get(feeder);
    this.offers.renew(feeder);
    session.send(this.writer.announcements(feeder));
    await session.drained();
  }

  /** Works out anew what the peers should hold. */
  recount() {
    this.goal.update();
    for (const witness of this.peers.values()) witness.restart(new Meter());
  }

  /** Waits until every peer holds exactly the right routes. */
  async settle(peers = this.peers.keys()) {
    clearInterval(this.#flow);
    this.recount();
    const witnesses = [...peers].map((peer) => [peer, this.peers.get(peer)]);
    await until(() => {
      for (const [peer, { wrong }] of witnesses)
        if (wrong > 0 && witnesses.every(([, { reset }]) => !reset))
          throw new Error(`peer ${peer} ${this.peers.get(peer).explain()}, of ${wrong}`);
    });
    for (const [peer, { reset }] of witnesses) expect(reset, `peer ${peer}`).toBeNull();
  }

  /**
   * Keeps routes changing during `event`. The peers that were there before it and stay must see those changes, and
   * nothing else. Returns the longest time that a change took to arrive, in seconds.
   */
  async unseen(event) {
    const before = [...this.peers];
    for (const [, witness] of before) witness.withdrawals = witness.needless = witness.longestDelayMs = 0;
    this.#flow = setInterval(() => this.change(CHANGES_PER_TICK), TICK_MS);
    try {
      await event();
    } finally {
      clearInterval(this.#flow);
    }
    // A second round gives whatever the recovery still has to sweep the time to show.
    for (let round = 0; round < 2; round++) {
      this.change(10 * CHANGES_PER_TICK);
      await this.settle();
    }
    const stayed = before.filter(([peer, witness]) => this.peers.get(peer) === witness);
    expect(stayed.length).toBeGreaterThan(0);
    for (const [peer, { withdrawals, needless }] of stayed)
      expect({ withdrawals, needless }, `peer ${peer}`).toEqual({ withdrawals: 0, needless: 0 });
    return Math.max(...stayed.map(([, witness]) => witness.longestDelayMs)) / 1000;
  }

  stop() {
    this.leave(...this.peers.keys());
  }
}

/** Traffic for a router on loopback, whose one edge is `a`. It ends with the test. */
export function loopbackTraffic({ onTestFinished }, router, size) {
  const traffic = new Traffic(
    { edges: { a: router.bgp }, peerAddress: (peer) => `127.1.0.${peer + 1}` },
    size,
  );
  onTestFinished(() => traffic.stop());
  return traffic;
}
