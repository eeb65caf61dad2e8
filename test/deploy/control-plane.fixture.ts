/** A real API server, controller manager and scheduler, in a network namespace. No kubelet: nothing starts a pod. */
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Background } from '../../loadtest/routers/background.ts';
import { type Command, Namespace } from '../../shared/linux/namespace.ts';
import { PROGRAMS } from './tools.fixture.ts';

// The node lifecycle controller is left out, since it would evict the pods of nodes that never report.
const CONTROLLERS = 'deployment,replicaset,statefulset,job,disruption,serviceaccount';

export class ControlPlane implements AsyncDisposable {
  readonly #namespace = new Namespace('kubernetes');
  readonly #folder = mkdtempSync(join(tmpdir(), 'mirrorball-kubernetes-'));
  readonly #kubeconfig: string;
  readonly #token = randomUUID();

  constructor() {
    this.#kubeconfig = this.#file(
      'kubeconfig',
      JSON.stringify({
        clusters: [
          { name: 'c', cluster: { server: 'https://127.0.0.1:6443', 'insecure-skip-tls-verify': true } },
        ],
        users: [{ name: 'u', user: { token: this.#token } }],
        contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
        'current-context': 'x',
      }),
    );
  }

  async start(): Promise<void> {
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const key = this.#file('key', privateKey.export({ type: 'sec1', format: 'pem' }).toString());
    this.#launch('etcd', `--data-dir=${this.#folder}/etcd`, '--listen-peer-urls=http://127.0.0.1:2380');
    const server = this.#launch(
      'kube-apiserver',
      '--etcd-servers=http://127.0.0.1:2379',
      `--cert-dir=${this.#folder}`,
      `--token-auth-file=${this.#file('tokens', `${this.#token},admin,admin,system:masters`)}`,
      `--service-account-key-file=${key}`,
      `--service-account-signing-key-file=${key}`,
      '--service-account-issuer=test',
      '--service-cluster-ip-range=10.96.0.0/16',
      '--advertise-address=192.0.2.1',
    );
    await server.waitUntil(() => this.kubectl(['get', '--raw', '/readyz']) === 'ok');
    const client = [`--kubeconfig=${this.#kubeconfig}`, '--leader-elect=false', '--secure-port=0'];
    this.#launch('kube-controller-manager', ...client, `--controllers=${CONTROLLERS}`);
    this.#launch('kube-scheduler', ...client);
  }

  kubectl(words: string[], input?: object): string {
    const command = this.#client('kubectl', `--cache-dir=${this.#folder}/cache`, ...words);
    return this.#namespace.run(command, JSON.stringify(input));
  }

  helm(words: string[], values: object = {}): string {
    return this.#namespace.run(this.#client('helm', ...words), JSON.stringify(values));
  }

  list(kind: string, namespace: string): any[] {
    return JSON.parse(this.kubectl(['get', kind, '--namespace', namespace, '--output=json'])).items;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#namespace.remove();
    rmSync(this.#folder, { recursive: true });
  }

  #client(name: string, ...words: string[]): Command {
    return [join(PROGRAMS, name), `--kubeconfig=${this.#kubeconfig}`, ...words];
  }

  #launch(name: string, ...flags: string[]): Background {
    return new Background(name, this.#namespace.wrap([join(PROGRAMS, name), ...flags]));
  }

  #file(name: string, text: string): string {
    writeFileSync(join(this.#folder, name), text, { mode: 0o600 });
    return join(this.#folder, name);
  }
}
