/** Mirrorball itself, started as its users start it: `run`, and `run --role edge` for each further edge. */
import { type ChildProcess, execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import { terminate } from '../../shared/actor/terminate.ts';
import type { ActorView } from '../../shared/bus/views.ts';
import { parseConfig } from '../../shared/config/load.ts';
import { merged, type Settings } from '../../shared/config/overlay.ts';
import { type Command, type Namespace, signalProcess } from '../../shared/linux/namespace.ts';
import { EmbeddedServer } from '../../shared/nats-server/embedded.ts';
import { locateNatsServer } from '../../shared/nats-server/locate.ts';
import { type Endpoint, formatEndpoint } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { createLogger } from '../../shared/telemetry/log.ts';
import { Background } from '../routers/background.ts';
import { LIMITS, type Scenario, type Victim } from '../scenario/model.ts';
import { processTree, type Root } from '../trial/usage.ts';
import type { Site } from './site.ts';
import { DEFAULT_ASN, type Target } from './target.ts';

export interface ClusterOptions {
  /** The command that runs this program. */
  readonly mirrorball: Command;
  readonly scenario: Pick<Scenario, 'families' | 'addPath'>;
  readonly partitions: number | undefined;
  readonly edges: number;
  /** Laid over the generated configuration. */
  readonly settings: Settings;
}

const STOP_GRACE_MS = 10_000;
const SHOW_TIMEOUT_MS = 30_000;

export class Cluster implements Target {
  readonly name = 'mirrorball';
  readonly sources: readonly string[];
  readonly peersNamespace: Namespace | undefined;
  asn = DEFAULT_ASN;
  endpoints: readonly Endpoint[] = [];
  api = '';
  readonly #site: Site;
  readonly #options: ClusterOptions;
  readonly #folder = mkdtempSync(join(tmpdir(), 'mirrorball-cluster-'));
  readonly #programs: Background[] = [];
  /** Only with several edges; otherwise the supervisor has its own. */
  #bus: { readonly server: EmbeddedServer; process: ChildProcess } | undefined;
  readonly #kills: Record<Victim, number> = { rib: 0, api: 0, nats: 0 };

  constructor(site: Site, options: ClusterOptions) {
    this.#site = site;
    this.#options = options;
    this.sources = site.sources;
    this.peersNamespace = site.peersNamespace;
  }

  /** Resolves once every edge runs and every partition serves. */
  async start(signal: AbortSignal): Promise<void> {
    const { hosts, routerNamespace } = this.#site;
    const { edges } = this.#options;
    const wanted = ['127.0.0.1', ...Array.from({ length: edges }, () => hosts).flat()];
    // In a new namespace every port is free.
    const free = routerNamespace
      ? wanted.map((host, n) => ({ host, port: 178 + n }))
      : await freeEndpoints(wanted);
    if (!free) throw new Error(`Cannot listen on ${hosts.join(' and ')}.`);
    [this.api, this.endpoints] = [formatEndpoint(free[0]!), free.slice(1)];
    if (edges > 1) await this.#startBus();
    const { router, rib } = parseConfig(this.#configOf(0), 'the generated configuration');
    this.asn = router.asn;
    for (let edge = 0; edge < edges; edge++) {
      const [name, file] = [
        edge === 0 ? 'supervisor' : `edge.${edge + 1}`,
        join(this.#folder, `${edge}.yaml`),
      ];
      writeFileSync(file, this.#configOf(edge));
      const role = edge > 0 ? ['--role', 'edge', '--name', name] : edges > 1 ? ['--name', 'local'] : [];
      this.#programs.push(new Background(name, this.#command('run', '--config', file, ...role)));
    }
    await this.#programs[0]!.waitUntil(async () => {
      const actors = await this.actors();
      const serving = actors.filter(({ state }) => state === 'serving').length;
      return serving === rib.partitions && actors.filter(({ role }) => role === 'edge').length >= edges;
    }, signal);
  }

  async actors(): Promise<ActorView[]> {
    const [program, ...words] = this.#command('show', 'actors', '--json', '--api', this.api);
    const { stdout } = await promisify(execFile)(program, words, { timeout: SHOW_TIMEOUT_MS });
    return JSON.parse(stdout) as ActorView[];
  }

  roots(): Root[] {
    const all = [...this.#programs, { name: 'nats-server', pid: this.#bus?.process.pid }];
    return all.flatMap(({ name, pid }) => (pid === undefined ? [] : { name, pid }));
  }

  assertRunning(): void {
    for (const program of this.#programs) program.assertRunning();
  }

  kill(victim: Victim): string | null {
    const candidates = processTree(this.roots()).filter(({ name }) => name.startsWith(victim));
    candidates.sort((a, b) => a.name.localeCompare(b.name));
    const chosen = candidates[this.#kills[victim] % candidates.length];
    if (!chosen || !signalProcess(chosen.pid, 'SIGKILL')) return null;
    this.#kills[victim]++;
    const bus = this.#bus;
    if (bus?.process.pid === chosen.pid) bus.process.once('exit', () => this.#restartBus());
    return chosen.name;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#programs.map((program) => program.stop(STOP_GRACE_MS)));
    const bus = this.#bus;
    this.#bus = undefined;
    if (bus) await terminate(bus.process, STOP_GRACE_MS);
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #command(...words: string[]): Command {
    const command: Command = [...this.#options.mirrorball, ...words];
    return this.#site.routerNamespace?.wrap(command) ?? command;
  }

  async #startBus(): Promise<void> {
    const log = createLogger('nats', 'info');
    const server = new EmbeddedServer(await locateNatsServer(null, log.info), log);
    const { process, started } = server.start();
    this.#bus = { server, process };
    await started;
  }

  #restartBus(): void {
    if (!this.#bus) return;
    const { process, started } = this.#bus.server.start();
    this.#bus.process = process;
    started.catch((error: Error) => createLogger('nats', 'error').error(error.message));
  }

  #configOf(edge: number): string {
    const { hosts, accept } = this.#site;
    const { scenario, partitions, settings } = this.#options;
    const nats = this.#bus?.server.config;
    const clients = {
      accept,
      maxPeers: LIMITS.peers,
      families: scenario.families,
      reflectorClient: true,
      ...(scenario.addPath && { addPath: { send: 'all' } }),
    };
    const defaults = { router: { id: '10.0.0.1', asn: DEFAULT_ASN }, bgp: { groups: { clients } } };
    const fixed = {
      api: { listen: this.api },
      bgp: {
        listen: this.endpoints.slice(edge * hosts.length, (edge + 1) * hosts.length).map(formatEndpoint),
      },
      ...(partitions !== undefined && { rib: { partitions } }),
      ...(nats && { nats: { servers: nats.servers, token: nats.token } }),
    };
    return stringify(merged(merged(defaults, settings), fixed));
  }
}
