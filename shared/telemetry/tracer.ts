/**
 * A trace is put together in the actor that began it; others send it their spans. So it can be shown with no
 * collector, and its root ends when the last of them has reported.
 */
import { preciseNow } from './clock.ts';
import type { Attributes, Place, Span, SpanContext, Trace } from './views.ts';

/** For each name, so that a flood of updates does not push out a reload. */
const KEPT_TRACES = 32;
const MAX_SPANS = 256;

export interface Sampling {
  readonly ratio: number;
  readonly perSecond: number;
}

export interface SpanFacts {
  readonly name: string;
  readonly startMs: number;
  readonly endMs: number;
  readonly attributes?: Attributes;
  readonly links?: readonly SpanContext[];
}

/** Ids need only be distinct, and this is quicker than the cryptographic source. */
function randomId(): string {
  const half = (): string => (Math.floor(Math.random() * 0xffff_ffff) + 0x1_0000_0001).toString(16).slice(1);
  return half() + half();
}

export function spanAt(place: Place, parentId: string | null, facts: SpanFacts): Span {
  const { name, startMs, endMs, attributes = {}, links = [] } = facts;
  const durationMs = Math.max(0, endMs - startMs);
  return { spanId: randomId(), parentId, name, ...place, startMs, durationMs, attributes, links };
}

export class OpenTrace implements SpanContext {
  readonly traceId: string;
  /** The root's. */
  spanId = randomId();
  /** Where another router has the trace's real root: the span there that this one lies under. */
  parentId: string | null = null;
  readonly name: string;
  readonly startMs: number;
  readonly attributes: Record<string, Attributes[string]>;
  readonly #tracer: Tracer;
  readonly #spans: Span[] = [];
  #dropped = 0;

  constructor(tracer: Tracer, name: string, attributes: Attributes, startMs: number, traceId: string) {
    this.traceId = traceId;
    this.#tracer = tracer;
    this.name = name;
    this.attributes = { ...attributes };
    this.startMs = startMs;
  }

  /** Adds a step that happened in this actor, by default under the root. */
  span(facts: SpanFacts, parentId: string = this.spanId): Span {
    const span = spanAt(this.#tracer.place, parentId, facts);
    this.adopt([span]);
    return span;
  }

  /** Adds steps that another actor reports. */
  adopt(spans: readonly Span[]): void {
    if (this.#spans.length < MAX_SPANS) this.#spans.push(...spans);
    else this.attributes['spans.dropped'] = this.#dropped += spans.length;
  }

  end(endMs: number = preciseNow(), error: string | null = null): Trace {
    const { traceId, spanId, parentId, name, startMs, attributes } = this;
    const root = { ...spanAt(this.#tracer.place, parentId, { name, startMs, endMs, attributes }), spanId };
    const spans = [root, ...this.#spans.toSorted((a, b) => a.startMs - b.startMs)];
    const trace = { traceId, name, startMs, durationMs: root.durationMs, error, spans };
    this.#tracer.keep(trace);
    return trace;
  }
}

export class Tracer {
  readonly place: Place;
  sampling: Sampling;
  /** Gets each trace as it ends. */
  sink: ((trace: Trace) => void) | undefined;
  readonly #kept = new Map<string, Trace[]>();
  #second = 0;
  #sampled = 0;

  constructor(place: Place, sampling: Sampling) {
    this.place = place;
    this.sampling = sampling;
  }

  /** Whether rare events, which need no sampling, are traced. */
  get enabled(): boolean {
    return this.sampling.ratio > 0;
  }

  /** Whether to trace one of many like events. */
  sample(nowMs: number): boolean {
    const second = Math.floor(nowMs / 1000);
    if (second !== this.#second) [this.#second, this.#sampled] = [second, 0];
    if (this.#sampled >= this.sampling.perSecond || Math.random() >= this.sampling.ratio) return false;
    this.#sampled++;
    return true;
  }

  /** `name` is one of a few constants: what varies belongs in the attributes. */
  start(
    name: string,
    attributes: Attributes = {},
    startMs: number = preciseNow(),
    traceId: string = randomId() + randomId(),
  ): OpenTrace {
    return new OpenTrace(this, name, attributes, startMs, traceId);
  }

  keep(trace: Trace): void {
    const kept = this.#kept.get(trace.name) ?? [];
    this.#kept.set(trace.name, kept);
    if (kept.push(trace) > KEPT_TRACES) kept.shift();
    this.sink?.(trace);
  }

  recent(): Trace[] {
    return [...this.#kept.values()].flat();
  }
}
