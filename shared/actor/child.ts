/** One name under a supervising process, and the succession of processes that bear it. */
import type { ChildProcess } from 'node:child_process';
import { terminate } from './terminate.ts';
import type { ActorView } from '../bus/views.ts';
import { type Logger, messageOf } from '../telemetry/log.ts';
import { Backoff } from './backoff.ts';

export interface Incarnation {
  readonly process: ChildProcess;
  /** Rejects with the sentence in which the process refused to start. */
  readonly started: Promise<void>;
  readonly reason?: string;
  /**
   * Returns whether the last ping was answered. `elapsedMs` leaves out any time in which the caller was itself
   * stalled, which is no fault of the child.
   */
  ping?(elapsedMs: number): boolean;
}

export interface ChildSpec {
  readonly name: string;
  readonly role: ActorView['role'];
  readonly spawn: () => Incarnation;
}

export class Child {
  readonly spec: ChildSpec;
  restarts = 0;
  lastExit: string | null = null;
  since = new Date();
  readonly #log: Logger;
  readonly #onDeath: (pid: number) => void;
  readonly #backoff = new Backoff();
  #current: Incarnation | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stopping = false;
  #firstStart: { resolve: () => void; reject: (error: unknown) => void } | undefined;

  constructor(spec: ChildSpec, log: Logger, onDeath: (pid: number) => void) {
    this.spec = spec;
    this.#log = log;
    this.#onDeath = onDeath;
  }

  /** Null while it backs off. */
  get pid(): number | null {
    return this.#current?.process.pid ?? null;
  }

  /** Keeps it running from now on, whatever happens. */
  start(): void {
    const bornAt = performance.now();
    this.since = new Date();
    try {
      this.#current = this.spec.spawn();
    } catch (error) {
      this.#refused(error);
      return this.#ended(messageOf(error), 0);
    }
    const current = this.#current;
    current.started.then(
      () => {
        this.#firstStart?.resolve();
        this.#firstStart = undefined;
      },
      (error: unknown) => this.#refused(error),
    );
    current.process.on('error', (error) => (this.lastExit = error.message));
    // Unlike `exit`, `close` also follows a failed spawn, and comes after the last message.
    current.process.once('close', (code, signal) => {
      const status = signal ? `killed by ${signal}` : `exit code ${code}`;
      const unborn = current.process.pid === undefined ? this.lastExit : null;
      this.#ended(current.reason ?? unborn ?? status, performance.now() - bornAt);
    });
  }

  /** Starts it, but gives up and rejects if it refuses or crash-loops before it has ever run. */
  startOrFail(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#firstStart = { resolve, reject };
      this.start();
    });
  }

  ping(elapsedMs: number): boolean {
    return this.#stopping || (this.#current?.ping?.(elapsedMs) ?? true);
  }

  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    clearTimeout(this.#timer);
    if (this.#current) await terminate(this.#current.process, graceMs);
  }

  #refused(error: unknown): void {
    if (!this.#firstStart) return;
    this.#stopping = true;
    this.#firstStart.reject(error);
  }

  #ended(reason: string, lifetimeMs: number): void {
    if (this.pid !== null) this.#onDeath(this.pid);
    this.#current = undefined;
    this.lastExit = reason;
    this.since = new Date();
    const delayMs = this.#backoff.after(lifetimeMs);
    if (delayMs > 0) this.#refused(new Error(`${this.spec.name} keeps dying as it starts (${reason}).`));
    if (this.#stopping) return;
    this.#timer = setTimeout(() => {
      this.#log.warn('restarting', { child: this.spec.name, reason, afterMs: delayMs || undefined });
      this.restarts++;
      this.start();
    }, delayMs);
  }
}
