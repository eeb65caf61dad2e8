/** Real `helm install` and `upgrade`, judged by Kubernetes' own validation, admission, controllers and scheduler. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { ControlPlane } from './control-plane.fixture.ts';
import { CHART, EXAMPLES, find, render, whyNoTools } from './tools.fixture.ts';

const obstacle = whyNoTools ?? whyNoNamespaces();
const NODES = ['node-1', 'node-2', 'node-3'];
const NOT_READY = 'node.kubernetes.io/not-ready';
let plane: ControlPlane;

const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 60_000, interval: 300 });
const create = (...items: object[]) =>
  plane.kubectl(['create', '--filename=-'], { apiVersion: 'v1', kind: 'List', items });
const roleOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];

function release(namespace: string, values: object = {}, example?: string) {
  const files = example ? ['--values', join(EXAMPLES, example, 'values.yaml')] : [];
  const words = ['upgrade', '--install', '--no-hooks', 'rr', CHART, '--namespace', namespace];
  plane.helm([...words, ...files, '--values', '-'], values);
}

function createNamespace(name: string, standard: string) {
  const labels = { 'pod-security.kubernetes.io/enforce': standard };
  create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
}

/** Waits until each role has so many pods, all on different nodes. */
function placed(namespace: string, counts: Record<string, number>) {
  return eventually(() => {
    const pods = plane.list('pods', namespace);
    for (const [role, count] of Object.entries(counts)) {
      const nodes = pods.filter((pod) => roleOf(pod) === role).map(({ spec }) => spec.nodeName);
      expect(nodes, role).toHaveLength(count);
      expect(new Set(nodes.filter(Boolean)).size, role).toBe(count);
    }
    return pods;
  });
}

beforeEach(({ skip }) => skip(obstacle !== null, obstacle!));
afterAll(() => plane?.[Symbol.asyncDispose]());
beforeAll(async () => {
  if (obstacle !== null) return;
  plane = new ControlPlane();
  await plane.start();
  const room = { cpu: '64', memory: '256Gi', pods: '110' };
  create(
    ...NODES.map((name) => ({
      apiVersion: 'v1',
      kind: 'Node',
      metadata: {
        name,
        labels: { 'kubernetes.io/hostname': name },
      },
      status: { capacity: room, allocatable: room },
    })),
  );
});

test('on the host network, pods are placed on nodes whose own network is not ready', async () => {
  expect(plane.list('nodes', 'default').map(({ spec }) => spec.taints[0].key)).toEqual(
    NODES.map(() => NOT_READY),
  );
  createNamespace('calico', 'privileged');
  release('calico', {}, 'calico');
  await placed('calico', { edge: 2, rib: 3, api: 2, nats: 3 });
  plane.helm(['uninstall', 'rr', '--namespace', 'calico']);
});

test('a restricted namespace admits every pod, and upgrades keep the passwords and the edges', async () => {
  plane.kubectl(['taint', 'nodes', '--all', `${NOT_READY}-`]);
  createNamespace('routing', 'restricted');
  release('routing');
  const pods = await placed('routing', { edge: 2, rib: 3, api: 2, nats: 3 });
  const edges = (all) => all.filter((pod) => roleOf(pod) === 'edge').map(({ metadata }) => metadata.uid);
  const passwords = () => plane.list('secrets', 'routing').find(({ type }) => type === 'Opaque').data;
  const generated = passwords();

  // Hooks wait for a kubelet, so their pods are only offered for admission.
  const [job, helmTest] = [find(render(), 'Job', '-upgrade'), find(render(), 'Pod', '-test')];
  for (const spec of [job.spec.template.spec, helmTest.spec])
    plane.kubectl(['create', '--dry-run=server', '--namespace=routing', '--filename=-'], {
      ...helmTest,
      spec,
    });

  const config = { rib: { partitions: 1 }, bgp: { groups: { nodes: { import: 'reject' } } } };
  release('routing', { config });
  expect(edges(await placed('routing', { edge: 2 }))).toEqual(edges(pods));
  expect(find(plane.list('deployments', 'routing'), 'Deployment', '-rib').spec.replicas).toBe(2);
  expect(passwords()).toEqual(generated);
});

test('turning autoscaling on, and upgrading under it, removes no edge', () => {
  createNamespace('scaled', 'restricted');
  const replicas = () => find(plane.list('deployments', 'scaled'), 'Deployment', '-edge').spec.replicas;
  const edge = { autoscaling: { enabled: true } };
  release('scaled', { edge: { replicas: 3 } });
  release('scaled', { edge });
  expect(replicas()).toBe(3);
  plane.kubectl(['scale', 'deployment/rr-mirrorball-edge', '--replicas=5', '--namespace=scaled']);
  release('scaled', { edge });
  expect(replicas()).toBe(5);
  release('scaled', { edge: { replicas: 5 } });
  expect(replicas()).toBe(5);
});

test.each(readdirSync(EXAMPLES))('the API server accepts the example %s', (example) => {
  // A ServiceMonitor's definition belongs to the Prometheus operator.
  const items = render({ serviceMonitor: { enabled: false } }, example);
  const words = ['apply', '--dry-run=server', '--validate=strict', '--output=name', '--filename=-'];
  for (const { metadata } of items) delete metadata.namespace;
  const accepted = plane.kubectl(words, { apiVersion: 'v1', kind: 'List', items });
  expect(accepted.trim().split('\n')).toHaveLength(items.length);
});
