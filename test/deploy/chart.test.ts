import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../shared/config/load.ts';
import { runCommand } from '../../shared/linux/namespace.ts';
import { checkFields, checkValues } from './schemas.fixture.ts';
import { CHART, EXAMPLES, find, HELM, parseObjects, render, ROOT, whyNoTools } from './tools.fixture.ts';

const examples = readdirSync(EXAMPLES);
const EVERY_OPTION = {
  listenAddress: '::',
  imagePullSecrets: [{ name: 'registry' }],
  env: [{ name: 'OTEL_SERVICE_NAME', value: 'true' }],
  secrets: ['md5'],
  service: { externalIPs: ['192.0.2.9'], annotations: { a: '1' }, ipFamilyPolicy: 'PreferDualStack' },
  edge: {
    port: 1179,
    nodeSelector: { a: 'yes' },
    tolerations: [{ operator: 'Exists' }],
    podAnnotations: { a: '1' },
  },
  networkPolicy: { apiFrom: [], metricsFrom: [] },
  config: { api: { hosts: 'rr.example.net' } },
};

const routerFile = (objects: any[]): string => find(objects, 'ConfigMap', '-config').data['router.yaml'];
const templates = (objects: any[]) =>
  Object.fromEntries(
    objects
      .filter(({ kind }) => kind === 'Deployment' || kind === 'StatefulSet')
      .map(({ metadata, spec }) => [metadata.name.split('-').at(-1), spec.template]),
  );

beforeEach(({ skip }) => skip(whyNoTools !== null, whyNoTools!));

test('helm lints the chart, which has the version of the package', () => {
  runCommand([HELM, 'lint', '--strict', CHART]);
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(parse(readFileSync(join(CHART, 'Chart.yaml'), 'utf8')).appVersion).toBe(version);
});

test('the defaults, every option and every example give valid objects and a valid router', async () => {
  const releases = [render(), render(EVERY_OPTION), ...examples.map((example) => render({}, example))];
  await checkValues(releases.flat());
  checkFields(releases.flat());
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-chart-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const objects of releases) {
    writeFileSync(join(folder, 'router.yaml'), routerFile(objects));
    const { rib } = await loadConfig(join(folder, 'router.yaml'));
    expect(find(objects, 'Deployment', '-rib').spec.replicas).toBe(rib.partitions + 1);
  }
});

test('those checks notice a wrong type and a misspelt field', async () => {
  const [mistyped, misspelt] = [0, 1].map(() => find(render(), 'Deployment', '-edge'));
  mistyped.spec.replicas = '2';
  misspelt.spec.template.spec.containers[0].readinessProbe.httpGet.paht = '/';
  await expect(checkValues([mistyped])).rejects.toThrow(/replicas/);
  expect(() => checkFields([misspelt])).toThrow(/paht/);
});

test.each([
  [{ edge: { replica: 3 } }, /replica/],
  [{ edge: { replicas: 'two' } }, /edge.replicas/],
  [{ config: { rib: { partitions: 0 } } }, /rib.partitions/],
  [{ hostNetwork: true }, /three nodes in nats.nodes/],
  [{ config: { bgp: { listen: ['0.0.0.0:1'] } } }, /set edge.port/],
  [{ config: { nats: { user: 'a' } } }, /set nats.servers/],
  [{ edge: { autoscaling: { enabled: true, minReplicas: 9 } } }, /above maxReplicas/],
])('refuses %j', (values, message) => {
  expect(() => render(values)).toThrow(message);
});

test.each([
  [{ rib: { partitions: 8 }, bgp: { groups: { nodes: { import: 'reject' } } } }, []],
  [{ api: { protectReads: true } }, ['api']],
  [{ edge: { isolationTime: '60s' } }, ['api', 'edge', 'rib']],
])('the change %j replaces the pods of %j', (config, roles) => {
  const [before, after] = [templates(render()), templates(render({ config }))];
  const changed = Object.keys(after).filter(
    (role) => JSON.stringify(after[role]) !== JSON.stringify(before[role]),
  );
  expect(changed.toSorted()).toEqual(roles);
});

test('a Service that can be reached from outside keeps the source address', () => {
  for (const service of [{ type: 'NodePort' }, { type: 'LoadBalancer' }, { externalIPs: ['192.0.2.9'] }])
    expect(find(render({ service }), 'Service', '-bgp').spec.externalTrafficPolicy).toBe('Local');
  // The API server refuses the field on any other.
  expect(find(render(), 'Service', '-bgp').spec).not.toHaveProperty('externalTrafficPolicy');
});

test('external NATS and an existing Secret leave out the servers and the generated passwords', () => {
  const objects = render({}, 'external-nats');
  expect(
    objects.filter(({ kind, metadata }) => kind === 'Secret' || metadata.name.endsWith('-nats')),
  ).toEqual([]);
  expect(parse(routerFile(objects)).router.asn).toBe(4_200_000_000);
  expect(find(objects, 'Deployment', '-edge').spec).not.toHaveProperty('replicas');
});

test('every release name that Helm allows gives names that a Service may have', () => {
  const names = ['9.east', 'r9-east'].flatMap((release) =>
    render({}, undefined, release).map(({ kind, metadata }) => [kind, metadata.name]),
  );
  expect(new Set(names.map(String)).size).toBe(names.length);
  for (const [, name] of names) expect(name).toMatch(/^[a-z][-a-z0-9]*[a-z0-9]$/);
});

test('the longest release names give short names that differ', () => {
  const names = ['a', 'b'].flatMap((end) =>
    render({}, undefined, end.padStart(53, 'x')).map(({ kind, metadata }) => [kind, metadata.name]),
  );
  expect(new Set(names.map(String)).size).toBe(names.length);
  for (const [kind, name] of names) expect(name.length).toBeLessThanOrEqual(kind === 'StatefulSet' ? 52 : 63);
});

test.each([
  ['calico', ({ peerIP, asNumber }) => [peerIP, asNumber]],
  ['cilium', ({ bgpInstances: [{ peers }] }) => [peers[0].peerAddress, peers[0].peerASN]],
  ['metallb', ({ peerAddress, peerASN }) => [peerAddress, peerASN]],
])("%s's resources name the reflector that its values make", (example, target) => {
  const objects = render({}, example);
  const [peer] = parseObjects(readFileSync(join(EXAMPLES, example, 'peers.yaml'), 'utf8'));
  const { clusterIP } = find(objects, 'Service', '-bgp').spec;
  expect(target(peer.spec)).toEqual([clusterIP, parse(routerFile(objects)).router.asn]);
});
