/** As much of Kubernetes as the chart relies on: controllers, probes, volumes, Services and helm's hooks. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { until } from '../support/peer.ts';
import { assembleImage, Container, project, type Sandbox } from './container.fixture.ts';
import { httpGet, Network } from './network.fixture.ts';

const API_ADDRESS = '10.96.0.80';
const GRACE_MS = 30_000;

interface Pod extends Sandbox {
  workload: string;
  template: any;
  address: string;
  container?: Container;
  ready?: boolean;
}

const hookOf = (object: any): string => object.metadata.annotations?.['helm.sh/hook'] ?? '';
const portOf = (pod: Pod, name: string): number =>
  pod.spec.containers[0].ports.find((port) => port.name === name).containerPort;

export class Cluster implements AsyncDisposable {
  readonly network = new Network();
  pods: Pod[] = [];
  /** Every pod that has run, for its log. */
  readonly history: Pod[] = [];
  readonly #folder = mkdtempSync(join(tmpdir(), 'mirrorball-cluster-'));
  readonly #nodes: readonly { name: string; address: string }[];
  #objects: any[] = [];
  #secret: any;

  constructor(nodes: readonly { name: string; address: string }[], natsServer: string) {
    this.#nodes = nodes;
    assembleImage(join(this.#folder, 'image'), natsServer);
    for (const file of ['hosts', 'node-hosts']) writeFileSync(join(this.#folder, file), '');
  }

  /** `helm upgrade --install --wait`. Workloads roll side by side. Running pods see new files only with `syncVolumes`. */
  async apply(objects: any[]): Promise<void> {
    const upgrading = this.#objects.length > 0;
    // With a cluster to look in, the chart keeps the Secret that it made.
    this.#secret ??= objects.find(({ kind }) => kind === 'Secret');
    if (upgrading) await this.runHooks('pre-upgrade', objects);
    this.#objects = objects.filter((object) => !hookOf(object));
    const workloads = this.#objects.filter(({ kind }) => kind === 'Deployment' || kind === 'StatefulSet');
    const outcomes = await Promise.allSettled(workloads.map((workload) => this.#roll(workload)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  syncVolumes(): void {
    for (const pod of this.pods) this.#project(pod, this.#objects);
  }

  /** Returns what they printed, and throws if one fails. */
  async runHooks(event: string, objects: any[]): Promise<string> {
    let output = '';
    for (const hook of objects.filter((object) => hookOf(object).includes(event) && object.spec)) {
      const pod = this.#sandbox(hook.metadata.name, hook.spec.template ?? hook, objects);
      for (const spec of [...(pod.spec.initContainers ?? []), ...pod.spec.containers]) {
        const { process } = (pod.container = new Container(pod, spec));
        await until(() => expect(() => process.assertRunning()).toThrow(), 150_000);
        expect(() => process.assertRunning(), process.output).toThrow('exited with code 0');
        output += process.output;
      }
    }
    return output;
  }

  async get(path: string): Promise<any> {
    const from = this.network.host(this.#nodes[0]!.address);
    return JSON.parse(await httpGet(from, `http://${API_ADDRESS}:8179${path}`));
  }

  /** Rejects unless every pod is running and passes its probes. */
  async probeAll(): Promise<void> {
    for (const pod of this.pods) {
      pod.container!.process.assertRunning();
      for (const kind of ['livenessProbe', 'readinessProbe']) await this.#probe(pod, kind);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const { container } of this.history) if (container?.running) await container.process.stop(0);
    await this.network[Symbol.asyncDispose]();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #roll({ kind, metadata: { name }, spec }: any): Promise<void> {
    const own = (): Pod[] => this.pods.filter(({ workload }) => workload === name);
    const add = async (podName?: string): Promise<void> => {
      await this.#start(this.#sandbox(name, spec.template, this.#objects, podName));
      await sleep(1000 * spec.minReadySeconds);
    };
    const missing = Array.from({ length: spec.replicas }, (_, n) => `${name}-${n}`).slice(own().length);
    const surplus = own().slice(spec.replicas);
    await Promise.all([
      ...missing.map((podName) => add(kind === 'StatefulSet' ? podName : undefined)),
      ...surplus.map((pod) => this.#stop(pod)),
    ]);
    const surge = spec.strategy?.rollingUpdate.maxSurge > 0;
    for (const old of own().filter(({ template }) => !isDeepStrictEqual(template, spec.template))) {
      if (surge) await add();
      await this.#stop(old);
      if (!surge) await add(kind === 'StatefulSet' ? old.name : undefined);
    }
  }

  #sandbox(workload: string, template: any, objects: any[], stableName?: string): Pod {
    const serial = this.history.length + 1;
    const { spec } = template;
    const name = stableName ?? `${workload}-x${serial}`;
    const node = spec.hostNetwork && this.#schedule(spec);
    const address = node ? node.address : `10.244.0.${serial}`;
    const network = this.network.host(address);
    for (const sysctl of spec.securityContext.sysctls ?? [])
      network.run(['sysctl', `${sysctl.name}=${sysctl.value}`]);
    const pod: Pod = {
      name,
      workload,
      template,
      spec,
      address,
      network,
      hostname: node ? node.name : name,
      folder: join(this.#folder, String(serial)),
      image: join(this.#folder, 'image'),
      hosts: join(this.#folder, spec.dnsPolicy === 'Default' ? 'node-hosts' : 'hosts'),
      serviceVariables: { RR_MIRRORBALL_API_SERVICE_HOST: API_ADDRESS },
      secret: (secretName, key) => {
        expect(secretName).toBe(this.#secret.metadata.name);
        return atob(this.#secret.data[key]);
      },
    };
    this.history.push(pod);
    this.#project(pod, objects);
    return pod;
  }

  /** On the host network, each port can be taken once on a node. */
  #schedule(spec: any): { name: string; address: string } {
    const ports = (of: any): number[] => (of.containers[0].ports ?? []).map((port) => port.containerPort);
    const terms =
      spec.affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution.nodeSelectorTerms;
    const node = this.#nodes.find(
      ({ name, address }) =>
        (terms?.some((term) => term.matchFields[0].values.includes(name)) ?? true) &&
        !this.pods.some(
          (pod) => pod.address === address && ports(pod.spec).some((p) => ports(spec).includes(p)),
        ),
    );
    if (!node) throw new Error(`No node has the ports ${ports(spec).join()} free.`);
    return node;
  }

  #project(pod: Pod, objects: any[]): void {
    for (const { name, configMap, secret } of pod.spec.volumes ?? []) {
      const files = configMap
        ? objects.find(({ kind, metadata }) => kind === 'ConfigMap' && metadata.name === configMap.name).data
        : Object.fromEntries(secret.items.map(({ key, path }) => [path, pod.secret(secret.secretName, key)]));
      project(join(pod.folder, name), files, secret?.defaultMode ?? 0o644, pod.spec.securityContext.fsGroup);
    }
  }

  async #start(pod: Pod): Promise<void> {
    this.pods.push(pod);
    this.#publish();
    const [container] = pod.spec.containers;
    pod.container = new Container(pod, container);
    for (const kind of ['startupProbe', 'readinessProbe'].filter((probe) => container[probe]))
      await pod.container.process.waitUntil(() => sleep(250).then(() => this.#probe(pod, kind)));
    pod.ready = true;
    this.#publish();
  }

  async #stop(pod: Pod): Promise<void> {
    pod.container!.process.assertRunning();
    pod.ready = false;
    this.#publish();
    await pod.container!.stop(GRACE_MS);
    this.pods = this.pods.filter((other) => other !== pod);
  }

  async #probe(pod: Pod, kind: string): Promise<boolean> {
    const { httpGet: probe, timeoutSeconds = 1 } = pod.spec.containers[0][kind];
    const url = `http://${probe.host ?? pod.address}:${portOf(pod, probe.port)}${probe.path}`;
    // A node runs one pod's probes, not a machine's worth of tests.
    await httpGet(pod.spec.hostNetwork ? pod.network : this.network.fabric, url, 5 * timeoutSeconds);
    return true;
  }

  /** Names for the pods of headless Services, and ready backends for the others. */
  #publish(): void {
    const services = this.#objects.filter(({ kind }) => kind === 'Service');
    const selected = ({ spec }: any): Pod[] =>
      this.pods.filter(
        ({ ready, template }) =>
          (ready || spec.publishNotReadyAddresses) &&
          Object.entries(spec.selector).every(([key, value]) => template.metadata.labels[key] === value),
      );
    const names = services
      .filter(({ spec }) => spec.clusterIP === 'None')
      .flatMap((service) =>
        selected(service).map(
          (pod) => `${pod.address} ${pod.name}.${service.metadata.name}.${service.metadata.namespace}.svc\n`,
        ),
      );
    writeFileSync(join(this.#folder, 'hosts'), names.join(''));
    this.network.serve(
      services
        .filter(({ spec }) => spec.clusterIP !== 'None')
        .map((service) => {
          const [{ port, targetPort }] = service.spec.ports;
          const backends = selected(service).map((pod): [string, number] => [
            pod.address,
            portOf(pod, targetPort),
          ]);
          return { address: service.spec.clusterIP ?? API_ADDRESS, port, backends };
        }),
      this.#nodes.map(({ address }) => address),
    );
  }
}
