/** Routers spread over namespaces: two edges, each as if on a host of its own, and a three-server NATS cluster. */
import { execFile } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, expect, vi } from 'vitest';
import { Background } from '../../loadtest/routers/background.ts';
import manifest from '../../package.json' with { type: 'json' };
import { link, Namespace, runCommand, signalProcess, whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { locateNatsServer } from '../../shared/nats-server/locate.ts';
import { Peer } from '../support/peer.ts';

const CLONE_NEWNET = 0x40000000;
export const MIRRORBALL = [process.execPath, resolve(manifest.bin.mirrorball)];
export const SERVERS = ['nats.1', 'nats.2', 'nats.3'];
/** Patient and unhurried, since several routers share the machine, and a check may be a connection. */
export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

function whyNoLab() {
  try {
    return whyNoNamespaces() ?? (runCommand(['nft', '--version']) && null);
  } catch {
    return 'cutting the bus needs nftables';
  }
}

let obstacle;
/** The namespace of this process, its peers, and all of a router but its edges. */
export let hub;
let clusters = 0;

/** Moves this process into a namespace of its own for the enclosing suite, so that its peers can reach the edges. */
export function useLab(otherObstacle = null) {
  obstacle = whyNoLab() ?? otherObstacle;
  let leave;
  beforeEach(({ skip }) => skip(obstacle !== null, obstacle));
  beforeAll(async () => {
    if (obstacle) return;
    const setns = (await import('koffi')).default.load(null).func('int setns(int, int)');
    const enter = (descriptor) => {
      if (setns(descriptor, CLONE_NEWNET) !== 0) throw new Error('cannot change network namespace');
      closeSync(descriptor);
    };
    const home = openSync('/proc/self/ns/net');
    hub = new Namespace('hub');
    enter(openSync(`/run/netns/${hub.name}`));
    leave = () => enter(home);
  });
  afterAll(async () => {
    leave?.();
    await hub?.remove();
  });
}

/** Runs `start` before the tests of a suite, unless they are skipped. */
export const beforeLabTests = (start) => beforeAll(() => (obstacle ? undefined : start()));

/** In 10.N.0.0/16: the servers in .0.0/24, the edges at .1.2 and .2.2, and the peers in .9.0/24. */
export class Cluster {
  programs = new Map();
  namespaces = {};
  #number = ++clusters;
  #net = `10.${this.#number}`;
  #folder = mkdtempSync(join(tmpdir(), 'mirrorball-failures-'));
  #binary;
  #servers;

  /** `clients` adds to the peers' group, `servers` gives actors the index of their server, and the rest is configuration. */
  constructor({ clients, bgp, servers = {}, ...settings } = {}) {
    this.#servers = servers;
    const net = this.#net;
    this.api = `127.0.${this.#number}.1:8179`;
    this.edges = { a: { host: `${net}.1.2`, port: 179 }, b: { host: `${net}.2.2`, port: 179 } };
    this.config = {
      router: { id: '192.0.2.1', asn: 65000 },
      api: { listen: this.api },
      nats: { servers: [1, 2, 3].map((n) => `nats://${net}.0.${n}`) },
      bgp: { groups: { clients: { accept: `${net}.9.0/24`, reflectorClient: true, ...clients } }, ...bgp },
      ...settings,
    };
    hub.ip(`route add local ${net}.0.0/24 dev lo`, `route add local ${net}.9.0/24 dev lo`);
    for (const [n, side] of ['a', 'b'].entries()) {
      const namespace = (this.namespaces[side] = new Namespace(side));
      link(
        { namespace, device: 'wire', addresses: [`${net}.${n + 1}.2/24`] },
        { namespace: hub, device: `${side}${this.#number}`, addresses: [`${net}.${n + 1}.1/24`] },
      );
      namespace.ip(`route add default via ${net}.${n + 1}.1`);
    }
  }

  peerAddress(peer) {
    return `${this.#net}.9.${peer + 1}`;
  }

  /** Names are `nats.N`, `edge.SIDE`, `rib.N` and `api`. */
  async start(...names) {
    this.#binary ??= await locateNatsServer(null, console.warn);
    for (const name of names) {
      await this.programs.get(name)?.stop(0);
      const command = name.startsWith('nats') ? this.#server(name) : this.#actor(name);
      this.programs.set(name, new Background(name, command));
    }
  }

  async kill(...names) {
    await Promise.all(names.map((name) => this.programs.get(name).stop(0)));
  }

  signal(name, signal) {
    signalProcess(-this.programs.get(name).pid, signal);
  }

  /** Silently drops `all` traffic of the bus, or one edge's; or resets the `servers`' links. Returns the cure. */
  cutBus(scope) {
    const [hosts, servers] = [this.edges[scope]?.host ?? `${this.#net}.0.0/16`, `${this.#net}.0.0/24`];
    const [table, ports] = [`ip cut${this.#number}`, scope === 'servers' ? '6222' : '{ 4222, 6222 }'];
    const verdict = scope === 'servers' ? 'tcp flags & rst == 0 reject with tcp reset' : 'drop';
    const rules = `table ${table} {
      chain in { type filter hook input priority 0; ip saddr ${hosts} ip daddr ${servers} tcp dport ${ports} ${verdict}; }
      chain out { type filter hook output priority 0; ip daddr ${hosts} ip saddr ${servers} tcp sport ${ports} ${verdict}; }
    }`;
    hub.run(['nft', '-f', '-'], rules);
    return () => hub.run(['nft', `delete table ${table}`]);
  }

  /** A recording peer at one edge, whose session may yet be refused. */
  dial(peer, side, options) {
    return Peer.dial(this.edges[side], { address: this.peerAddress(peer), ...options });
  }

  /** An established recording peer, as soon as the edge takes it. */
  peer(peer, side, options) {
    return until(() => Peer.connect(this.edges[side], { address: this.peerAddress(peer), ...options }));
  }

  /** Waits until each server has connections to so many others. */
  meshed(others = SERVERS.length - 1) {
    return until(async () => {
      for (const name of SERVERS) expect((await this.#monitor(name, 'routez')).num_routes, name).toBe(others);
    });
  }

  /** The server that an actor is connected to. */
  async serverOf(actor) {
    const lists = await Promise.all(SERVERS.map((name) => this.#monitor(name, 'connz')));
    return SERVERS[lists.findIndex(({ connections }) => connections.some(({ name }) => name === actor))];
  }

  async get(path) {
    const response = await fetch(`http://${this.api}/v1/${path}`);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  async actors() {
    return Object.fromEntries((await this.get('actors')).actors.map((actor) => [actor.name, actor]));
  }

  /** The names of the processes that serve the partitions, once all of them do. */
  serving(count = 2) {
    return until(async () => {
      const actors = Object.values(await this.actors());
      const ribs = actors.filter(({ state, partition }) => state === 'serving' && partition.count === count);
      const slices = new Set(ribs.map(({ partition }) => partition.index));
      if (ribs.length === count && slices.size === count) return ribs.map(({ name }) => name);
      throw new Error(`not serving: ${actors.map(({ name, state }) => `${name} ${state}`).join(', ')}`);
    });
  }

  async command(line) {
    const words = [MIRRORBALL[1], ...line.split(' '), '--api', this.api];
    return (await promisify(execFile)(MIRRORBALL[0], words)).stdout;
  }

  get log() {
    const lines = [...this.programs].filter(([name]) => !name.startsWith('nats'));
    return lines
      .flatMap(([, { output }]) => output.split('\n'))
      .sort((a, b) => a.localeCompare(b))
      .join('\n');
  }

  async stop() {
    await this.kill(...this.programs.keys());
    for (const namespace of Object.values(this.namespaces)) await namespace.remove();
    rmSync(this.#folder, { recursive: true });
  }

  async #monitor(server, page) {
    return (await fetch(`http://${this.#net}.0.${server.at(-1)}:8222/${page}`)).json();
  }

  /** The pings are those that docs/scaling.md asks for. */
  #server(name) {
    const [host, file] = [`${this.#net}.0.${name.at(-1)}`, join(this.#folder, name)];
    const routes = [1, 2, 3].map((n) => `nats://${this.#net}.0.${n}:6222`);
    const cluster = { name: 'lab', listen: `${host}:6222`, routes };
    writeFileSync(
      file,
      JSON.stringify({ host, http: `${host}:8222`, cluster, ping_interval: '3s', ping_max: 3 }, null, 2),
    );
    return [this.#binary, '--config', file];
  }

  #actor(name) {
    const [role, side] = name.split('.');
    const file = join(this.#folder, `${name}.json`);
    const { bgp, nats } = this.config;
    const servers = nats.servers[this.#servers[name]] ?? nats.servers;
    const listen = this.edges[side]?.host ?? [];
    writeFileSync(file, JSON.stringify({ ...this.config, bgp: { ...bgp, listen }, nats: { servers } }));
    const run = [...MIRRORBALL, 'run', '--config', file, '--role', role, '--name', name];
    // With process ids of its own, nobody can see that an edge has died: as on another host, it only falls silent.
    return role === 'edge' ? this.namespaces[side].wrap(['unshare', '--pid', '--kill-child', ...run]) : run;
  }
}
