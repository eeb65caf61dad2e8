import { messageOf, rateLimited, type Logger } from '../telemetry/log.ts';
import type { Sample } from '../telemetry/metrics.ts';
import type { Registration } from './contract.ts';

type Event = 'received' | 'handled' | 'sent';

/** One actor's count of packets, by the protocol's place in the table. */
export class PacketCounters {
  readonly #protocols: readonly Registration[];
  readonly #log: Logger;
  readonly #events: Record<Event, number[]> = { received: [], handled: [], sent: [] };
  readonly #drops: Map<string, number>[] = [];

  constructor(protocols: readonly Registration[], log: Logger) {
    this.#protocols = protocols;
    this.#log = rateLimited(log, 5, 60_000);
  }

  count(protocol: number, event: Event): void {
    const counts = this.#events[event];
    counts[protocol] = (counts[protocol] ?? 0) + 1;
  }

  drop(protocol: number, reason: string, count = 1): void {
    const drops = (this.#drops[protocol] ??= new Map());
    drops.set(reason, (drops.get(reason) ?? 0) + count);
  }

  /** Handling a packet threw. */
  defect(protocol: number, error: unknown): void {
    this.drop(protocol, 'defect');
    this.#log.error('a defect dropped a packet', {
      ...this.#label(protocol),
      reason: messageOf(error),
      stack: (error as Error).stack,
    });
  }

  samples(): Sample[] {
    const events = (['received', 'handled', 'sent'] as const).flatMap((event) =>
      this.#events[event].map((count, protocol): Sample => [
        `mirrorball_packets_${event}_total`,
        count,
        this.#label(protocol),
      ]),
    );
    const drops = this.#drops.flatMap((reasons, protocol) =>
      [...reasons].map(([reason, count]): Sample => [
        'mirrorball_packets_dropped_total',
        count,
        { ...this.#label(protocol), reason },
      ]),
    );
    return [...events, ...drops];
  }

  #label(protocol: number): { protocol: string } {
    return { protocol: this.#protocols[protocol]?.name ?? 'unknown' };
  }
}
