/** The causes that an actor has sent out, until every edge has reported on each. */
import type { Cause, Delivery, Report } from './cause.ts';
import type { OpenTrace } from './tracer.ts';
import type { Span } from './views.ts';

/** For an edge that has stopped, or a report that the bus has lost. */
const PATIENCE_MS = 120_000;

export interface Journey {
  readonly trace: OpenTrace | undefined;
  /** The span that the next step follows; by default the root. */
  readonly parentId?: string | undefined;
  /** `error` says why the end was not awaited. */
  done(endMs: number, error: string | null): void;
}

interface Flight {
  readonly journey: Journey;
  readonly sentMs: number;
  /** Those that have not been reported on by all their edges. */
  partitions: number;
  /** By partition. */
  readonly reports: number[];
  /** Kept from the trace until the end: of a flight that is given up, children may have come without their parents. */
  readonly spans: (readonly Span[])[];
  endMs: number;
  slowest: Delivery | undefined;
}

export class Flights {
  timeouts = 0;
  readonly #origin: string;
  readonly #host: string;
  readonly #flights = new Map<number, Flight>();
  #lastId = 0;

  constructor(origin: string, host: string) {
    this.#origin = origin;
    this.#host = host;
  }

  get size(): number {
    return this.#flights.size;
  }

  /** `send` returns the number of partitions that the cause goes through. */
  launch(journey: Journey, nowMs: number, send: (cause: Cause) => number): void {
    const { trace, parentId } = journey;
    const cause = { origin: this.#origin, id: ++this.#lastId };
    const trail = trace && {
      traceId: trace.traceId,
      spanId: trace.spanId,
      parentId: parentId ?? trace.spanId,
      atMs: nowMs,
      spans: [],
    };
    const partitions = send(trail ? { ...cause, trail } : cause);
    const unheard = { reports: [], spans: [], endMs: nowMs, slowest: undefined };
    this.#flights.set(cause.id, { journey, sentMs: nowMs, partitions, ...unheard });
  }

  /** Sends every cause again, because the way that it took is gone. */
  relaunch(send: (cause: Cause) => number): void {
    const flights = [...this.#flights.values()];
    this.#flights.clear();
    for (const { journey, sentMs } of flights) this.launch(journey, sentMs, send);
  }

  hear(report: Report, nowMs: number): void {
    for (const { id, partition = 0, edges = 1, trail } of report.causes) {
      const flight = this.#flights.get(id);
      if (!flight) continue;
      if (trail) flight.spans.push(trail.spans);
      // Another host's clock may be wrong by more than the whole time.
      flight.endMs = Math.max(flight.endMs, report.host === this.#host ? report.atMs : nowMs);
      const sinceMs = flight.slowest?.writtenMs ?? flight.journey.trace?.startMs ?? 0;
      if (report.stuck || (report.writtenMs >= sinceMs && !flight.slowest?.stuck)) flight.slowest = report;
      flight.reports[partition] = (flight.reports[partition] ?? 0) + 1;
      if (flight.reports[partition] !== edges || --flight.partitions > 0) continue;
      const { slowest } = flight;
      this.#land(id, flight, slowest?.stuck ? `the peer ${slowest.slowestPeer} is not reading` : null);
    }
  }

  expire(nowMs: number): void {
    for (const [id, flight] of this.#flights) {
      if (nowMs - flight.sentMs < PATIENCE_MS) return;
      flight.endMs = nowMs;
      this.#land(id, flight, `an edge or a partition did not report within ${PATIENCE_MS / 1000} s`);
    }
  }

  #land(id: number, { journey, spans, endMs, slowest }: Flight, error: string | null): void {
    this.#flights.delete(id);
    for (const reported of spans) journey.trace?.adopt(reported);
    if (error !== null) this.timeouts++;
    if (journey.trace && slowest?.slowestPeer) journey.trace.attributes['peer.slowest'] = slowest.slowestPeer;
    journey.done(endMs, error);
  }
}
