/**
 * For one table of a partition: which edge speaks for each peer. A peer's paths outlive a move to another edge, and
 * the loss of its edge, on the terms of graceful restart.
 */
import { Retention } from '../retention.ts';
import type { RouteTable } from '../route-table.ts';
import type { Source } from '../sources.ts';
import { Sweeper, type Treatment } from '../sweeper.ts';
import { hasSession, timesLeft, type PeerRecord } from './messages.ts';

export interface OwnersHost {
  now(): number;
  isSynced(edge: string): boolean;
  /** The edge has come to speak for a peer whose paths from it were being ignored. */
  resync(edge: string): void;
  publish(record: PeerRecord): void;
}

interface Offer {
  readonly record: PeerRecord;
  readonly at: number;
  /** Not repeated yet in the edge's current snapshot. */
  stale: boolean;
}

interface Peer {
  readonly source: Source;
  readonly retention: Retention;
  /** By edge. There are two only while two edges both believe that they have the session. */
  readonly offers: Map<string, Offer>;
  owner: string | null;
  /** The owner's record, or the last one. */
  record: PeerRecord;
  /** Stale paths from another edge wait for the End-of-RIB of this one. */
  inheriting: boolean;
}

function precedence(a: PeerRecord, b: PeerRecord): number {
  return Number(hasSession(a)) - Number(hasSession(b)) || a.since - b.since || (a.edge < b.edge ? -1 : 1);
}

export class Owners {
  readonly sweeper: Sweeper;
  readonly #table: RouteTable;
  readonly #host: OwnersHost;
  readonly #demote: Treatment;
  readonly #peers = new Map<string, Peer>();
  /** Those whose retention may be running. */
  readonly #retained = new Set<Peer>();

  constructor(table: RouteTable, host: OwnersHost, demote: Treatment) {
    this.sweeper = new Sweeper(table);
    this.#table = table;
    this.#host = host;
    this.#demote = demote;
  }

  get deadline(): number {
    let deadline = Infinity;
    for (const { retention } of this.#retained) deadline = Math.min(deadline, retention.deadline);
    return deadline;
  }

  records(): PeerRecord[] {
    return [...this.#peers.values()].map((peer) => this.#describe(peer));
  }

  isOwner(edge: string, key: string): boolean {
    return this.#peers.get(key)?.owner === edge;
  }

  takesRemembered(key: string): boolean {
    const peer = this.#peers.get(key);
    return peer !== undefined && (peer.owner === null || peer.inheriting);
  }

  /** An edge remembers paths of a peer whose own edge cannot send them. */
  remember(record: PeerRecord): void {
    const known = this.#peers.get(record.key);
    if (!known) this.#orphan(this.#add(record), 0);
    else if (known.record.state === 'loading' && (known.record.preserved || known.record.uninterrupted))
      known.inheriting = true;
  }

  offer(record: PeerRecord): void {
    const peer = this.#peers.get(record.key) ?? this.#add(record);
    const sentBefore = record.resumed || peer.offers.get(record.edge)?.record.since === record.since;
    if (record.state === 'gone') peer.offers.delete(record.edge);
    else peer.offers.set(record.edge, { record, at: this.#host.now(), stale: false });
    if (
      !this.#elect(peer, sentBefore ? null : record.edge) &&
      (peer.owner !== null || !peer.retention.active)
    ) {
      this.#drop(peer);
    }
  }

  beginSnapshot(edge: string): void {
    for (const peer of this.#peers.values()) {
      const offer = peer.offers.get(edge);
      if (offer) offer.stale = true;
      if (peer.owner === edge) this.sweeper.markStale(peer.source);
    }
  }

  endSnapshot(edge: string): void {
    for (const peer of this.#peers.values()) {
      const offer = peer.offers.get(edge);
      if (offer?.stale) this.offer({ ...offer.record, state: 'gone' });
      else if (peer.owner === edge) this.#sweepIfLoaded(peer);
    }
  }

  loseEdge(edge: string): void {
    for (const peer of this.#peers.values()) {
      const offer = peer.offers.get(edge);
      peer.offers.delete(edge);
      if (offer && peer.owner === edge && !this.#elect(peer, null))
        this.#orphan(peer, this.#host.now() - offer.at);
    }
  }

  tick(): void {
    for (const peer of this.#retained) {
      peer.retention.tick(this.#host.now());
      if (peer.retention.active) continue;
      this.#retained.delete(peer);
      if (peer.owner === null) this.#drop(peer);
    }
  }

  #add(record: PeerRecord): Peer {
    const source = this.#table.sources.hold(record.key);
    const retention = new Retention(source, this.sweeper, this.#demote);
    const peer: Peer = { source, retention, offers: new Map(), owner: null, record, inheriting: false };
    this.#peers.set(record.key, peer);
    return peer;
  }

  /** Picks the owner, if there is an offer. All the paths of `newcomer` are still to come. */
  #elect(peer: Peer, newcomer: string | null): boolean {
    let best: PeerRecord | undefined;
    for (const { record } of peer.offers.values()) if (!best || precedence(record, best) > 0) best = record;
    if (!best) return false;
    for (const [edge, { record }] of peer.offers)
      if (record !== best && !hasSession(record)) peer.offers.delete(edge);
    const earlier = peer.record;
    peer.record = best;
    if (peer.owner !== best.edge) {
      const edgeFailed = peer.owner === null || hasSession(earlier);
      peer.owner = best.edge;
      this.#takeOver(peer, earlier, edgeFailed);
      if (best.edge !== newcomer) this.#host.resync(best.edge);
    }
    this.#sweepIfLoaded(peer);
    this.#host.publish(this.#describe(peer));
    return true;
  }

  /**
   * Where the edge failed, we are the restarting speaker (RFC 4724 §4.1), and wait for End-of-RIB whatever the peer's
   * forwarding bit says: BIRD sets it only after a restart of its own.
   */
  #takeOver(peer: Peer, earlier: PeerRecord, edgeFailed: boolean): void {
    const { record, retention, source } = peer;
    this.sweeper.markStale(source);
    retention.resume(this.#host.now(), Infinity);
    const sameSession = record.since === earlier.since;
    const preserved = retention.longLived
      ? record.longLivedPreserved
      : record.preserved || (edgeFailed && record.uninterrupted);
    peer.inheriting = preserved && !sameSession;
    if (!preserved && !sameSession) retention.end();
  }

  #sweepIfLoaded(peer: Peer): void {
    if (!this.#host.isSynced(peer.owner!) || (peer.inheriting && peer.record.state !== 'up')) return;
    peer.inheriting = false;
    peer.retention.end();
  }

  #orphan(peer: Peer, elapsedMs: number): void {
    peer.owner = null;
    peer.retention.begin(this.#host.now(), timesLeft(peer.record, elapsedMs));
    if (!peer.retention.active) return this.#drop(peer);
    this.#retained.add(peer);
    this.#host.publish(this.#describe(peer));
  }

  #drop(peer: Peer): void {
    peer.retention.clear();
    this.#peers.delete(peer.source.key);
    this.#retained.delete(peer);
    this.#table.sources.release(peer.source);
    this.#host.publish({ ...peer.record, state: 'gone' });
  }

  /** For the edges, which pass it on to this partition's successor. `loading` marks inherited paths. */
  #describe({ record, owner, retention, inheriting, offers }: Peer): PeerRecord {
    const now = this.#host.now();
    if (owner === null) return { ...record, ...retention.remaining(now), state: 'orphaned' };
    if (!hasSession(record)) return { ...record, ...timesLeft(record, now - offers.get(owner)!.at) };
    return { ...record, state: inheriting ? 'loading' : 'up' };
  }
}
