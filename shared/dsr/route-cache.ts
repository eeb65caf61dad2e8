/**
 * The Route Cache (draft §5.1), as a graph of links. So it holds every route that its links can form, and a shorter way
 * to one node shortens all routes through that node.
 */
import type { DsrConstants } from '../config/dsr-model.ts';
import { ANY_INTERFACE, type Hop, isExternal } from './packet.ts';

/** A packet has just `crossed` the link, or crossed it the other way, or only `lists` it among the hops to come. */
export type Evidence = 'crossed' | 'reversed' | 'listed';

/** Packets that were under way when a link broke go on listing it (draft §8.6). */
const DISBELIEF_MS = 2000;
/** How long another node's link that failed is suspected of working the other way only. */
const SUSPICION_MS = 10_000;
/** A link that is only listed counts as last seen this long ago. */
const HEARSAY_AGE_MS = 10_000;
/** Ages change which of two equal routes is best, though no link comes or goes. */
const TREE_LIFE_MS = 1000;
/**
 * Where nodes move, a link that was seen minutes ago is gone, and trying such links one by one costs more than a
 * discovery. So each break shortens the life of all links, and time without breaks restores it.
 */
const LIFETIME = { shortestMs: 5000, keptAtBreak: 0.8, regained: 0.25 };
const EVICTED_SHARE = 1 / 8;

interface Link {
  readonly from: number;
  readonly address: number;
  readonly out: number;
  in: number;
  /** When it was last learnt or used. It lives on from then. */
  renewedAt: number;
  seenAt: number;
  usedAt: number;
  disbelievedUntil: number;
  suspectUntil: number;
}

/** The best route to a node. */
interface Branch {
  readonly link: Link;
  readonly before: Branch | undefined;
  readonly length: number;
  /** Of the route's oldest link. */
  readonly seenAt: number;
}

function sameInterface(a: number, b: number): boolean {
  return a === b || a === ANY_INTERFACE || b === ANY_INTERFACE;
}

/** Two nodes have a link for each interface, since one may work where another does not. */
const keyOf = (out: number, to: number): number => out * 2 ** 32 + to;

function linksOf(branch: Branch | undefined): Link[] {
  const links: Link[] = [];
  for (; branch; branch = branch.before) links.push(branch.link);
  return links.reverse();
}

const hopOf = (link: Link): Hop => ({ address: link.address, out: link.out, in: link.in });

export class RouteCache {
  /** Links, broken and expired ones included. */
  size = 0;
  /** Counts the links that have come into use. */
  gains = 0;
  readonly #self: number;
  readonly #constants: DsrConstants;
  /** By the node that sends, then by `keyOf`. */
  readonly #links = new Map<number, Map<number, Link>>();
  #tree = new Map<number, Branch>();
  #treeUntil = -Infinity;
  #lastBreak = { at: -Infinity, lifetimeMs: 0 };

  constructor(self: number, constants: DsrConstants) {
    this.#self = self;
    this.#constants = constants;
  }

  learn(from: number, hop: Hop, evidence: Evidence, now: number): void {
    if (from === hop.address || (from === this.#self && isExternal(hop))) return;
    const link = this.#find(from, hop.out, hop.address) ?? this.#add(from, hop.out, hop.address, now);
    const usable = this.#isAlive(link, now);
    if (evidence === 'crossed') link.suspectUntil = link.disbelievedUntil = -Infinity;
    else if (evidence === 'listed' && (usable || now < link.disbelievedUntil)) return;
    else if (evidence === 'reversed' && now < link.suspectUntil) return;
    if (!usable) {
      this.#treeUntil = -Infinity;
      this.gains++;
      link.in = ANY_INTERFACE;
    }
    link.in = hop.in || link.in;
    link.seenAt = evidence === 'listed' ? now - HEARSAY_AGE_MS : now;
    link.renewedAt = now;
  }

  /** A link that has failed. With `bothWays` its reverse goes too. */
  remove(from: number, out: number, to: number, bothWays: boolean, now: number): void {
    if (!this.#find(from, out, to)) this.#add(from, out, to, now);
    const failed = this.#between(from, to).filter((link) => sameInterface(link.out, out));
    const reverse = bothWays ? this.#between(to, from).filter((link) => sameInterface(link.in, out)) : [];
    if (failed.some((link) => this.#isAlive(link, now))) {
      const lifetimeMs = Math.max(LIFETIME.shortestMs, LIFETIME.keptAtBreak * this.#lifetime(now));
      this.#lastBreak = { at: now, lifetimeMs };
    }
    const suspicionMs = from === this.#self ? this.#constants.routeCacheTimeout : SUSPICION_MS;
    for (const link of failed) link.suspectUntil = now + suspicionMs;
    for (const broken of [...failed, ...reverse]) {
      if (broken.renewedAt > -Infinity) this.#treeUntil = -Infinity;
      broken.renewedAt = -Infinity;
      broken.disbelievedUntil = now + DISBELIEF_MS;
    }
  }

  /** Whether every link of the route is held, and none is suspect. */
  trusts(from: number, hops: readonly Hop[], now: number): boolean {
    return hops.every(({ address, out }, n) => {
      const link = this.#find(hops[n - 1]?.address ?? from, out, address);
      return link !== undefined && this.#isAlive(link, now) && link.suspectUntil <= now;
    });
  }

  /** The shortest route, and of those the one whose oldest link is newest. One that leaves the network comes last. */
  get(destination: number, now: number): Hop[] | undefined {
    const branch = this.#treeAt(now).get(destination);
    return branch && linksOf(branch).map(hopOf);
  }

  /** As `get`, for a packet that is sent now. The links of a route in use neither expire nor are evicted. */
  use(destination: number, now: number): Hop[] | undefined {
    const links = linksOf(this.#treeAt(now).get(destination));
    for (const link of links) link.usedAt = link.renewedAt = now;
    return links.length > 0 ? links.map(hopOf) : undefined;
  }

  /** The best route to each node, nearest first. */
  routes(now: number): { hops: Hop[]; expiresAt: number }[] {
    return [...this.#treeAt(now).values()].map(linksOf).map((links) => ({
      hops: links.map(hopOf),
      expiresAt: Math.min(...links.map(({ renewedAt }) => renewedAt)) + this.#lifetime(now),
    }));
  }

  #lifetime(now: number): number {
    const { at, lifetimeMs } = this.#lastBreak;
    return Math.min(this.#constants.routeCacheTimeout, lifetimeMs + LIFETIME.regained * (now - at));
  }

  #isAlive(link: Link, now: number): boolean {
    return now - link.renewedAt < this.#lifetime(now);
  }

  #between(from: number, to: number): readonly Link[] {
    return [...(this.#links.get(from)?.values() ?? [])].filter(({ address }) => address === to);
  }

  #find(from: number, out: number, to: number): Link | undefined {
    return this.#links.get(from)?.get(keyOf(out, to));
  }

  #add(from: number, out: number, address: number, now: number): Link {
    if (this.size >= this.#constants.routeCacheSize) this.#evict(now);
    const never = -Infinity;
    const link: Link = {
      from,
      address,
      out,
      in: ANY_INTERFACE,
      renewedAt: never,
      seenAt: now,
      usedAt: never,
      disbelievedUntil: never,
      suspectUntil: never,
    };
    this.#insert(link);
    return link;
  }

  #insert(link: Link): void {
    const links = this.#links.get(link.from) ?? new Map<number, Link>();
    this.#links.set(link.from, links.set(keyOf(link.out, link.address), link));
    this.size++;
  }

  /** Dead links go first, then those that were only overheard, oldest first, and last those that this node has used. */
  #evict(now: number): void {
    const rank = (link: Link): number => (!this.#isAlive(link, now) ? 0 : link.usedAt === -Infinity ? 1 : 2);
    const all = [...this.#links.values()].flatMap((links) => [...links.values()]);
    all.sort((a, b) => rank(a) - rank(b) || (rank(a) === 2 ? a.usedAt - b.usedAt : a.seenAt - b.seenAt));
    this.#links.clear();
    this.size = 0;
    for (const link of all.slice(Math.ceil(all.length * EVICTED_SHARE))) this.#insert(link);
    this.#treeUntil = -Infinity;
  }

  #treeAt(now: number): Map<number, Branch> {
    if (now < this.#treeUntil) return this.#tree;
    const [tree, outside] = [new Map<number, Branch>(), new Map<number, Branch>()];
    this.#treeUntil = now + TREE_LIFE_MS;
    this.#grow(tree, outside, undefined, now);
    // A map is walked in the order of insertion, also as it grows, which makes this a breadth-first search.
    for (const branch of tree.values()) this.#grow(tree, outside, branch, now);
    for (const [address, branch] of outside) if (!tree.has(address)) tree.set(address, branch);
    return (this.#tree = tree);
  }

  #grow(
    tree: Map<number, Branch>,
    outside: Map<number, Branch>,
    before: Branch | undefined,
    now: number,
  ): void {
    const length = (before?.length ?? 0) + 1;
    if (length > this.#constants.maxRouteLength) return;
    const lifetime = this.#lifetime(now);
    for (const link of this.#links.get(before?.link.address ?? this.#self)?.values() ?? []) {
      if (now - link.renewedAt >= lifetime || link.address === this.#self) continue;
      const branches = isExternal(link) ? outside : tree;
      const [rival, seenAt] = [branches.get(link.address), Math.min(link.seenAt, before?.seenAt ?? now)];
      if (rival && (rival.length < length || rival.seenAt >= seenAt)) continue;
      branches.set(link.address, { link, before, length, seenAt });
      this.#treeUntil = Math.min(this.#treeUntil, link.renewedAt + lifetime);
    }
  }
}
