/** Feeds between the partitions of one layout. Each carries a partition's shares of the aggregates that span them all. */
import { holders, type Holder } from '../../bus/claims.ts';
import type { DirectPort } from '../../bus/direct.ts';
import type { Claim } from '../../bus/roster.ts';
import { Consumer } from '../../feed/consumer.ts';
import type { Batch, Position, Want } from '../../feed/messages.ts';
import { Producer, type Cursor } from '../../feed/producer.ts';
import type { Share } from './tally.ts';

/** By the aggregate's prefix. Null takes a share back. */
type Shares = readonly (readonly [string, Share | null])[];

/** The terms of the consumer's claim and of the producer's. */
type Terms = readonly [number, number];

export type ShareMessage = Want<Terms> | Batch<Shares> | Position;

class ShareCursor implements Cursor<Shares> {
  readonly dirty: Set<string>;
  complete = false;
  readonly #shares: ReadonlyMap<string, Share>;
  /** Keys leave `dirty` in order, so the snapshot ends after so many. */
  #snapshotLeft: number;

  constructor(shares: ReadonlyMap<string, Share>) {
    this.#shares = shares;
    this.dirty = new Set(shares.keys());
    this.#snapshotLeft = shares.size;
  }

  get pending(): boolean {
    return this.dirty.size > 0;
  }

  take(budget: number): { payload: Shares; bytes: number } {
    const payload: Shares[number][] = [];
    let bytes = 0;
    for (const prefix of this.dirty) {
      if (bytes >= budget) break;
      this.dirty.delete(prefix);
      payload.push([prefix, this.#shares.get(prefix) ?? null]);
      bytes += JSON.stringify(payload.at(-1)).length;
    }
    this.complete = (this.#snapshotLeft -= payload.length) <= 0;
    return { payload, bytes };
  }

  close(): void {
    this.dirty.clear();
  }
}

interface Link {
  readonly holder: Holder;
  readonly consumer: Consumer<Terms, Shares>;
  readonly producer: Producer<Terms, Shares, ShareCursor>;
}

export class ShareExchange {
  /** The prefixes whose shares elsewhere have changed. The owner empties it. */
  readonly heard = new Set<string>();
  /** Nothing is sent until the owner sets this, which tells that its shares are whole. */
  open = false;
  readonly #claim: Claim;
  readonly #port: DirectPort<ShareMessage>;
  readonly #own = new Map<string, Share>();
  /** By slice. What a lost partition said stands until its successor has said it all again. */
  readonly #theirs = new Map<number, Map<string, Share>>();
  readonly #links = new Map<number, Link>();

  constructor(claim: Claim, port: DirectPort<ShareMessage>) {
    this.#claim = claim;
    this.#port = port;
  }

  /** Whether every other slice has been heard from. */
  get whole(): boolean {
    return this.#theirs.size === this.#claim.count - 1;
  }

  /** Whether a slice that has not been heard from has a partition, which will speak in time. */
  get expecting(): boolean {
    return [...this.#links.keys()].some((slice) => !this.#theirs.has(slice));
  }

  /** The shares of the other partitions. */
  of(prefix: string): Share[] {
    return [...this.#theirs.values()].flatMap((shares) => shares.get(prefix) ?? []);
  }

  publish(prefix: string, share: Share | null): void {
    if (JSON.stringify(this.#own.get(prefix) ?? null) === JSON.stringify(share)) return;
    if (share) this.#own.set(prefix, share);
    else this.#own.delete(prefix);
    for (const { producer } of this.#links.values()) producer.cursor?.dirty.add(prefix);
  }

  followRoster(): void {
    const { index, count } = this.#claim;
    const layout = holders(this.#port.roster.live('rib').filter(({ claim }) => claim?.count === count));
    for (let slice = 0; slice < count; slice++) {
      const holder = layout[slice];
      if (slice === index || holder?.claim.term === this.#links.get(slice)?.holder.claim.term) continue;
      if (holder) this.#link(holder);
      else this.#links.delete(slice);
    }
  }

  heartbeat(): void {
    this.followRoster();
    for (const { consumer } of this.#links.values()) consumer.heartbeat();
  }

  receive(from: string, message: ShareMessage): void {
    const link = [...this.#links.values()].find(({ holder }) => holder.id === from);
    if (!link) return;
    if (message.kind !== 'want') return link.consumer.receive(message);
    if (message.terms[0] !== link.holder.claim.term || message.terms[1] !== this.#claim.term) return;
    // The other may have heard of this claim only after our first request had passed it by.
    if (!link.producer.wanted && !link.consumer.started) link.consumer.heartbeat();
    link.producer.receive(message);
  }

  /** Returns whether there is more to send. */
  pump(): boolean {
    let more = false;
    for (const { producer } of this.#links.values()) if (producer.pump()) more = true;
    return more;
  }

  #link(holder: Holder): void {
    const send = (message: ShareMessage): void => this.#port.send(holder.id, message);
    const slice = holder.claim.index;
    let shares = new Map<string, Share>();
    const replica = {
      begin: (): void => void (shares = new Map()),
      apply: (payload: Shares): void => {
        for (const [prefix, share] of payload) {
          if (share) shares.set(prefix, share);
          else shares.delete(prefix);
          if (this.#theirs.get(slice) === shares) this.heard.add(prefix);
        }
      },
      complete: (): void => {
        for (const [prefix] of [...shares, ...(this.#theirs.get(slice) ?? [])]) this.heard.add(prefix);
        this.#theirs.set(slice, shares);
      },
    };
    const link: Link = {
      holder,
      consumer: new Consumer(replica, (): Terms => [this.#claim.term, holder.claim.term], send),
      producer: new Producer(() => (this.open ? new ShareCursor(this.#own) : undefined), send),
    };
    this.#links.set(slice, link);
    link.consumer.heartbeat();
  }
}
