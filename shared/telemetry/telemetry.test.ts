import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../config/load.ts';
import { advance } from './cause.ts';
import { Flights } from './flights.ts';
import { BOUNDS, emptyHistogram, observe, quantile } from './histogram.ts';
import { historyPoints, RecentSteps } from './history.ts';
import { prometheusText } from './metrics.ts';
import { settingsOf } from './settings.ts';
import { inTreeOrder } from './span-tree.ts';
import { Tracer } from './tracer.ts';

const place = { actor: 'edge', role: 'edge', host: 'here', pid: 1 };
const newTracer = (ratio = 1, perSecond = 2) => new Tracer(place, { ratio, perSecond });
const configOf = (yaml) =>
  parseConfig(`router: { id: 192.0.2.1, asn: 65000 }\ntelemetry: { ${yaml} }`, 'r.yaml').telemetry;
const delivery = { host: 'here', atMs: 0, slowestPeer: null, writtenMs: 0, stuck: false };

test('a quantile lies in the bucket of the true one', () =>
  fc.assert(
    fc.property(
      fc.array(fc.double({ min: 0, max: 100, noNaN: true }), { minLength: 1 }),
      fc.constantFrom(0.5, 0.99),
      (times, fraction) => {
        const histogram = emptyHistogram();
        for (const time of times) observe(histogram, time);
        const exact = times.toSorted((a, b) => a - b)[Math.ceil(fraction * times.length) - 1];
        expect(quantile(histogram, fraction)).toBeGreaterThanOrEqual(
          BOUNDS.findLast((bound) => bound < exact) ?? 0,
        );
        expect(quantile(histogram, fraction)).toBeLessThanOrEqual(
          1e-9 + (BOUNDS.find((bound) => bound >= exact) ?? 100),
        );
      },
    ),
  ));

test('a flight lands with the last report, in whatever order they come', () =>
  fc.assert(
    fc.property(
      fc.array(fc.array(fc.nat(1000), { minLength: 1 }), { minLength: 1 }),
      fc.nat(),
      (partitions, turn) => {
        const flights = new Flights('me', 'here');
        const ends = [];
        flights.launch({ trace: undefined, done: (...end) => ends.push(end) }, 0, () => partitions.length);
        const reports = partitions.flatMap((times, partition) =>
          times.map((atMs) => ({
            ...delivery,
            atMs,
            causes: [{ origin: 'me', id: 1, partition, edges: times.length }],
          })),
        );
        while (reports.length > 0) {
          expect(ends).toEqual([]);
          flights.hear(reports.splice(turn % reports.length, 1)[0], 5000);
        }
        expect(ends).toEqual([[Math.max(...partitions.flat()), null]]);
        expect(flights.size).toBe(0);
      },
    ),
  ));

test("a flight ignores another host's clock and an earlier attempt's reports, and is given up in the end", () => {
  const flights = new Flights('me', 'here');
  const ends = [];
  const sent = [];
  const send = (cause) => Math.sign(sent.push(cause));
  for (const nowMs of [0, 1])
    flights.launch({ trace: undefined, done: (...end) => ends.push(end) }, nowMs, send);
  flights.relaunch(send);
  flights.hear({ ...delivery, causes: sent.slice(0, 2) }, 5);
  flights.hear({ ...delivery, host: 'there', atMs: 9e9, causes: [sent[2]] }, 7);
  flights.expire(120_000);
  expect(ends).toEqual([[7, null]]);
  flights.expire(120_001);
  expect(ends[1]).toEqual([120_001, expect.stringContaining('did not report')]);
  expect(flights.timeouts).toBe(1);
});

test('a trace has no spans of a flight that was sent again', () => {
  const flights = new Flights('me', 'here');
  const trace = newTracer().start('update');
  const sent = [];
  const send = (cause) => Math.sign(sent.push(cause));
  const report = (cause, name, edges) =>
    flights.hear({ ...delivery, causes: [{ ...advance(cause, place, { name, endMs: 1 }), edges }] }, 1);
  flights.launch({ trace, done() {} }, 0, send);
  report(sent[0], 'first attempt', 2);
  flights.relaunch(send);
  report(sent[1], 'second attempt', 1);
  expect(trace.end().spans.map(({ name }) => name)).toEqual(['update', 'second attempt']);
});

test('a step that merges causes links to the other traces', () => {
  const traces = [0, 1].map(() => newTracer().start('update'));
  const causes = [];
  for (const trace of [...traces, undefined])
    new Flights('me', 'here').launch({ trace, done() {} }, 0, (cause) => causes.push(cause));
  const [span] = advance(causes[0], place, { name: 'decision', endMs: 3 }, causes).trail.spans;
  expect(span).toMatchObject({ parentId: traces[0].spanId, durationMs: 3 });
  expect(span.links).toEqual([{ traceId: traces[1].traceId, spanId: traces[1].spanId }]);
});

test("a trace under another router's span is drawn from its own root", () => {
  const open = newTracer().start('part');
  open.parentId = '0123456789abcdef';
  open.span({ name: 'step', startMs: 0, endMs: 1 });
  expect(inTreeOrder(open.end()).map(([{ name, parentId }, depth]) => [name, parentId, depth])).toEqual([
    ['part', open.parentId, 0],
    ['step', open.spanId, 1],
  ]);
});

test('sampling, kept traces and history are bounded', () => {
  const tracer = newTracer();
  const history = new RecentSteps();
  tracer.start('reload').end();
  let sampled = 0;
  for (let nowMs = 0; nowMs < 2_000_000; nowMs += 100) {
    history.at(nowMs).updates++;
    if (tracer.sample(nowMs) && ++sampled) tracer.start('update').end();
  }
  expect(sampled).toBe(4000);
  expect(tracer.recent().map(({ name }) => name)).toEqual(['reload', ...Array(32).fill('update')]);
  expect(history.steps).toHaveLength(301);
  expect(new Set(historyPoints(history.steps, 1_999_999).map((point) => point.updatesPerSecond))).toEqual(
    new Set([10]),
  );
});

test('a label stays text', () => {
  expect(prometheusText([['mirrorball_actor_up', 1, { actor: 'a"\\\nb' }]])).toContain(
    '{actor="a\\"\\\\\\nb"} 1\n',
  );
});

test.for([
  ['', {}, { traces: null, metrics: null, sampling: { ratio: 1, perSecond: 2 }, problems: [] }],
  [
    '',
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c:1/x/' },
    { metrics: { url: 'http://c:1/x/v1/metrics', json: false } },
  ],
  [
    '',
    { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://c/t' },
    { traces: { url: 'http://c/t' }, metrics: null },
  ],
  [
    'endpoint: "http://a/v1/traces"',
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c' },
    { traces: { url: 'http://a/v1/traces' } },
  ],
  ['endpoint: "http://a"', { OTEL_SDK_DISABLED: 'TRUE' }, { traces: null, metrics: null }],
  [
    'endpoint: "http://a"',
    { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    { traces: null, problems: [expect.stringContaining('4318')] },
  ],
  [
    '',
    { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.25' },
    { sampling: { ratio: 0.25, perSecond: 100 } },
  ],
  ['sampleRatio: 10%', { OTEL_TRACES_SAMPLER: 'always_off' }, { sampling: { ratio: 0.1 } }],
  [
    '',
    { OTEL_METRIC_EXPORT_INTERVAL: 'soon' },
    { metricIntervalMs: 60_000, problems: [expect.stringContaining('INTERVAL')] },
  ],
])('settings from {%s} and %j', ([yaml, environment, wanted]) => {
  expect(settingsOf(configOf(yaml), environment)).toMatchObject(wanted);
});

test('the configuration refuses credentials in the endpoint, without repeating them', () => {
  expect(() => configOf('endpoint: "https://me:sesame@c"')).toThrow(
    /^(?![^]*sesame)[^]*OTEL_EXPORTER_OTLP_HEADERS/,
  );
});
