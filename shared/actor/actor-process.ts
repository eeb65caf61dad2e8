/** Starts one actor as a process, and watches that it answers. */
import { type ChildProcess, spawn } from 'node:child_process';
import { realpathSync } from 'node:fs';
import type { FromChild, ToChild } from './ipc.ts';
import { ActorError, type ActorRole, type Launch } from './launch.ts';
import { parentDeathPrefix } from './tether.ts';
import type { Incarnation } from './child.ts';

const V8_FLAGS: readonly string[] = [
  // Tables live outside the heap, so a larger young generation would only cost memory, and one thread collects it best.
  '--max-semi-space-size=2',
  '--no-parallel-scavenge',
  // The first routes meet cold code, and the compiler competes with them for cores. These make it finish sooner.
  '--always-sparkplug',
  '--max-inlined-bytecode-size=150',
  '--max-inlined-bytecode-size-cumulative=250',
  '--no-turbo-loop-peeling',
];

/**
 * Huge pages spare the tables most of their address translation misses. A fixed threshold makes glibc give a table's
 * outgrown columns back to the system, where it would otherwise keep them for reuse.
 */
const GLIBC_TUNABLES =
  'glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=1048576:glibc.malloc.trim_threshold=4194304';

const PATIENCE_MS = 6000;
const PATIENCE_AT_START_MS = 30_000;

export class ActorProcess implements Incarnation {
  readonly process: ChildProcess;
  readonly started: Promise<void>;
  /** Why it ended, where we know more than its exit code. */
  reason: string | undefined;
  /** Since the first ping that it has not answered, if there is one. */
  #silentMs: number | undefined;
  #patienceMs = PATIENCE_AT_START_MS;

  constructor(role: ActorRole, launch: Launch) {
    const node = [process.execPath, ...V8_FLAGS, ...process.execArgv, realpathSync(process.argv[1]!)];
    const [program, ...words] = [...(parentDeathPrefix() ?? []), ...node, 'actor', launch.name];
    const env = { GLIBC_TUNABLES, ...process.env };
    this.process = spawn(program, words, { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
    this.started = new Promise((resolve, reject) => {
      this.process.on('message', (message: FromChild) => {
        this.#silentMs = undefined;
        if (message.type === 'started') {
          this.#patienceMs = PATIENCE_MS;
          resolve();
        } else if (message.type === 'failed') {
          this.reason = message.reason;
          reject(new ActorError(message.reason));
        }
      });
    });
    this.#send({ type: 'launch', role, launch });
  }

  ping(elapsedMs: number): boolean {
    this.#silentMs = this.#silentMs === undefined ? 0 : this.#silentMs + elapsedMs;
    if (this.#silentMs < this.#patienceMs) this.#send({ type: 'ping' });
    else {
      this.reason = `killed after ${this.#patienceMs / 1000} s without an answer`;
      this.process.kill('SIGKILL');
    }
    return this.#silentMs === 0;
  }

  #send(message: ToChild): void {
    // A write to a child that has just died fails, and its exit says all there is to say.
    if (this.process.connected) this.process.send(message, () => {});
  }
}
