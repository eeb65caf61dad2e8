/** Traces and metrics in the shapes that the OpenTelemetry SDK's exporters take. */
import { SpanKind, SpanStatusCode, TraceFlags, ValueType, type SpanContext } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import type { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import {
  detectResources,
  envDetector,
  resourceFromAttributes,
  type Resource,
} from '@opentelemetry/resources';
import {
  AggregationTemporality,
  DataPointType,
  type DataPoint,
  type MetricData,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import { BOUNDS, type Histogram } from './histogram.ts';
import { byName, METRICS, type MetricName, type Sample } from './metrics.ts';
import type { Place, Span, Trace } from './views.ts';

export type ReadableSpan = Parameters<OTLPTraceExporter['export']>[0][number];

const SCOPE = { name: 'mirrorball' };
const FROM_ENVIRONMENT = detectResources({ detectors: [envDetector] });

function resourceOf({ actor, role, host, pid }: Place): Resource {
  const own = { 'service.instance.id': `${actor}@${host}`, 'host.name': host, 'process.pid': pid };
  return resourceFromAttributes({ 'service.name': 'mirrorball' })
    .merge(FROM_ENVIRONMENT)
    .merge(resourceFromAttributes({ ...own, 'mirrorball.actor': actor, 'mirrorball.role': role }));
}

function contextOf(traceId: string, spanId: string): SpanContext {
  return { traceId, spanId, traceFlags: TraceFlags.SAMPLED };
}

function readable({ traceId, error, spans }: Trace, span: Span, resource: Resource): ReadableSpan {
  const failed = span === spans[0] && error !== null;
  return {
    name: span.name,
    kind: SpanKind.INTERNAL,
    spanContext: () => contextOf(traceId, span.spanId),
    ...(span.parentId !== null && { parentSpanContext: contextOf(traceId, span.parentId) }),
    startTime: millisToHrTime(span.startMs),
    endTime: millisToHrTime(span.startMs + span.durationMs),
    duration: millisToHrTime(span.durationMs),
    status: failed ? { code: SpanStatusCode.ERROR, message: error } : { code: SpanStatusCode.UNSET },
    attributes: span.attributes,
    links: span.links.map((link) => ({ context: contextOf(link.traceId, link.spanId) })),
    events: [],
    ended: true,
    resource,
    instrumentationScope: SCOPE,
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  };
}

/** Each span keeps the resource of the process that it happened in. */
export function readableSpans(traces: readonly Trace[]): ReadableSpan[] {
  const resources = new Map<string, Resource>();
  return traces.flatMap((trace) =>
    trace.spans.map((span) => {
      const key = `${span.pid} ${span.host}`;
      if (!resources.has(key)) resources.set(key, resourceOf(span));
      return readable(trace, span, resources.get(key)!);
    }),
  );
}

function metricData(name: MetricName, samples: readonly Sample[]): MetricData {
  const [type, description] = METRICS[name];
  const times = { startTime: millisToHrTime(performance.timeOrigin), endTime: millisToHrTime(Date.now()) };
  const points = <Value>(convert: (value: Sample[1]) => Value): DataPoint<Value>[] =>
    samples.map(([, value, attributes = {}]) => ({ ...times, attributes, value: convert(value) }));
  // The names carry their units. Naming one here too would have a collector append it again.
  const shared = {
    descriptor: { name, description, unit: '', valueType: ValueType.DOUBLE },
    aggregationTemporality: AggregationTemporality.CUMULATIVE,
  };
  if (type === 'gauge') return { ...shared, dataPointType: DataPointType.GAUGE, dataPoints: points(Number) };
  if (type === 'counter')
    return { ...shared, dataPointType: DataPointType.SUM, isMonotonic: true, dataPoints: points(Number) };
  const dataPoints = points((value) => {
    const { counts, count, sum } = value as Histogram;
    return { buckets: { boundaries: [...BOUNDS], counts: [...counts] }, count, sum };
  });
  return { ...shared, dataPointType: DataPointType.HISTOGRAM, dataPoints };
}

export function resourceMetrics(place: Place, samples: readonly Sample[]): ResourceMetrics {
  const metrics = [...byName(samples)].map(([name, group]) => metricData(name, group));
  return { resource: resourceOf(place), scopeMetrics: [{ scope: SCOPE, metrics }] };
}
