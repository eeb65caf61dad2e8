import { holders, type Holder } from '../../bus/claims.ts';
import type { Claim } from '../../bus/roster.ts';
import { Consumer } from '../../feed/consumer.ts';
import { Producer } from '../../feed/producer.ts';
import { FAMILIES } from '../../net/family.ts';
import type { Cause } from '../../telemetry/cause.ts';
import { RouteTable } from '../route-table.ts';
import type { Feeds } from './feed-meter.ts';
import {
  ALL_PATHS,
  recordKey,
  timesLeft,
  type LinkMessage,
  type LinkPort,
  type PeerRecord,
  type RoutePayload,
  type Terms,
} from './messages.ts';
import { Origins } from './origins.ts';
import { RouteCursor } from './route-cursor.ts';
import { readSection } from './route-reader.ts';
import { SliceCopy } from './slice-copy.ts';
import { TableCursor } from './table-cursor.ts';

const SWEEP_ROWS = 32_768;

interface Uplink {
  readonly rib: string;
  readonly claim: Claim;
  readonly copies: readonly SliceCopy[];
  readonly consumer: Consumer<Terms, RoutePayload>;
  readonly producer: Producer<Terms, RoutePayload, RouteCursor>;
  /** Whom the partition was told to wait for. Null once it has published. */
  awaits: readonly string[] | null;
}

/** An edge's two sets of tables, and its links to the partitions that turn the one into the other. */
export class Uplinks {
  /** By family: Adj-RIB-In of every peer of this edge. */
  readonly received = FAMILIES.map((family) => new RouteTable(family));
  /** By family: the copy of what the partitions have selected. */
  readonly selected = FAMILIES.map((family) => new RouteTable(family));
  /** Whether `selected` has had the table of every partition. */
  loaded = false;
  /** Rises whenever a feed starts again, which loses the causes that were on their way. */
  replays = 0;
  /** Gets the causes that the partitions send, just before their last changes. */
  onCauses: ((causes: readonly Cause[]) => void) | undefined;
  readonly #port: LinkPort;
  readonly #origins: Origins;
  readonly #records = new Map<string, { record: PeerRecord; at: number }>();
  /** By partition process: the last of its terms that this edge has moved on from. */
  readonly #abandoned = new Map<string, number>();
  #links: (Uplink | undefined)[] = [];
  #paths = { depth: 1, ranks: 1 };
  #deferring = false;

  constructor(port: LinkPort, isolationMs: number) {
    this.#port = port;
    this.#origins = new Origins(port, isolationMs);
  }

  /** While set, this edge's replay stays unfinished, so a partition that is starting publishes nothing. */
  set deferring(deferring: boolean) {
    this.#deferring = deferring;
    for (const link of this.#links) if (link?.producer.cursor) link.producer.cursor.withheld = deferring;
  }

  /** Whether every partition is being fed. */
  get feeding(): boolean {
    return this.#links.length > 0 && this.#links.every((link) => link?.producer.cursor);
  }

  /** Changed prefixes that have yet to be sent to the partitions. */
  get backlog(): number {
    return this.#links.reduce((sum, link) => sum + (link?.producer.cursor?.backlog ?? 0), 0);
  }

  get sweeping(): boolean {
    return this.#links.some((link) => link?.copies.some((copy) => copy.sweeping));
  }

  feeds(): [rib: string, feeds: Feeds][] {
    return this.#links.filter((link) => link !== undefined).map((link) => [link.rib, link]);
  }

  /** Sends a cause behind the changes so far, to all partitions or those with a backlog. Returns to how many. */
  follow(cause: Cause, toAll: boolean): number {
    let sent = 0;
    for (const link of this.#links) {
      const cursor = link?.producer.cursor;
      if (!cursor || (!toAll && cursor.backlog === 0)) continue;
      cursor.follow([cause]);
      sent++;
    }
    return sent;
  }

  /** Asks for enough paths of each prefix to serve peers with these depths. */
  setDepths(depths: readonly number[]): void {
    const deepest = (list: readonly number[]): number => list.reduce((a, b) => Math.max(a, b), 1);
    const paths = { depth: deepest(depths), ranks: deepest(depths.filter((depth) => depth !== ALL_PATHS)) };
    if (paths.depth === this.#paths.depth && paths.ranks === this.#paths.ranks) return;
    this.#paths = paths;
    for (const link of this.#links) link?.consumer.restart();
  }

  /** A peer must be declared `loading` before its first path is put into `received`. */
  declare(change: Omit<PeerRecord, 'edge'>): void {
    const record = { ...change, edge: this.#port.id };
    if (record.state === 'gone') this.#records.delete(recordKey(record));
    else this.#records.set(recordKey(record), { record, at: this.#port.now() });
    for (const link of this.#links) {
      if (record.state === 'up' || record.state === 'gone') link?.producer.cursor?.sendAfter(record);
      else link?.producer.cursor?.sendFirst(record);
    }
  }

  /** Follows the newest claim to each slice. A silent partition keeps its link until another takes its place. */
  followRoster(): void {
    const { roster } = this.#port;
    const terms = new Map(roster.known('rib').map(({ id, claim }) => [id, claim?.term]));
    for (const link of this.#links) if (link && terms.get(link.rib) !== link.claim.term) this.#abandon(link);
    for (const rib of this.#abandoned.keys()) if (roster.isDead(rib)) this.#abandoned.delete(rib);
    const wanted = holders(roster.live('rib'));
    if (wanted.length > 0 && wanted.length !== this.#links.length) {
      for (const link of this.#links) if (link) this.#abandon(link);
      this.#links = wanted.map(() => undefined);
    }
    for (const holder of wanted) if (holder) this.#follow(holder);
    const live = this.#liveEdges();
    for (const link of this.#links) {
      // The partition would wait for ever for that edge. The next replay names the others, and brings its routes.
      if (link?.awaits?.some((edge) => !live.includes(edge))) link.producer.reopen();
    }
  }

  heartbeat(): void {
    this.followRoster();
    for (const link of this.#links) link?.consumer.heartbeat();
  }

  receive(from: string, message: LinkMessage): void {
    const link = this.#links.find((candidate) => candidate?.rib === from);
    if (!link || message.kind === 'fence') return;
    if (message.kind !== 'want') link.consumer.receive(message);
    else if (message.terms.term === link.claim.term) {
      // The partition may have heard of this edge only after its first request had passed it by.
      if (!link.producer.wanted && !link.consumer.started) link.consumer.heartbeat();
      link.producer.receive(message);
    }
  }

  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean {
    let more = false;
    let whole = this.#links.length > 0;
    for (const link of this.#links) {
      if (link?.producer.pump()) more = true;
      for (const copy of link?.copies ?? []) {
        copy.sweep(SWEEP_ROWS);
        if (copy.sweeping) more = true;
      }
      if (!link?.consumer.synced) whole = false;
    }
    this.loaded ||= whole;
    return more;
  }

  #liveEdges(): string[] {
    return this.#port.roster.live('edge').map(({ id }) => id);
  }

  #abandon(link: Uplink): void {
    link.producer.close();
    this.#links[link.claim.index] = undefined;
    this.#abandoned.set(link.rib, link.claim.term);
  }

  #follow({ id: rib, claim }: Holder): void {
    const current = this.#links[claim.index];
    if (current?.rib === rib) return;
    // It has missed changes since this edge left it, and may not know.
    if (this.#abandoned.get(rib) === claim.term)
      return this.#port.send(rib, { kind: 'fence', term: claim.term });
    if (current) this.#abandon(current);
    const send = (message: LinkMessage): void => this.#port.send(rib, message);
    const copies = this.selected.map((table) => new SliceCopy(table, claim));
    const replica = {
      begin: (): void => {
        link.awaits = null;
        this.replays++;
        for (const copy of copies) copy.beginSnapshot();
      },
      complete: (): void => copies.forEach((copy) => copy.endSnapshot()),
      apply: ({ peers, sections, causes }: RoutePayload): void => {
        if (causes?.length) this.onCauses?.(causes);
        for (const record of peers) this.#origins.hear(record);
        for (const section of sections)
          readSection(this.selected[section.family]!, section, copies[section.family]!);
      },
    };
    const link: Uplink = {
      rib,
      claim,
      copies,
      consumer: new Consumer(replica, () => ({ term: claim.term, ...this.#paths }), send),
      producer: new Producer(() => this.#replay(link), send),
      awaits: [],
    };
    this.#links[claim.index] = link;
    link.consumer.heartbeat();
  }

  #replay(link: Uplink): RouteCursor {
    this.replays++;
    const whole = { slice: link.claim, depth: ALL_PATHS };
    const tables = this.received.map((table) => new TableCursor(table, { ...whole, kind: 'received' }));
    if (link.awaits) link.awaits = this.#liveEdges();
    const orphans = link.awaits ? this.#origins.orphans(this.selected, link.awaits) : [];
    for (const table of this.selected) {
      const sources = new Set(
        orphans.filter(({ family }) => family === table.family.index).map(({ key }) => key),
      );
      if (sources.size > 0) tables.push(new TableCursor(table, { ...whole, kind: 'remembered', sources }));
    }
    const cursor = new RouteCursor(tables, link.awaits ?? []);
    cursor.withheld = this.#deferring;
    for (const { record, at } of this.#records.values()) {
      const state = record.state === 'up' ? 'loading' : record.state;
      cursor.sendFirst({ ...record, ...timesLeft(record, this.#port.now() - at), state, resumed: false });
      if (record.state === 'up') cursor.sendAfter(record);
    }
    for (const record of orphans) cursor.sendFirst(record);
    return cursor;
  }
}
