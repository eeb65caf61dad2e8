/** The built command (`npm run build`), started as a user starts it. */
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, stringify } from 'yaml';
import { Background } from '../../loadtest/routers/background.ts';
import type { ActorView } from '../../shared/bus/views.ts';
import type { Command, Namespace } from '../../shared/linux/namespace.ts';
import { type Endpoint, formatEndpoint, parseEndpoint } from '../../shared/net/address.ts';
import { freeEndpoints } from '../../shared/net/free-endpoints.ts';
import { Peer, type PeerOptions } from './peer.ts';

const MIRRORBALL = fileURLToPath(new URL('../../dist/mirrorball.js', import.meta.url));
const STOP_GRACE_MS = 10_000;
const FETCH = `fetch(...JSON.parse(process.argv[1])).then(async (answer) =>
  console.log(JSON.stringify([await answer.text(), { status: answer.status }])))`;

/** YAML, or the same as an object. */
export type Configuration = string | object;

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export class Router implements AsyncDisposable {
  /** Where it accepts sessions, and its API's `HOST:PORT`. */
  bgp!: Endpoint;
  api!: string;
  process!: Background;
  readonly folder = mkdtempSync(join(tmpdir(), 'mirrorball-router-'));
  readonly file = join(this.folder, 'router.yaml');
  readonly #namespace: Namespace | undefined;
  readonly #free: readonly string[];
  readonly #peers: Peer[] = [];

  constructor(free: readonly Endpoint[], namespace: Namespace | undefined) {
    this.#free = free.map(formatEndpoint);
    this.#namespace = namespace;
  }

  /** Writes the file. It fills in `router` (10.0.0.1, AS 65000), `api.listen` and `bgp.listen` where they are absent. */
  configure(configuration: Configuration): void {
    const given = typeof configuration === 'string' ? parse(configuration, { merge: true }) : configuration;
    const settings = {
      ...given,
      router: { id: '10.0.0.1', asn: 65_000, ...given?.router },
      api: { listen: this.#free[0], ...given?.api },
      bgp: { listen: this.#free[1], ...given?.bgp },
    };
    this.api = settings.api.listen;
    this.bgp = parseEndpoint([settings.bgp.listen].flat()[0] ?? '', 179)!;
    writeFileSync(this.file, stringify(settings));
  }

  /** Resolves once the router is ready. After `process.stop`, it starts the router again on the same ports. */
  async start(probe = '/readyz/router', ...flags: readonly string[]): Promise<void> {
    this.process = new Background(
      'mirrorball',
      this.#node(MIRRORBALL, 'run', '--config', this.file, ...flags),
    );
    await this.process.waitUntil(async () => (await this.fetch(probe)).ok);
  }

  /** An established peer, which is closed when the router stops. */
  async peer(options: PeerOptions): Promise<Peer> {
    const peer = await Peer.connect(this.bgp, { namespace: this.#namespace, ...options });
    this.#peers.push(peer);
    return peer;
  }

  /** Runs a command with `--api` added, such as `cli('show', 'peers')`. */
  cli(...words: readonly string[]): Promise<Outcome> {
    return run(this.#node(MIRRORBALL, ...words, '--api', this.api));
  }

  async fetch(path: string, init: RequestInit = {}): Promise<Response> {
    const url = `http://${this.api}${path}`;
    if (!this.#namespace) return fetch(url, init);
    const { stdout } = await run(this.#node('-e', FETCH, JSON.stringify([url, init])));
    return new Response(...JSON.parse(stdout));
  }

  /** The JSON at a path of the API. */
  async get(path: string) {
    const answer = await this.fetch(path);
    if (!answer.ok) throw new Error(`${path}: ${answer.status} ${await answer.text()}`);
    return answer.json();
  }

  /** With their process ids. */
  async actors(): Promise<ActorView[]> {
    return (await this.get('/v1/actors')).actors;
  }

  /** The latest log lines of all actors. */
  get logs(): Record<string, unknown>[] {
    return (this.process.output.match(/^\{"time".*\}$/gm) ?? []).map((line) => JSON.parse(line));
  }

  async stop(): Promise<void> {
    for (const peer of this.#peers) peer.close();
    await this.process.stop(STOP_GRACE_MS);
    rmSync(this.folder, { recursive: true, force: true });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #node(...words: readonly string[]): Command {
    const command: Command = [process.execPath, ...words];
    return this.#namespace?.wrap(command) ?? command;
  }
}

function run([program, ...words]: Command): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(program, words, { maxBuffer: 1 << 28 }, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
  });
}

/** A router that defers selection is not ready before its peers are back: give it the probe `/readyz`. */
export async function startRouter(
  configuration: Configuration,
  namespace?: Namespace,
  probe?: string,
): Promise<Router> {
  const router = new Router((await freeEndpoints(['127.0.0.1', '127.0.0.1']))!, namespace);
  router.configure(configuration);
  try {
    await router.start(probe);
    return router;
  } catch (error) {
    await router.stop();
    throw error;
  }
}
