/** Plays a dump into a BGP speaker. Sessions open as recorded peers turn up, so the dump is read once, as a stream. */
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Entry,
  ESTABLISHED,
  type RecordedPeer,
  type RibEntry,
  type UpdateEntry,
} from '../../shared/mrt/entry.ts';
import { type Endpoint, formatAddress } from '../../shared/net/address.ts';
import { FAMILIES } from '../../shared/net/family.ts';
import { RouteTable } from '../../shared/rib/route-table.ts';
import { endOfRib, type SyntheticPeer } from '../peer/session.ts';
import { openSession } from './session.ts';
import { Speaker } from './speaker.ts';

/** A table is ordered by prefix, so this many routes are gathered to find those that share attributes. */
const GATHERED_ROUTES = 500_000;
const MAX_QUEUED_BYTES = 1 << 20;
const MAX_SLEEP_MS = 2 ** 31 - 1;

export interface ReplayOptions {
  readonly target: Endpoint;
  /** One address for each session that may be opened. With none, there is one session from the system's choice. */
  readonly sources: readonly Uint8Array[];
  /** `target` is iBGP. `recorded` is the AS of the first recorded peer on each session. */
  readonly asn: number | 'target' | 'recorded';
  /** At most one for each family. It replaces the recorded next hops. */
  readonly nextHops: readonly Uint8Array[];
  /** 1 keeps the recorded gaps between updates, and Infinity leaves none. */
  readonly speed: number;
}

export interface ReplaySummary {
  readonly recordedPeers: number;
  readonly sessions: number;
  readonly announced: number;
  readonly withdrawn: number;
  readonly updates: number;
  /** Routes that were left out, by reason. */
  readonly skipped: ReadonlyMap<string, number>;
}

interface Session {
  readonly peer: SyntheticPeer;
  readonly speaker: Speaker;
}

export class Replay {
  /** Rejects when a session ends other than by `close`. */
  readonly lost: Promise<never>;
  readonly #options: ReplayOptions;
  readonly #tables = FAMILIES.map((family) => new RouteTable(family));
  readonly #sessions: Session[] = [];
  readonly #sessionOf = new Map<string, Session>();
  readonly #skipped = new Map<string, number>();
  readonly #stop = new AbortController();
  #gathered = 0;
  /** The first update's recorded time, and when it was played, in milliseconds. */
  #origin: { recorded: number; played: number } | undefined;

  constructor(options: ReplayOptions) {
    this.#options = options;
    const { signal } = this.#stop;
    this.lost = new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    this.lost.catch(() => {});
  }

  /** Resolves once the kernel has taken every route and End-of-RIB. The sessions stay up until `close`. */
  play(batches: AsyncIterable<readonly Entry[]>): Promise<ReplaySummary> {
    return Promise.race([this.lost, this.#playAll(batches)]);
  }

  async close(): Promise<void> {
    this.#stop.abort(new Error('the replay was stopped'));
    await Promise.all(this.#sessions.map(({ peer }) => peer.close('replay ended')));
  }

  async #playAll(batches: AsyncIterable<readonly Entry[]>): Promise<ReplaySummary> {
    for await (const batch of batches) {
      for (const entry of batch) {
        if (this.#gathered >= (entry.kind === 'rib' ? GATHERED_ROUTES : 1)) await this.#sendGathered();
        if (entry.kind !== 'rib' && this.#options.speed !== Infinity) await this.#waitFor(entry);
        const name = nameOf(entry.peer);
        if (entry.kind === 'state') {
          const wentDown = entry.oldState === ESTABLISHED && entry.newState !== ESTABLISHED;
          if (wentDown) this.#sessionOf.get(name)?.speaker.lose(name);
        } else if (this.#isPlayable(entry)) {
          const session = this.#sessionOf.get(name) ?? (await this.#assign(name, entry.peer));
          session.speaker.play(name, entry);
          if (entry.kind === 'rib') this.#gathered++;
        }
      }
      await this.#send();
    }
    await this.#sendGathered();
    for (const { peer, speaker } of this.#sessions)
      for (const family of speaker.ribs.keys()) peer.send(endOfRib(family));
    await Promise.all(this.#sessions.map(({ peer }) => peer.drained()));
    return this.#summary();
  }

  #isPlayable(entry: RibEntry | UpdateEntry): boolean {
    if (entry.kind === 'rib') return true;
    const routes = [...entry.withdrawn, ...entry.announced].reduce(
      (sum, list) => sum + list.prefixes.length,
      0,
    );
    if (entry.sent && routes > 0) this.#skip('the collector sent them, and no peer', routes);
    return !entry.sent && routes > 0;
  }

  readonly #skip = (reason: string, routes: number): void => {
    this.#skipped.set(reason, (this.#skipped.get(reason) ?? 0) + routes);
  };

  /** Deals recorded peers out to the sessions in turn. */
  async #assign(name: string, recorded: RecordedPeer): Promise<Session> {
    const index = this.#sessionOf.size % Math.max(1, this.#options.sources.length);
    const session = this.#sessions[index] ?? (await this.#open(index, recorded));
    this.#sessionOf.set(name, session);
    return session;
  }

  async #open(index: number, recorded: RecordedPeer): Promise<Session> {
    const { target, sources, nextHops, asn: wanted } = this.#options;
    // A dump credits the collector's own routes to AS 0, which no session may claim (RFC 7607).
    const asn = wanted === 'recorded' ? recorded.asn || 'target' : wanted;
    const plan = { target, index, source: sources[index], asn, nextHops };
    const { peer, terms } = await openSession(plan, (error) => this.#stop.abort(error));
    if (this.#stop.signal.aborted) await peer.close();
    this.#stop.signal.throwIfAborted();
    return (this.#sessions[index] = { peer, speaker: new Speaker(terms, this.#tables, this.#skip) });
  }

  async #waitFor({ record, microseconds = 0 }: Entry): Promise<void> {
    const recorded = 1000 * record.seconds + microseconds / 1000;
    this.#origin ??= { recorded, played: performance.now() };
    const due = this.#origin.played + (recorded - this.#origin.recorded) / this.#options.speed;
    if (due <= performance.now()) return;
    await this.#send();
    await sleep(Math.min(Math.max(0, due - performance.now()), MAX_SLEEP_MS), undefined, {
      signal: this.#stop.signal,
    });
  }

  #sendGathered(): Promise<void> {
    for (const { speaker } of this.#sessions) speaker.flush();
    this.#gathered = 0;
    return this.#send();
  }

  /** Hands over what is packed, and reads no further while the target is behind. */
  async #send(): Promise<void> {
    for (const { peer, speaker } of this.#sessions) {
      const messages = speaker.packer.take();
      if (messages.length > 0) peer.send(messages);
    }
    for (const { peer } of this.#sessions) if (peer.queuedBytes > MAX_QUEUED_BYTES) await peer.drained();
    this.#stop.signal.throwIfAborted();
  }

  #summary(): ReplaySummary {
    const ribs = this.#sessions.flatMap(({ speaker }) => [...speaker.ribs.values()]);
    return {
      recordedPeers: this.#sessionOf.size,
      sessions: this.#sessions.length,
      announced: ribs.reduce((sum, rib) => sum + rib.announced, 0),
      withdrawn: ribs.reduce((sum, rib) => sum + rib.withdrawn, 0),
      updates: this.#sessions.reduce((sum, { speaker }) => sum + speaker.packer.messages, 0),
      skipped: this.#skipped,
    };
  }
}

function nameOf({ address, asn }: RecordedPeer): string {
  return `${formatAddress(address)} AS${asn}`;
}
