import type { Claim } from '../../bus/roster.ts';
import { Consumer, type Replica } from '../../feed/consumer.ts';
import { Producer } from '../../feed/producer.ts';
import { FAMILIES } from '../../net/family.ts';
import { RouteTable } from '../route-table.ts';
import { Selector } from '../selector.ts';
import { isSummarized, toggleSummarized } from '../summarized.ts';
import type { Treatment } from '../sweeper.ts';
import { CauseRelay } from './cause-relay.ts';
import type { Feeds } from './feed-meter.ts';
import {
  ALL_PATHS,
  type Fence,
  type LinkMessage,
  type LinkPort,
  type RoutePayload,
  type Terms,
} from './messages.ts';
import type { Originate, Originator } from './originator.ts';
import { Owners, type OwnersHost } from './owners.ts';
import { RouteCursor } from './route-cursor.ts';
import { readSection, type PathSink } from './route-reader.ts';
import { TableCursor } from './table-cursor.ts';

const STEP_PATHS = 8192;

interface EdgeLink {
  readonly consumer: Consumer<Terms, RoutePayload>;
  readonly producer: Producer<Terms, RoutePayload, RouteCursor>;
  /** The edges that must have replayed before this one is first published to. */
  awaits: readonly string[];
  published: boolean;
}

/** One slice of the RIB: it takes every edge's paths, selects, and feeds the result back to every edge. */
export class Partition {
  readonly claim: Claim;
  readonly tables = FAMILIES.map((family) => new RouteTable(family));
  /** Whether it has been rebuilt, and publishes. */
  serving = false;
  readonly relay: CauseRelay | undefined;
  readonly #port: LinkPort;
  readonly #selectors = this.tables.map((table) => new Selector(table));
  readonly #owners: readonly Owners[];
  readonly #links = new Map<string, EdgeLink>();
  /** Forwarding shards, which only read. */
  readonly #readers = new Map<string, Producer<Terms, RoutePayload, RouteCursor>>();
  readonly #originator: Originator | undefined;

  constructor(claim: Claim, port: LinkPort, demote: Treatment, originate?: Originate) {
    this.claim = claim;
    this.#port = port;
    this.relay = port.tracing && new CauseRelay(port.tracing, claim, this.tables);
    const host: OwnersHost = {
      now: () => port.now(),
      isSynced: (edge) => this.#isSynced(edge),
      resync: (edge) => this.#links.get(edge)?.consumer.restart(),
      publish: (record) => {
        for (const { producer } of this.#links.values()) producer.cursor?.sendFirst(record);
      },
    };
    this.#owners = this.tables.map((table) => new Owners(table, host, demote));
    this.#originator = originate?.(this.tables, claim);
  }

  /** When `work` must run even if nothing arrives. */
  get deadline(): number {
    return Math.min(...this.#owners.map((owners) => owners.deadline));
  }

  /** Links to each edge in the roster, and lets go of those that have left it. */
  followRoster(): void {
    const edges = new Set(this.#port.roster.known('edge').map(({ id }) => id));
    for (const edge of edges) if (!this.#links.has(edge)) this.#link(edge);
    for (const [edge, link] of this.#links) {
      if (edges.has(edge)) continue;
      link.producer.close();
      this.#links.delete(edge);
      for (const owners of this.#owners) owners.loseEdge(edge);
    }
    const shards = new Set(this.#port.roster.known('forwarding').map(({ id }) => id));
    for (const [shard, producer] of this.#readers) {
      if (shards.delete(shard)) continue;
      producer.close();
      this.#readers.delete(shard);
    }
    for (const shard of shards) {
      const open = (terms: Terms): RouteCursor | undefined => this.#select(terms, this.serving);
      this.#readers.set(shard, new Producer(open, (message) => this.#port.send(shard, message)));
    }
  }

  feeds(): Iterable<[edge: string, feeds: Feeds]> {
    return this.#links;
  }

  heartbeat(): void {
    for (const { consumer } of this.#links.values()) consumer.heartbeat();
  }

  receive(from: string, message: Exclude<LinkMessage, Fence>): void {
    if (message.kind === 'want' && message.terms.term === this.claim.term)
      this.#readers.get(from)?.receive(message);
    const link = this.#links.get(from);
    if (!link) return;
    if (message.kind !== 'want') return link.consumer.receive(message);
    if (message.terms.term !== this.claim.term) return;
    const first = !link.producer.wanted;
    link.producer.receive(message);
    // The edge may have heard of this claim only after the first request for its paths had passed it by.
    if (first && !link.consumer.started) link.consumer.heartbeat();
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    for (const owners of this.#owners) {
      owners.tick();
      owners.sweeper.step(STEP_PATHS);
    }
    let more = this.#originator?.work(this.serving || this.#replayed()) ?? false;
    for (const selector of this.#selectors) selector.settle(STEP_PATHS);
    if (this.relay?.pending) this.relay.decided(this.#links.values());
    for (const { producer } of this.#links.values()) if (producer.pump()) more = true;
    for (const producer of this.#readers.values()) if (producer.pump()) more = true;
    if (this.relay?.pending && this.relay.decided(this.#links.values())) more = true;
    return (
      more || this.#owners.some(({ sweeper }) => sweeper.busy) || this.#selectors.some(({ busy }) => busy)
    );
  }

  #isSynced(edge: string): boolean {
    return this.#links.get(edge)?.consumer.synced ?? false;
  }

  #replayed(): boolean {
    const live = this.#port.roster.live('edge').map(({ id }) => id);
    const awaited = live.flatMap((edge) => [edge, ...(this.#links.get(edge)?.awaits ?? [])]);
    return awaited.length > 0 && awaited.every((edge) => this.#isSynced(edge));
  }

  #link(edge: string): void {
    const send = (message: LinkMessage): void => this.#port.send(edge, message);
    const link: EdgeLink = {
      consumer: new Consumer(
        this.#replicaOf(edge),
        () => ({ term: this.claim.term, depth: ALL_PATHS, ranks: 0 }),
        send,
      ),
      producer: new Producer((terms) => this.#open(edge, link, terms), send),
      awaits: [],
      published: false,
    };
    this.#links.set(edge, link);
    link.consumer.heartbeat();
  }

  /** Publishing before every edge has replayed would withdraw good routes. */
  #mayPublish(edge: string, link: EdgeLink): boolean {
    if (link.published) return true;
    if (this.#originator?.ready === false) return false;
    const live = this.serving ? [] : this.#port.roster.live('edge').map(({ id }) => id);
    return [edge, ...link.awaits, ...live].every((other) => this.#isSynced(other));
  }

  #select({ depth, ranks }: Terms, allowed: boolean): RouteCursor | undefined {
    for (const selector of this.#selectors) selector.deepen(ranks);
    if (!allowed || this.#selectors.some(({ busy }) => busy)) return undefined;
    const selection = { kind: 'selected', slice: this.claim, depth } as const;
    return new RouteCursor(
      this.tables.map((table) => new TableCursor(table, selection)),
      null,
    );
  }

  #open(edge: string, link: EdgeLink, terms: Terms): RouteCursor | undefined {
    const cursor = this.#select(terms, this.#mayPublish(edge, link));
    if (!cursor) return undefined;
    this.serving = link.published = true;
    for (const owners of this.#owners) for (const record of owners.records()) cursor.sendFirst(record);
    return cursor;
  }

  #replicaOf(edge: string): Replica<RoutePayload> {
    const received: PathSink = {
      admits: (table, source) => this.#owners[table.family.index]!.isOwner(edge, source.key),
      put: putReceived,
    };
    const remembered: PathSink = {
      admits: (table, source) => this.#owners[table.family.index]!.takesRemembered(source.key),
      put: putRemembered,
    };
    return {
      begin: () => this.#owners.forEach((owners) => owners.beginSnapshot(edge)),
      complete: () => this.#owners.forEach((owners) => owners.endSnapshot(edge)),
      apply: ({ peers, sections, awaits, causes }) => {
        if (causes?.length) this.relay?.arrived(causes);
        if (awaits) this.#links.get(edge)!.awaits = awaits;
        for (const record of peers) {
          if (record.state === 'orphaned') this.#owners[record.family]!.remember(record);
          else this.#owners[record.family]!.offer(record);
        }
        for (const section of sections) {
          readSection(
            this.tables[section.family]!,
            section,
            section.kind === 'remembered' ? remembered : received,
          );
        }
      },
    };
  }
}

const putReceived: PathSink['put'] = (table, prefix, source, pathId, attributes) => {
  table.put(prefix, source, pathId, attributes, attributes);
};

/** It comes as an earlier partition published it, which may have had aggregates that this one has not. */
export const putRemembered: PathSink['put'] = (table, prefix, source, pathId, attributes) => {
  if (!isSummarized(table.pool, attributes)) return table.putStale(prefix, source, pathId, attributes);
  const unmarked = toggleSummarized(table.pool, attributes);
  table.putStale(prefix, source, pathId, unmarked);
  table.pool.release(unmarked);
};
