import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { formatEndpoint } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { METRICS } from '../../shared/telemetry/metrics.ts';
import { until } from '../support/peer.ts';
import { startRouter } from '../support/router.ts';
import { bgp, clients, prefixes, REFLECTOR_METRICS, scrape, total, whileFrozen } from './router.fixture.ts';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const panelQueries = JSON.parse(read('deploy/grafana/dashboard.json')).panels.flatMap(({ targets }) =>
  targets.map(({ expr }) => expr),
);
const alertQueries = parse(read('deploy/prometheus/alerts.yaml')).groups[0].rules.map(({ expr }) => expr);

let router, probes, a, b;

beforeAll(async () => {
  probes = formatEndpoint((await freeEndpoints(['127.0.0.1']))[0]);
  router = await startRouter({ bgp, telemetry: { listen: probes } });
  [a, b] = await clients(router, 2);
  a.announce([...prefixes(500), '2001:db8::/48']);
  await until(() => expect(b.routes.size).toBe(501));
});
afterAll(() => router.stop());

test('the API gives the figures of the whole cluster', async () => {
  const text = await scrape(router);
  expect(total(text, 'mirrorball_sessions', 'established')).toBe(2);
  expect(total(text, 'mirrorball_rib_prefixes', 'ipv4')).toBe(500);
  expect(total(text, 'mirrorball_rib_paths', 'ipv6')).toBe(1);
  for (const stage of ['received', 'accepted', 'sent'])
    expect(total(text, 'mirrorball_peer_paths', stage)).toBe(501);
  expect(total(text, 'mirrorball_update_sent_bytes_total')).toBe(
    [...a.messages, ...b.messages]
      .filter(({ type }) => type === 2)
      .reduce((sum, { body }) => sum + 19 + body.length, 0),
  );
  expect(total(text, 'mirrorball_partitions_serving')).toBe(total(text, 'mirrorball_partitions_wanted'));
  expect(total(text, 'mirrorball_actor_memory_bytes', 'role="nats"')).toBeGreaterThan(0);
});

test('the history adds up to the counters', async () => {
  await until(async () => {
    const text = await scrape(router);
    const { points, stepSeconds } = await router.get('/v1/history');
    const sum = (of) => points.reduce((soFar, point) => soFar + of(point), 0);
    expect(sum((point) => point.updatesPerSecond * stepSeconds)).toBe(
      total(text, 'mirrorball_updates_received_total'),
    );
    expect(sum((point) => point.convergence?.count ?? 0)).toBe(
      total(text, 'mirrorball_convergence_seconds_count'),
    );
    expect(total(text, 'mirrorball_convergence_seconds_count')).toBeGreaterThan(0);
  });
});

test('more peers make no more series', async () => {
  const lines = async () => (await scrape(router)).split('\n').length;
  const before = await lines();
  const more = await clients(router, 100, 10);
  expect(await lines()).toBe(before);
  for (const peer of more) peer.close();
  await until(async () => expect(total(await scrape(router), 'mirrorball_session_flaps_total')).toBe(100));
});

test('the manual, the dashboard and the alerts use the names and labels that are exported', async () => {
  const text = await scrape(router);
  const exported = text.match(/(?<=^# TYPE )\w+/gm).sort();
  const names = Object.keys(METRICS).sort();
  expect(exported).toEqual(REFLECTOR_METRICS);
  expect(
    read('docs/metrics.md')
      .match(/(?<=^\| `)mirrorball_\w+/gm)
      .sort(),
  ).toEqual(names);
  for (const query of [...panelQueries, ...alertQueries]) {
    const series = query
      .match(/mirrorball_\w+/g)
      .map((name) => text.match(new RegExp(`^${name}\\{.*`, 'gm')));
    expect(series, query).not.toContain(null);
    const grouped = [...query.matchAll(/by \((.*?)\)/g)].flatMap(([, list]) =>
      list.split(', ').map((label) => `${label}=`),
    );
    const used = [...grouped, ...(query.match(/\w+="\w+"/g) ?? [])].filter((label) => label !== 'job=');
    for (const label of used) expect(series.join(), query).toContain(label);
  }
});

describe.skipIf(spawnSync('promtool', ['--version']).error)('promtool (needs the package prometheus)', () => {
  function expectAccepted(words, input = '') {
    const { status, stdout, stderr } = spawnSync('promtool', words, { input, encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
  }

  test('accepts the metrics', async () => expectAccepted(['check', 'metrics'], await scrape(router)));

  test('sees every alert fire on its fault, and none without', () => {
    expect(read('test/telemetry/alerts.test.yaml')).toContain(`value: ${alertQueries.length} }`);
    expectAccepted(['test', 'rules', join(import.meta.dirname, 'alerts.test.yaml')]);
  });

  test("parses the dashboard's queries", () => {
    const file = join(router.folder, 'panels.yaml');
    const rules = panelQueries.map((expr, n) => ({
      record: `panel${n}`,
      expr: expr.replaceAll('$__rate_interval', '1m'),
    }));
    writeFileSync(file, stringify({ groups: [{ name: 'panels', rules }] }));
    expectAccepted(['check', 'rules', file]);
  });
});

test('a process answers for itself, and stays ready while partitions hang', async () => {
  const own = await (await fetch(`http://${probes}/metrics`)).text();
  expect(own.match(/^mirrorball_actor_up\{.*/gm)).toEqual([expect.stringContaining('role="supervisor"')]);
  await whileFrozen(router, async () => {
    a.announce('10.9.0.0/16');
    const text = await scrape(router);
    expect(total(text, 'mirrorball_actor_up', 'role="rib"')).toBe(0);
    const statuses = ['/healthz', '/readyz', '/v1/peers'].map(
      async (path) => (await fetch(`http://${probes}${path}`)).status,
    );
    expect(await Promise.all(statuses)).toEqual([200, 200, 404]);
  });
});
