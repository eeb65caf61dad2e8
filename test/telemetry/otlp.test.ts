import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { preciseNow } from '../../shared/telemetry/clock.ts';
import { Collector, MAX_QUEUED_SPANS } from '../../shared/telemetry/otlp.ts';
import { Tracer } from '../../shared/telemetry/tracer.ts';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';
import { startCollector } from './collector.fixture.ts';
import {
  bgp,
  clients,
  expectConnected,
  REFLECTOR_METRICS,
  scrape,
  total,
  traceOf,
  whileFrozen,
} from './router.fixture.ts';

afterEach(() => vi.unstubAllEnvs());

test('a collector gets one connected trace across processes, as long as the change took on the wire', async () => {
  using collector = await startCollector();
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', collector.url);
  vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'x-key=open%20sesame');
  vi.stubEnv('OTEL_SERVICE_NAME', 'reflector');
  vi.stubEnv('OTEL_METRIC_EXPORT_INTERVAL', '1000');
  await using router = await startRouter({ bgp });
  const [a, b] = await clients(router, 2);
  await b.hearsEndOfRib();
  await traceOf(router, 'peer up', { peer: b.address });

  // A stopped partition makes the time long against a loaded machine's noise.
  const heard = once(b.socket, 'data').then(preciseNow);
  const sentMs = await whileFrozen(router, async () => {
    const now = preciseNow();
    a.announce('10.1.0.0/16');
    return sleep(1500, now);
  });
  await b.hears('10.1.0.0/16');
  const wireMs = (await heard) - sentMs;

  const root = await until(() => {
    const roots = collector.spans().filter(({ attributes }) => attributes.prefix === '10.1.0.0/16');
    expect(roots).toHaveLength(1);
    return roots[0];
  });
  const spans = collector.spans().filter(({ traceId }) => traceId === root.traceId);
  expectConnected(spans);
  expect(spans.map(({ name, resource }) => `${resource['mirrorball.role']} ${name}`).sort()).toEqual(
    [
      'edge update',
      'edge receive',
      'edge import policy',
      'rib bus',
      'rib decision',
      'edge bus',
      'edge export',
      'edge write',
    ].sort(),
  );
  expect(new Set(spans.map(({ resource }) => resource['process.pid'])).size).toBe(2);
  expect(root).toMatchObject({
    attributes: { peer: a.address, 'peer.slowest': b.address },
    resource: { 'service.name': 'reflector' },
  });
  expect(Math.abs((root.endMs - root.startMs) / wireMs - 1)).toBeLessThan(0.2);
  const longest = spans
    .filter((span) => span !== root && span.parentId)
    .sort((x, y) => y.endMs - y.startMs - (x.endMs - x.startMs))[0];
  expect(longest).toMatchObject({ name: 'bus', resource: { 'mirrorball.role': 'rib' } });

  await until(() => expect([...collector.metricNames()].sort()).toEqual(REFLECTOR_METRICS));
  expect(collector.requests[0].headers['x-key']).toBe('open sesame');
  expect(router.process.output).not.toContain('sesame');
});

test('a collector that never answers holds up neither routes nor the exit', async () => {
  using collector = await startCollector({ answers: false });
  await using router = await startRouter({
    bgp,
    telemetry: { endpoint: collector.url, protocol: 'http/json' },
  });
  const [a, b] = await clients(router, 2);
  await until(() =>
    expect(collector.requests.some(({ body }) => body.includes('"name":"peer up"'))).toBe(true),
  );
  a.announce('10.1.0.0/16');
  await b.hears('10.1.0.0/16');
  expect(total(await scrape(router), 'mirrorball_convergence_seconds_count')).toBe(1);
  // The exporter waits 10 s for an answer, and this kills the router after 5.
  await router.process.stop(5000);
  expect(() => router.process.assertRunning()).toThrow('exited with code 0');
});

test('spans beyond the queue are dropped and counted', async () => {
  using silent = await startCollector({ answers: false });
  const tracer = new Tracer(
    { actor: 'edge', role: 'edge', host: 'here', pid: 1 },
    { ratio: 1, perSecond: 1 },
  );
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const collector = new Collector(
    { traces: { url: silent.url }, metrics: null },
    tracer.place,
    () => [],
    log,
  );
  for (let n = 0; n < MAX_QUEUED_SPANS + 10; n++) collector.add(tracer.start('update').end());
  expect(collector.droppedSpans).toBe(10);
  await collector.close();
});

test('a setting that the SDK ignores, and spans that the collector rejects, are logged', async () => {
  const partialSuccess = { rejectedSpans: 1, errorMessage: 'over quota' };
  using choosy = await startCollector({ answer: JSON.stringify({ partialSuccess }) });
  vi.stubEnv('OTEL_EXPORTER_OTLP_COMPRESSION', 'zip');
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', 'open sesame');
  const tracer = new Tracer(
    { actor: 'edge', role: 'edge', host: 'here', pid: 1 },
    { ratio: 1, perSecond: 1 },
  );
  const reasons = [];
  const log = { warn: (_, { reason }) => reasons.push(reason) };
  const settings = { traces: { url: choosy.url, json: true }, metrics: null };
  const collector = new Collector(settings, tracer.place, () => [], log);
  collector.add(tracer.start('update').end());
  await until(() => expect(reasons.join()).toMatch(/COMPRESSION is invalid.*over quota/));
  expect(reasons.join()).not.toContain('sesame');
  await collector.close();
});
