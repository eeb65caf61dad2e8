/** An edge's listener under `edge.sessionsPerProcess`: it holds no session, and hands each socket to a worker. */
import type { Socket } from 'node:net';
import type { Launch } from '../../../shared/actor/launch.ts';
import { BEAT_MS } from '../../../shared/bus/pulse.ts';
import type { Config } from '../../../shared/config/model.ts';
import { type Logger, rateLimited } from '../../../shared/telemetry/log.ts';
import { Admission, NOT_CONFIGURED } from '../sessions/admission.ts';
import { Hangups } from '../sessions/hangups.ts';
import { Keyring } from '../sessions/keyring.ts';
import { addressText, Listeners } from '../sessions/listeners.ts';
import { MAX_WORKERS, Placement } from './placement.ts';
import { Worker } from './worker.ts';

const RETIRE_AFTER_BEATS = 10;
const STOP_MS = 3000;

export class WorkerPool {
  readonly listeners: Listeners;
  readonly #name: string;
  readonly #perWorker: number;
  readonly #log: Logger;
  readonly #placement: Placement;
  readonly #hangups = new Hangups();
  readonly #workers = new Map<number, Worker>();
  readonly #idleBeats = new Map<number, number>();
  #config: Config;
  #admission: Admission;
  #keyring: Keyring;
  #beat: NodeJS.Timeout | undefined;

  constructor(launch: Launch, perWorker: number, log: Logger) {
    this.#name = launch.name;
    this.#config = launch.config;
    this.#keyring = new Keyring(launch.config.bgp);
    this.#perWorker = perWorker;
    this.#log = rateLimited(log, 20, 10_000);
    this.#admission = new Admission(launch.config.bgp);
    this.#placement = new Placement(perWorker);
    this.listeners = new Listeners(this.#log, this.#keyring, (socket) => this.#accept(socket));
  }

  /** @throws ActorError if a port cannot be had, or the first worker refuses to start. */
  async listen(): Promise<void> {
    const needed = this.#placeNeighbors();
    this.#beat = setInterval(() => this.#onBeat(), BEAT_MS);
    await this.listeners.open(this.#config.bgp.listen);
    for (const index of needed) if (index > 0) this.#workerAt(index);
    // The first is never retired: it stands for this edge in the cluster.
    if (!this.#workers.has(0)) await this.#create(0).child.startOrFail();
  }

  reconfigure(config: Config): void {
    this.#config = config;
    this.#admission = new Admission(config.bgp);
    this.#keyring = new Keyring(config.bgp, this.#keyring);
    this.listeners.rekey(this.#keyring);
    for (const [index] of this.#workers) {
      for (const address of this.#placement.peersOf(index)) {
        const profile = this.#admission.profileOf(address);
        if (profile) this.#admission.seat(profile);
        else this.#placement.remove(address);
      }
    }
    if (!this.#beat) return;
    for (const index of this.#placeNeighbors()) this.#workerAt(index);
    for (const worker of this.#workers.values()) worker.reassign();
  }

  async close(): Promise<void> {
    this.listeners.close();
    clearInterval(this.#beat);
    this.#beat = undefined;
    await Promise.all([...this.#workers.values()].map((worker) => worker.stop(STOP_MS)));
  }

  #accept(socket: Socket): void {
    const address = addressText(socket.remoteAddress);
    if (address === undefined) return this.#hangups.end(socket, null);
    const reason = this.#handOver(address, socket);
    if (reason === undefined) return;
    this.#log.warn('connection refused', { peer: address, reason });
    this.#hangups.reject(socket);
  }

  /** Returns why not, if it cannot. */
  #handOver(address: string, socket: Socket): string | undefined {
    const profile = this.#admission.profileOf(address);
    if (!profile) return NOT_CONFIGURED;
    const full = this.#admission.refusal(profile);
    if (full) return full;
    this.#admission.seat(profile);
    const worker = this.#workerAt(this.#place(address));
    const { refusal } = worker;
    if (!refusal) worker.hand(address, socket);
    return refusal;
  }

  /** Returns the workers that have any. */
  #placeNeighbors(): Set<number> {
    return new Set(this.#config.bgp.neighbors.map(({ address }) => this.#place(address)));
  }

  #place(address: string): number {
    const index = this.#placement.place(address);
    if (this.#placement.peersOf(index).size > this.#perWorker) {
      this.#log.warn(`all ${MAX_WORKERS} workers are full; raise edge.sessionsPerProcess`, { peer: address });
    }
    return index;
  }

  #workerAt(index: number): Worker {
    const running = this.#workers.get(index);
    if (running) return running;
    const worker = this.#create(index);
    worker.child.start();
    return worker;
  }

  #launchOf(index: number): Launch {
    const config = this.#config;
    return {
      name: `${this.#name}/w${index}`,
      config: {
        ...config,
        bgp: { ...config.bgp, listen: [] },
        edge: { ...config.edge, sessionsPerProcess: null },
      },
      worker: true,
      neighbors: [...this.#placement.peersOf(index)].filter(
        (address) => this.#admission.profileOf(address)?.neighbor,
      ),
    };
  }

  #create(index: number): Worker {
    const worker: Worker = new Worker(
      () => this.#launchOf(index),
      this.#log,
      (held) => {
        if (this.#workers.get(index) === worker) this.#vacate(index, held);
      },
    );
    this.#workers.set(index, worker);
    return worker;
  }

  #vacate(index: number, held: ReadonlySet<string>): void {
    for (const address of this.#placement.peersOf(index)) {
      const profile = this.#admission.profileOf(address)!;
      if (held.has(address) || profile.neighbor) continue;
      this.#placement.remove(address);
      this.#admission.unseat(profile);
    }
  }

  #onBeat(): void {
    for (const [index, worker] of this.#workers) {
      worker.child.ping(BEAT_MS);
      const idle = index > 0 && this.#placement.peersOf(index).size === 0;
      const beats = idle ? (this.#idleBeats.get(index) ?? 0) + 1 : 0;
      this.#idleBeats.set(index, beats);
      if (beats < RETIRE_AFTER_BEATS) continue;
      this.#workers.delete(index);
      this.#idleBeats.delete(index);
      void worker.stop(STOP_MS);
    }
  }
}
