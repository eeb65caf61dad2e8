/** One actor's metrics and traces. Metrics are read from where they are kept anyway, when someone asks. */
import type { Member } from '../bus/member.ts';
import type { Report } from './cause.ts';
import { alignClock, preciseNow } from './clock.ts';
import { Flights } from './flights.ts';
import { emptyHistogram, observe } from './histogram.ts';
import type { Logger } from './log.ts';
import { labelled, type Sample } from './metrics.ts';
import type { Collector } from './otlp.ts';
import type { Settings } from './settings.ts';
import { Tracer } from './tracer.ts';
import type { Place, Trace, TraceQuery } from './views.ts';

/** Well within the bus's limit for one message. */
const SPANS_PER_ANSWER = 1500;

/** What routing needs in order to follow its changes. */
export interface Tracing {
  readonly tracer: Tracer;
  readonly flights: Flights;
  report(origin: string, report: Report): void;
}

function processSamples(): Sample[] {
  const { user, system } = process.cpuUsage();
  return [
    ['mirrorball_actor_up', 1],
    ['mirrorball_actor_start_time_seconds', performance.timeOrigin / 1000],
    ['mirrorball_actor_memory_bytes', process.memoryUsage.rss()],
    ['mirrorball_actor_cpu_seconds_total', (user + system) / 1e6],
  ];
}

export function newestFirst(traces: readonly Trace[]): Trace[] {
  return traces.toSorted((a, b) => b.startMs - a.startMs);
}

export class Telemetry implements Tracing {
  readonly tracer: Tracer;
  readonly flights: Flights;
  readonly #member: Member;
  readonly #log: Logger;
  readonly #readers: (() => readonly Sample[])[] = [];
  readonly #delay = emptyHistogram();
  readonly #connected: Promise<Collector> | undefined;
  #collector: Collector | undefined;
  #reachedBus: boolean;

  constructor(member: Member, settings: Settings, log: Logger) {
    const { name: actor, role, host, pid } = member.self;
    const place: Place = { actor, role, host, pid };
    this.#member = member;
    this.#log = log;
    this.#reachedBus = member.bus.up;
    member.bus.onUp(() => (this.#reachedBus = true));
    this.tracer = new Tracer(place, settings.sampling);
    this.tracer.sink = (trace) => this.#ended(trace);
    this.flights = new Flights(member.id, host);
    member.answer('metrics', () => this.samples());
    member.answer('traces', (query) => this.#find(query));
    member.bus.subscribe(`report.${member.id}`, (report) =>
      this.flights.hear(report as Report, preciseNow()),
    );
    member.onBeat(({ lateMs }) => this.#beat(lateMs));
    if (settings.traces || settings.metrics) this.#connected = this.#connect(settings);
  }

  /**
   * An edge must take connections before anything can converge, so it is ready until it refuses them. But a rolling
   * upgrade must not go on from one that has never found the bus.
   */
  get ready(): boolean {
    const { self, bus } = this.#member;
    if (self.role !== 'edge' && self.role !== 'listener') return bus.up;
    return this.#reachedBus && self.state !== 'starting' && self.state !== 'isolated';
  }

  /** `read` is called for each scrape. */
  measure(read: () => readonly Sample[]): void {
    this.#readers.push(read);
  }

  samples(): Sample[] {
    const { self, bus } = this.#member;
    const samples: Sample[] = [
      ...processSamples(),
      ['mirrorball_actor_state', 1, { state: self.state }],
      ['mirrorball_bus_up', Number(bus.up)],
      ['mirrorball_event_loop_delay_seconds', this.#delay],
      ['mirrorball_otlp_dropped_spans_total', this.#collector?.droppedSpans ?? 0],
      ...this.#readers.flatMap((read) => read()),
    ];
    return labelled(samples, { actor: self.name, role: self.role, host: self.host });
  }

  report(origin: string, report: Report): void {
    if (origin === this.#member.id) this.flights.hear(report, preciseNow());
    else this.#member.bus.publish(`report.${origin}`, report);
  }

  async close(): Promise<void> {
    await (await this.#connected)?.close();
  }

  async #connect(settings: Settings): Promise<Collector> {
    const { Collector } = await import('./otlp.ts');
    return (this.#collector = new Collector(settings, this.tracer.place, () => this.samples(), this.#log));
  }

  #ended(trace: Trace): void {
    const { name, traceId, durationMs, error } = trace;
    this.#log.debug('traced', { name, durationMs, error: error ?? undefined, traceId });
    void this.#connected?.then((collector) => collector.add(trace));
  }

  #find({ limit, name, traceId }: TraceQuery): Trace[] {
    const wanted = this.tracer
      .recent()
      .filter((trace) => (name ?? trace.name) === trace.name && (traceId ?? trace.traceId) === trace.traceId);
    let room = SPANS_PER_ANSWER;
    return newestFirst(wanted)
      .slice(0, limit)
      .filter(({ spans }) => (room -= spans.length) >= 0);
  }

  /** A timer of our own, to measure delay with, would wake an idle process. */
  #beat(lateMs: number): void {
    observe(this.#delay, lateMs / 1000);
    alignClock();
    this.flights.expire(preciseNow());
  }
}
