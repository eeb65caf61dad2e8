/** Joins the configuration and the standard `OTEL_*` variables. The configuration wins. */
import type { TelemetryConfig } from '../config/model.ts';
import type { Sampling } from './tracer.ts';

const DEFAULT_PER_SECOND = 2;
/** Where a sampler has been chosen, this only keeps a flood from being traced whole. */
const CHOSEN_PER_SECOND = 100;
const DEFAULT_INTERVAL_MS = 60_000;
const MIN_INTERVAL_MS = 100;
const MAX_INTERVAL_MS = 86_400_000;

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Destination {
  readonly url: string;
  readonly json: boolean;
}

export interface Settings {
  readonly sampling: Sampling;
  readonly traces: Destination | null;
  readonly metrics: Destination | null;
  readonly metricIntervalMs: number;
  /** Variables that are ignored, and why. None quotes a value, which may hold a secret. */
  readonly problems: readonly string[];
}

export function isCollectorUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

class Variables {
  readonly problems = new Set<string>();
  readonly #environment: Environment;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  text(name: string): string | undefined {
    return this.#environment[`OTEL_${name}`]?.trim() || undefined;
  }

  word(name: string): string | undefined {
    return this.text(name)?.toLowerCase();
  }

  number(name: string, minimum: number, maximum: number): number | undefined {
    if (this.text(name) === undefined) return undefined;
    const value = Number(this.text(name));
    if (value >= minimum && value <= maximum) return value;
    this.problems.add(`OTEL_${name} must be a number from ${minimum} to ${maximum}`);
    return undefined;
  }
}

function samplerRatio(variables: Variables): number | undefined {
  const sampler = variables.word('TRACES_SAMPLER')?.replace(/^parentbased_/, '');
  if (sampler === 'always_on') return 1;
  if (sampler === 'always_off') return 0;
  if (sampler === 'traceidratio') return variables.number('TRACES_SAMPLER_ARG', 0, 1) ?? 1;
  if (sampler) variables.problems.add('OTEL_TRACES_SAMPLER must be always_on, always_off or traceidratio');
  return undefined;
}

function destination(
  signal: 'TRACES' | 'METRICS',
  config: TelemetryConfig,
  variables: Variables,
): Destination | null {
  if (variables.word('SDK_DISABLED') === 'true' || variables.word(`${signal}_EXPORTER`) === 'none')
    return null;
  const under = (base: string | undefined): string | undefined =>
    base && `${base.replace(/\/$/, '')}/v1/${signal.toLowerCase()}`;
  const url =
    under(config.endpoint ?? undefined) ??
    variables.text(`EXPORTER_OTLP_${signal}_ENDPOINT`) ??
    under(variables.text('EXPORTER_OTLP_ENDPOINT'));
  if (url === undefined) return null;
  const protocol =
    config.protocol ??
    variables.word(`EXPORTER_OTLP_${signal}_PROTOCOL`) ??
    variables.word('EXPORTER_OTLP_PROTOCOL') ??
    'http/protobuf';
  if (!isCollectorUrl(url)) {
    variables.problems.add('the OTLP endpoint must be a URL, such as http://127.0.0.1:4318');
  } else if (protocol !== 'http/protobuf' && protocol !== 'http/json') {
    variables.problems.add(
      "the OTLP protocol must be http/protobuf or http/json: use the collector's port 4318",
    );
  } else return { url, json: protocol === 'http/json' };
  return null;
}

export function settingsOf(config: TelemetryConfig, environment: Environment): Settings {
  const variables = new Variables(environment);
  const ratio = config.sampleRatio ?? samplerRatio(variables);
  const perSecond = config.tracesPerSecond ?? (ratio === undefined ? DEFAULT_PER_SECOND : CHOSEN_PER_SECOND);
  if ((variables.word('EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE') ?? 'cumulative') !== 'cumulative')
    variables.problems.add('OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE must be cumulative');
  return {
    sampling: { ratio: ratio ?? 1, perSecond },
    traces: destination('TRACES', config, variables),
    metrics: destination('METRICS', config, variables),
    metricIntervalMs:
      variables.number('METRIC_EXPORT_INTERVAL', MIN_INTERVAL_MS, MAX_INTERVAL_MS) ?? DEFAULT_INTERVAL_MS,
    problems: [...variables.problems],
  };
}
