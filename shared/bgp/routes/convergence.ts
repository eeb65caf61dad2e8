/** Starts a cause behind each batch of changes at an edge, and measures the time until its last write. */
import type { Uplinks } from '../../rib/link/uplinks.ts';
import { PrefixWatches, type PrefixWatch } from '../../rib/prefix-watches.ts';
import type { Cause } from '../../telemetry/cause.ts';
import { preciseNow } from '../../telemetry/clock.ts';
import { emptyHistogram, observe } from '../../telemetry/histogram.ts';
import { RecentSteps } from '../../telemetry/history.ts';
import type { Tracing } from '../../telemetry/telemetry.ts';
import type { OpenTrace } from '../../telemetry/tracer.ts';
import type { Attributes } from '../../telemetry/views.ts';
import { Deliveries } from './deliveries.ts';
import type { Stopwatch } from './importer.ts';
import type { Inbound } from './inbound.ts';
import type { Outbound } from './outbound.ts';
import type { PeerRoutes } from './peer-routes.ts';

/** Beyond so many causes on their way, updates gather in one batch. */
const MAX_FLIGHTS = 256;
const MAX_EVENTS = 16_384;
/** A peer may never send End-of-RIB. */
const EVENT_PATIENCE_MS = 60_000;
/** More events than this are not looked at in every turn, which a lone update would pay for. */
const FEW_EVENTS = 16;
const EVENT_POLL_MS = 20;

/** The UPDATE messages of one turn, or of several while causes cannot leave. */
interface Batch {
  readonly startMs: number;
  readonly peer: string;
  readonly updatesBefore: number;
  readonly trace: OpenTrace | undefined;
  readonly imports?: Stopwatch | undefined;
  /** Some of its changes may have left already. */
  late: boolean;
}

/** Something rare that an edge does to its routes, such as taking a peer's table. */
export interface RouteEvent {
  /** The span for the edge's own work. */
  readonly step: string;
  /** Whether that work is done. */
  finished(): boolean;
  /** When `finished` may become true with nothing having happened, on the clock of `performance.now`. */
  dueAt?(): number;
  /** For the root, asked for then. */
  counts(): Attributes;
}

interface Parts {
  readonly uplinks: Uplinks;
  readonly inbound: Inbound;
  readonly outbound: Outbound;
  readonly sessions: ReadonlyMap<string, PeerRoutes>;
}

export class Convergence {
  readonly histogram = emptyHistogram();
  readonly history = new RecentSteps();
  readonly watches = new PrefixWatches();
  updates = 0;
  /** When `work` must run even if nothing arrives, on the clock of `performance.now`. */
  deadline = Infinity;
  readonly #tracing: Tracing;
  readonly #uplinks: Uplinks;
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  readonly #deliveries: Deliveries;
  readonly #events = new Map<OpenTrace, RouteEvent>();
  readonly #recorded = { updates: 0, sentBytes: 0 };
  #batch: Batch | undefined;
  #replays = 0;
  #polledAt = 0;

  constructor(tracing: Tracing, { uplinks, inbound, outbound, sessions }: Parts) {
    this.#inbound = inbound;
    this.#tracing = tracing;
    this.#uplinks = uplinks;
    this.#outbound = outbound;
    this.#deliveries = new Deliveries(tracing, outbound, sessions);
    uplinks.onCauses = (causes) => this.#deliveries.add(causes);
  }

  /** To be called before an UPDATE is applied. Returns the trace, if the message starts one. */
  received(peer: string): OpenTrace | undefined {
    const updatesBefore = this.updates++;
    if (this.#batch) return undefined;
    const { tracer } = this.#tracing;
    const startMs = preciseNow();
    const trace = tracer.sample(startMs) ? tracer.start('update', { peer }, startMs) : undefined;
    const imports = trace || this.watches.size > 0 ? { evaluations: 0, ms: 0 } : undefined;
    if (imports) this.#inbound.timeImports(imports);
    this.#batch = { startMs, peer, updatesBefore, trace, imports, late: false };
    return trace;
  }

  /** Traces an event until what it changed has been written to every peer. Returns the trace's id. */
  follow(name: string, attributes: Attributes, event: RouteEvent): string | undefined {
    const { tracer, flights } = this.#tracing;
    if (!tracer.enabled || this.#events.size + flights.size >= MAX_EVENTS) return undefined;
    const trace = tracer.start(name, attributes);
    this.followTrace(trace, event);
    return trace.traceId;
  }

  followTrace(trace: OpenTrace, event: RouteEvent): void {
    this.#events.set(trace, event);
  }

  /** To be called before the edge feeds the partitions. */
  dispatch(): void {
    const uplinks = this.#uplinks;
    const { flights } = this.#tracing;
    const watches = this.watches.size > 0 ? this.watches.takeChanged() : [];
    if (uplinks.feeding && uplinks.replays !== this.#replays) {
      this.#replays = uplinks.replays;
      flights.relaunch(this.#toAll);
    }
    if (watches.length > 0) this.#force(watches);
    else if (this.#batch && uplinks.feeding && flights.size < MAX_FLIGHTS) this.#launch(this.#batch, []);
    if (this.#batch) this.#batch.late = true;
  }

  /** To be called after the edge has written to its peers. Returns whether the partitions have more to be sent. */
  review(): boolean {
    if (this.#deliveries.pending && !this.#uplinks.sweeping) this.#deliveries.review();
    this.deadline = Infinity;
    const launched = this.#events.size > 0 && this.#pollEvents();
    return launched || (this.#uplinks.replays !== this.#replays && this.#uplinks.feeding);
  }

  /** Returns whether something waits, whose patience `review` must look at. */
  beat(): boolean {
    const nowMs = preciseNow();
    const updates = this.updates - this.#recorded.updates;
    const sentBytes = this.#outbound.sentBytes - this.#recorded.sentBytes;
    if (updates > 0 || sentBytes > 0) {
      // They belong to the second that has just ended.
      const step = this.history.at(nowMs - 500);
      step.updates += updates;
      step.sentBytes += sentBytes;
      this.#recorded.updates += updates;
      this.#recorded.sentBytes += sentBytes;
    }
    this.watches.expire(nowMs);
    return this.#deliveries.pending || this.#events.size > 0 || this.#batch !== undefined;
  }

  readonly #toAll = (cause: Cause): number => this.#uplinks.follow(cause, true);
  readonly #toChanged = (cause: Cause): number => this.#uplinks.follow(cause, false);

  /** Without a batch, the prefix changed because its peer left, or a timer ran out, or the policy changed. */
  #force(watches: readonly PrefixWatch[]): void {
    const batch = this.#batch ?? {
      startMs: preciseNow(),
      peer: '',
      updatesBefore: this.updates,
      late: false,
    };
    const attributes: Attributes = batch.peer ? { peer: batch.peer } : {};
    const trace = this.#batch?.trace ?? this.#tracing.tracer.start('update', attributes, batch.startMs);
    trace.attributes.prefix = watches[0]!.prefix;
    this.#launch({ ...batch, trace }, watches);
  }

  #launch({ startMs, updatesBefore, trace, imports, late }: Batch, watches: readonly PrefixWatch[]): void {
    if (imports) this.#inbound.timeImports(undefined);
    this.#batch = undefined;
    const nowMs = preciseNow();
    const updates = this.updates - updatesBefore;
    const changed = late || !this.#uplinks.feeding || this.#uplinks.backlog > 0;
    const attributes = { updates, 'prefixes.queued': trace ? this.#uplinks.backlog : 0 };
    const parentId = trace?.span({ name: 'receive', startMs, endMs: nowMs, attributes }).spanId;
    if (trace && imports?.evaluations) {
      const { evaluations, ms } = imports;
      trace.span(
        { name: 'import policy', startMs, endMs: startMs + ms, attributes: { evaluations } },
        parentId,
      );
    }
    const done = (endMs: number, error: string | null): void => {
      if (changed && updates > 0) this.#observe((endMs - startMs) / 1000);
      const ended = trace?.end(endMs, error) ?? null;
      for (const watch of watches) watch.trace = ended;
    };
    if (changed)
      this.#tracing.flights.launch({ trace, parentId, done }, nowMs, late ? this.#toAll : this.#toChanged);
    else done(nowMs, null);
  }

  #observe(seconds: number): void {
    observe(this.histogram, seconds);
    observe(this.history.at(preciseNow()).convergence, seconds);
  }

  #pollEvents(): boolean {
    const now = performance.now();
    if (this.#events.size > FEW_EVENTS && now < this.#polledAt + EVENT_POLL_MS) {
      this.deadline = this.#polledAt + EVENT_POLL_MS;
      return false;
    }
    this.#polledAt = now;
    const before = this.#events.size;
    const endMs = preciseNow();
    for (const [trace, event] of this.#events) {
      const finished = event.finished() && this.#uplinks.feeding;
      if (!finished && endMs - trace.startMs < EVENT_PATIENCE_MS) {
        const dueAt = event.dueAt?.() ?? Infinity;
        if (dueAt > now) this.deadline = Math.min(this.deadline, dueAt);
        continue;
      }
      this.#events.delete(trace);
      Object.assign(trace.attributes, event.counts());
      const parentId = trace.span({ name: event.step, startMs: trace.startMs, endMs }).spanId;
      const done = (at: number, error: string | null): void => void trace.end(at, error);
      if (finished) this.#tracing.flights.launch({ trace, parentId, done }, endMs, this.#toAll);
      else done(endMs, `"${event.step}" did not end within ${EVENT_PATIENCE_MS / 1000} s`);
    }
    return this.#events.size < before;
  }
}
