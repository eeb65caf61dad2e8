/** Sends to a collector. Loaded only where one is set, since the SDK costs memory. One request at a time for each signal. */
import { setTimeout as sleep } from 'node:timers/promises';
import { diag, DiagLogLevel } from '@opentelemetry/api';
import { ExportResultCode, type ExportResult } from '@opentelemetry/core';
import { OTLPMetricExporter as JsonMetricExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { OTLPTraceExporter as JsonTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { messageOf, rateLimited, type Logger } from './log.ts';
import type { Sample } from './metrics.ts';
import { readableSpans, resourceMetrics, type ReadableSpan } from './otlp-data.ts';
import type { Destination, Settings } from './settings.ts';
import type { Place, Trace } from './views.ts';

export const MAX_QUEUED_SPANS = 16_384;
/** Encoding more would hold up routing for longer than a slice of work does. */
const SPANS_PER_REQUEST = 256;
const GATHER_MS = 500;
const CLOSE_MS = 500;
const MAX_WARNING_LENGTH = 500;

interface Exporter<Data> {
  export(data: Data, done: (result: ExportResult) => void): void;
}

/**
 * Only its own log tells of a setting that the SDK ignores, or of a request that the collector took in part. A URL
 * or a header may hold a secret, and the SDK would quote it.
 */
function hearSdk(log: Logger): void {
  const warn = (message: string, detail: unknown): void => {
    if (/^Header |URL/.test(message)) return;
    const reason = typeof detail === 'string' ? `${message} ${detail}` : message;
    log.warn('the OTLP exporter warns', { reason: reason.slice(0, MAX_WARNING_LENGTH) });
  };
  const ignore = (): void => {};
  diag.setLogger(
    { error: warn, warn, info: ignore, debug: ignore, verbose: ignore },
    { logLevel: DiagLogLevel.WARN, suppressOverrideMessage: true },
  );
}

export class Collector {
  droppedSpans = 0;
  readonly #log: Logger;
  readonly #traces: Exporter<ReadableSpan[]> | null;
  readonly #queue: Trace[] = [];
  readonly #closing = new AbortController();
  #queuedSpans = 0;
  #draining: Promise<void> | undefined;

  constructor(
    { traces, metrics, metricIntervalMs }: Settings,
    place: Place,
    read: () => Sample[],
    log: Logger,
  ) {
    this.#log = rateLimited(log, 1, 60_000);
    hearSdk(rateLimited(log, 5, 60_000));
    this.#traces = traces && new (traces.json ? JsonTraceExporter : OTLPTraceExporter)({ url: traces.url });
    if (metrics) void this.#sendMetrics(metrics, metricIntervalMs, () => resourceMetrics(place, read()));
  }

  add(trace: Trace): void {
    if (!this.#traces) return;
    if (this.#queuedSpans >= MAX_QUEUED_SPANS) {
      this.droppedSpans += trace.spans.length;
      return;
    }
    this.#queue.push(trace);
    this.#queuedSpans += trace.spans.length;
    this.#draining ??= this.#drain(this.#traces);
  }

  /** Sends what is queued, if the collector is quick. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.race([this.#draining, sleep(CLOSE_MS, undefined, { ref: false })]);
  }

  #pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.#closing.signal, ref: false }).catch(() => false);
  }

  async #drain(exporter: Exporter<ReadableSpan[]>): Promise<void> {
    await this.#pause(GATHER_MS);
    while (this.#queue.length > 0) {
      let [traces, spans] = [0, 0];
      while (traces < this.#queue.length && spans < SPANS_PER_REQUEST)
        spans += this.#queue[traces++]!.spans.length;
      this.#queuedSpans -= spans;
      const batch = this.#queue.splice(0, traces);
      if (!(await this.#send(exporter, () => readableSpans(batch)))) this.droppedSpans += spans;
    }
    this.#draining = undefined;
  }

  async #sendMetrics(
    { url, json }: Destination,
    intervalMs: number,
    read: () => ReturnType<typeof resourceMetrics>,
  ): Promise<void> {
    const exporter = new (json ? JsonMetricExporter : OTLPMetricExporter)({ url });
    while (await this.#pause(intervalMs)) await this.#send(exporter, read);
  }

  async #send<Data>(exporter: Exporter<Data>, data: () => Data): Promise<boolean> {
    const { code, error } = await new Promise<ExportResult>((done) => exporter.export(data(), done)).catch(
      (defect: Error) => ({ code: ExportResultCode.FAILED, error: defect }),
    );
    if (code === ExportResultCode.SUCCESS) return true;
    this.#log.warn('cannot send to the OTLP collector', { reason: messageOf(error) });
    return false;
  }
}
