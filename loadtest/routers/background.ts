/** A program that runs beside us in a process group of its own, so that all of it can be stopped. */
import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { terminate } from '../../shared/actor/terminate.ts';
import { parentDeathPrefix } from '../../shared/actor/tether.ts';
import { type Command, pathWithSbin, signalProcess } from '../../shared/linux/namespace.ts';

const KEPT_OUTPUT_CHARACTERS = 65_536;
const QUOTED_OUTPUT_CHARACTERS = 1000;
const START_TIMEOUT_MS = 120_000;
const POLL_MS = 50;

export class Background {
  readonly name: string;
  readonly #child: ChildProcess;
  #output = '';
  #ending: string | null = null;

  constructor(name: string, command: Command) {
    this.name = name;
    const [program, ...words] = [...(parentDeathPrefix() ?? []), ...command];
    this.#child = spawn(program!, words, {
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
      env: { ...process.env, PATH: pathWithSbin() },
    });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.#output = (this.#output + text).slice(-KEPT_OUTPUT_CHARACTERS);
      });
    }
    this.#child.on('error', (error) => (this.#ending = `could not start (${error.message})`));
    this.#child.on('exit', (code, signal) => {
      this.#ending = signal ? `was ended by ${signal}` : `exited with code ${code}`;
    });
  }

  /** Undefined if the program could not start. */
  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** The end of what it wrote to standard output and standard error. */
  get output(): string {
    return this.#output;
  }

  /** @throws if the program has ended, with its last words. */
  assertRunning(): void {
    if (this.#ending !== null) throw this.#failure(this.#ending);
  }

  /** Polls until `ready` holds. A `ready` that throws counts as not yet. */
  async waitUntil(ready: () => boolean | Promise<boolean>, signal?: AbortSignal): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!(await (async () => ready())().catch(() => false))) {
      await sleep(POLL_MS);
      signal?.throwIfAborted();
      this.assertRunning();
      if (Date.now() > deadline) throw this.#failure(`was not ready after ${START_TIMEOUT_MS / 1000} s`);
    }
  }

  /** Gives the program `graceMs` to end on SIGTERM, then kills its whole group. */
  async stop(graceMs: number): Promise<void> {
    if (this.pid === undefined) return;
    if (graceMs === 0) signalProcess(-this.pid, 'SIGKILL');
    await terminate(this.#child, graceMs);
    signalProcess(-this.pid, 'SIGKILL');
    this.#child.stdout?.destroy();
    this.#child.stderr?.destroy();
  }

  #failure(what: string): Error {
    const words = this.#output.slice(-QUOTED_OUTPUT_CHARACTERS).trim();
    return new Error(`${this.name} ${what}${words === '' ? '' : `:\n${words}`}`);
  }
}
