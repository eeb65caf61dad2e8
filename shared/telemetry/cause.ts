/**
 * The feed merges changes, so none can be followed by itself. A cause travels behind them instead: it leaves each
 * queue once all that was there when it came has left. The edges report to its origin when they have written it all.
 */
import { spanAt, type SpanFacts } from './tracer.ts';
import type { Place, Span, SpanContext } from './views.ts';

const MAX_LINKS = 8;

/** What a traced cause carries. `spanId` is the root's. */
export interface Trail extends SpanContext {
  /** The span of the step before, and when it ended. */
  readonly parentId: string;
  readonly atMs: number;
  readonly spans: readonly Span[];
}

export interface Cause {
  /** The actor that waits for it, and its number there. */
  readonly origin: string;
  readonly id: number;
  /** From a partition: which one, and to how many edges it has gone. */
  readonly partition?: number;
  readonly edges?: number;
  readonly trail?: Trail;
}

/** How the writes of a batch ended at one edge. */
export interface Delivery {
  readonly host: string;
  readonly atMs: number;
  /** The last peer to be written to, and when. That may have been before the cause began. */
  readonly slowestPeer: string | null;
  readonly writtenMs: number;
  /** That peer has still not read its share. */
  readonly stuck: boolean;
}

export interface Report extends Delivery {
  readonly causes: readonly Cause[];
}

/** Adds a step that began where the last one ended. `merged` are the causes that went through it together. */
export function advance(
  cause: Cause,
  place: Place,
  step: Omit<SpanFacts, 'startMs' | 'links'>,
  merged: readonly Cause[] = [],
): Cause {
  const { trail } = cause;
  if (!trail) return cause;
  const links: SpanContext[] = [];
  for (const { trail: other } of merged) {
    if (!other || other.traceId === trail.traceId) continue;
    if (links.push({ traceId: other.traceId, spanId: other.spanId }) === MAX_LINKS) break;
  }
  const span = spanAt(place, trail.parentId, { ...step, startMs: trail.atMs, links });
  return {
    ...cause,
    trail: { ...trail, parentId: span.spanId, atMs: step.endMs, spans: [...trail.spans, span] },
  };
}
