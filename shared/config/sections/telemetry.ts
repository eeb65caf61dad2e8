import * as Schema from 'effect/Schema';
import { isCollectorUrl } from '../../telemetry/settings.ts';
import { DEFAULT_TELEMETRY_PORT, type TelemetryConfig } from '../model.ts';
import { endpoint } from '../read/addresses.ts';
import { integer, keyword } from '../read/scalars.ts';
import { optional, Refusal, scalar } from '../read/shapes.ts';

const CollectorUrl = scalar({
  expected: 'a URL, such as http://127.0.0.1:4318',
  json: { type: 'string', pattern: '^https?://' },
  parse: (text) => {
    if (/[@?]/.test(text))
      return new Refusal('the URL takes no credentials or query. Put them in OTEL_EXPORTER_OTLP_HEADERS.');
    return isCollectorUrl(text) ? text.replace(/\/v1\/(traces|metrics)\/?$/, '') : undefined;
  },
});

const Ratio = scalar({
  expected: 'a number from 0 to 1, such as 0.1 or 10%',
  json: { type: ['number', 'string'], minimum: 0, maximum: 1, pattern: '^[0-9.]+ ?%?$' },
  parse: (text) => {
    const [, digits, percent] = /^(\d*\.?\d+(?:e-\d+)?) ?(%?)$/i.exec(text) ?? [];
    const ratio = Number(digits) / (percent ? 100 : 1);
    return ratio <= 1 ? ratio : undefined;
  },
});

export const TelemetrySection = Schema.Struct({
  listen: optional(
    endpoint(DEFAULT_TELEMETRY_PORT, 'addresses'),
    'Where "mirrorball run" serves /metrics, /healthz and /readyz for its own process. Default: nowhere.',
  ),
  endpoint: optional(CollectorUrl, 'An OTLP collector. Default: $OTEL_EXPORTER_OTLP_ENDPOINT, or none.'),
  protocol: optional(keyword(['http/protobuf', 'http/json']), 'How to encode OTLP. Default: http/protobuf.'),
  sampleRatio: optional(Ratio, 'The share of batches of updates to trace; 0 turns tracing off. Default: 1.'),
  tracesPerSecond: optional(
    integer(0, 10_000),
    'The most batches of updates that an edge traces in a second. Default: 2, or 100 where a ratio is set.',
  ),
});

export function resolveTelemetry(written: typeof TelemetrySection.Type = {}): TelemetryConfig {
  return {
    listen: null,
    endpoint: null,
    protocol: null,
    sampleRatio: null,
    tracesPerSecond: null,
    ...written,
  };
}
