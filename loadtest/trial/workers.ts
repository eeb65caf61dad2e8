/** The parent's end of the worker processes. */
import { type ChildProcess, spawn } from 'node:child_process';
import { terminate } from '../../shared/actor/terminate.ts';
import { type Command, pathWithSbin } from '../../shared/linux/namespace.ts';
import type { Calls, Reply, Request } from '../worker/main.ts';

const ANSWER_TIMEOUT_MS = 600_000;
const STOP_GRACE_MS = 2000;

type Answer<Call extends keyof Calls> = Awaited<ReturnType<Calls[Call]>>;

export class Worker implements AsyncDisposable {
  readonly #child: ChildProcess;
  readonly #signal: AbortSignal;
  #ending: Error | null = null;
  #settle: (outcome: Reply | Error) => void = () => {};

  /** `mirrorball` is the command that runs this program, perhaps inside a namespace. */
  constructor([program, ...words]: Command, signal: AbortSignal) {
    this.#signal = signal;
    this.#child = spawn(program, [...words, 'loadtest-worker'], {
      detached: true,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      serialization: 'advanced',
      env: { ...process.env, PATH: pathWithSbin() },
    });
    const end = (how: string): void => this.#settle((this.#ending ??= new Error(`a worker process ${how}`)));
    this.#child.on('error', (error) => end(`failed: ${error.message}`));
    this.#child.on('exit', (code, name) => end(`ended (${name ?? `code ${code}`})`));
    this.#child.on('message', (reply: Reply) => this.#settle(reply));
  }

  /** One call at a time. */
  async call<Call extends keyof Calls>(
    call: Call,
    argument: Parameters<Calls[Call]>[0],
  ): Promise<Answer<Call>> {
    this.#signal.throwIfAborted();
    if (this.#ending) throw this.#ending;
    const abort = (): void => this.#settle(new Error('interrupted'));
    const timer = setTimeout(
      () => this.#settle(new Error('a worker process does not answer')),
      ANSWER_TIMEOUT_MS,
    );
    this.#signal.addEventListener('abort', abort);
    const outcome = await new Promise<Reply | Error>((resolve) => {
      this.#settle = resolve;
      this.#child.send({ call, argument } satisfies Request);
    });
    clearTimeout(timer);
    this.#signal.removeEventListener('abort', abort);
    if (outcome instanceof Error) throw outcome;
    if ('error' in outcome) throw new Error(outcome.error);
    return outcome.value as Answer<Call>;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return terminate(this.#child, STOP_GRACE_MS);
  }
}

export function callAll<Call extends keyof Calls>(
  workers: readonly Worker[],
  call: Call,
  argument: Parameters<Calls[Call]>[0],
): Promise<Answer<Call>[]> {
  return Promise.all(workers.map((worker) => worker.call(call, argument)));
}
