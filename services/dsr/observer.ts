import type { DiscoveryReport, NodeEvent } from '../../shared/dsr/host.ts';
import { formatIdentifier } from '../../shared/net/address.ts';
import { RateLimiter } from '../../shared/net/rate-limiter.ts';
import { preciseNow } from '../../shared/telemetry/clock.ts';
import { emptyHistogram, observe } from '../../shared/telemetry/histogram.ts';
import type { Sample } from '../../shared/telemetry/metrics.ts';
import type { Telemetry } from '../../shared/telemetry/telemetry.ts';
import type { Tracer } from '../../shared/telemetry/tracer.ts';

/** Other nodes can cause discoveries, by sending requests whose replies need one. */
const TRACES_PER_SECOND = 10;

/** The node's metrics and traces, which outlast a reload. */
export class Observer {
  readonly #tracer: Tracer;
  readonly #traces = new RateLimiter(TRACES_PER_SECOND);
  readonly #events = new Map<NodeEvent, number>();
  readonly #found = emptyHistogram();
  #failures = 0;

  constructor(telemetry: Telemetry) {
    this.#tracer = telemetry.tracer;
    telemetry.measure(() => [
      ...[...this.#events].map(([event, count]): Sample => ['mirrorball_dsr_events_total', count, { event }]),
      ['mirrorball_dsr_discovery_seconds', this.#found],
      ['mirrorball_dsr_discovery_failures_total', this.#failures],
    ]);
  }

  count(event: NodeEvent): void {
    this.#events.set(event, (this.#events.get(event) ?? 0) + 1);
  }

  /** `now` is on the node's clock. */
  discovered({ target, requests, route }: DiscoveryReport, now: number): void {
    const [began, offset] = [requests[0]!.at, preciseNow() - now];
    if (route) observe(this.#found, (now - began) / 1000);
    else this.#failures++;
    if (!this.#tracer.enabled || !this.#traces.take(now)) return;
    const found = route && {
      route: route.map(({ address }) => formatIdentifier(address)).join(' '),
      hops: route.length,
    };
    const attributes = { target: formatIdentifier(target), requests: requests.length, ...found };
    const trace = this.#tracer.start('dsr discovery', attributes, began + offset);
    for (const [n, { at, ttl }] of requests.entries()) {
      const name = ttl === 1 ? 'ask neighbours' : 'flood';
      trace.span({
        name,
        startMs: at + offset,
        endMs: (requests[n + 1]?.at ?? now) + offset,
        attributes: { ttl },
      });
    }
    trace.end(now + offset, route ? null : 'no route was found');
  }
}
