import type { Member } from '../../bus/member.ts';
import type { Consumer } from '../../feed/consumer.ts';
import type { Producer } from '../../feed/producer.ts';
import type { Sample } from '../../telemetry/metrics.ts';
import type { Telemetry } from '../../telemetry/telemetry.ts';
import type { FeedView } from '../../telemetry/views.ts';
import type { RoutePayload, Terms } from './messages.ts';
import type { RouteCursor } from './route-cursor.ts';

/** The two feeds between an edge and a partition, as either of them holds them. */
export interface Feeds {
  readonly consumer: Consumer<Terms, RoutePayload>;
  readonly producer: Producer<Terms, RoutePayload, RouteCursor>;
}

/** All that was unconfirmed at one moment. */
interface Probe {
  readonly at: number;
  readonly passed: () => boolean;
  /** Once it has been sent: how much the consumer must confirm. */
  bytes?: number;
}

/** Measures an actor's feeds on each beat and each scrape, so that sending and receiving pay nothing. */
export class FeedMeter {
  readonly #links: () => Iterable<readonly [actorId: string, feeds: Feeds]>;
  readonly #probes = new WeakMap<RouteCursor, Probe>();
  readonly #counted = new WeakMap<Feeds, number>();
  #resyncs = 0;

  constructor(links: () => Iterable<readonly [actorId: string, feeds: Feeds]>) {
    this.#links = links;
  }

  serve(member: Member, telemetry: Telemetry): void {
    const nameOf = (id: string): string => member.roster.known().find((other) => other.id === id)?.name ?? id;
    member.onBeat(() => this.beat(performance.now()));
    member.answer('feeds', () =>
      this.read(performance.now()).map((feed) => ({ from: member.self.name, ...feed, to: nameOf(feed.to) })),
    );
    telemetry.measure(() => this.#samples(performance.now()));
  }

  beat(now: number): void {
    for (const [, feeds] of this.#links()) {
      const { consumer, producer } = feeds;
      this.#resyncs += consumer.resyncs - (this.#counted.get(feeds) ?? 0);
      if (consumer.resyncs > 0) this.#counted.set(feeds, consumer.resyncs);
      const { cursor } = producer;
      if (!cursor || (!cursor.pending && producer.inFlightBytes === 0) || this.#probeOf(feeds)) continue;
      this.#probes.set(cursor, { at: now, passed: cursor.barrier() });
      this.#probeOf(feeds);
    }
  }

  read(now: number): Omit<FeedView, 'from'>[] {
    return Array.from(this.#links(), ([to, feeds]) => ({
      to,
      lagSeconds: Math.round(now - (this.#probeOf(feeds)?.at ?? now)) / 1000,
      backlogPrefixes: feeds.producer.cursor?.backlog ?? 0,
      unconfirmedBytes: feeds.producer.inFlightBytes,
    }));
  }

  /** The probe that is still unconfirmed, if any. */
  #probeOf({ producer }: Feeds): Probe | undefined {
    const { cursor, sentBytes, inFlightBytes } = producer;
    const probe = cursor && this.#probes.get(cursor);
    if (!cursor || !probe) return undefined;
    if (probe.passed()) probe.bytes ??= sentBytes;
    if (sentBytes - inFlightBytes < (probe.bytes ?? Infinity)) return probe;
    this.#probes.delete(cursor);
    return undefined;
  }

  #samples(now: number): Sample[] {
    const feeds = this.read(now);
    return [
      ['mirrorball_feed_lag_seconds', Math.max(0, ...feeds.map(({ lagSeconds }) => lagSeconds))],
      ['mirrorball_feed_backlog_prefixes', feeds.reduce((sum, feed) => sum + feed.backlogPrefixes, 0)],
      ['mirrorball_feed_resyncs_total', this.#resyncs],
    ];
  }
}
