/** One worker as its listener sees it: a supervised edge process, and the sockets on their way to it. */
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { ActorProcess } from '../../../shared/actor/actor-process.ts';
import { Child } from '../../../shared/actor/child.ts';
import type { FromChild, ToChild } from '../../../shared/actor/ipc.ts';
import type { Launch } from '../../../shared/actor/launch.ts';
import type { Logger } from '../../../shared/telemetry/log.ts';

const MAX_WAITING_SOCKETS = 4096;

interface Handover {
  readonly address: string;
  readonly socket: Socket;
}

export class Worker {
  readonly child: Child;
  readonly #waiting: Handover[] = [];
  /** The number of each peer's last connection, until the process has reported on it. */
  readonly #unreported = new Map<string, number>();
  readonly #launch: () => Launch;
  #ready: ChildProcess | null = null;
  #sending = false;
  #sent = 0;

  /** `onReport` gets the peers that the worker holds, or is about to. */
  constructor(launch: () => Launch, log: Logger, onReport: (held: ReadonlySet<string>) => void) {
    this.#launch = launch;
    const spawn = (): ActorProcess => {
      const actor = new ActorProcess('edge', launch());
      actor.process.on('message', (message: FromChild) => {
        if (message.type === 'started') this.#started(actor.process);
        else if (message.type === 'holding') onReport(this.#held(message.addresses, message.taken));
      });
      return actor;
    };
    this.child = new Child({ name: launch().name, role: 'edge', spawn }, log, () => (this.#ready = null));
  }

  /** Why it cannot take a connection now, if so. */
  get refusal(): string | undefined {
    if (this.#waiting.length < MAX_WAITING_SOCKETS) return undefined;
    return `${MAX_WAITING_SOCKETS} connections already wait for ${this.child.spec.name}`;
  }

  /** Tells it which neighbours are now its own. It hears of their settings from the cluster. */
  reassign(): void {
    const message: ToChild = { type: 'neighbors', addresses: this.#launch().neighbors ?? [] };
    if (this.#ready?.connected) this.#ready.send(message, () => {});
  }

  hand(address: string, socket: Socket): void {
    socket.on('error', () => socket.destroy());
    this.#waiting.push({ address, socket });
    this.#sendNext();
  }

  async stop(graceMs: number): Promise<void> {
    for (const { socket } of this.#waiting.splice(0)) socket.destroy();
    await this.child.stop(graceMs);
  }

  #started(process: ChildProcess): void {
    [this.#ready, this.#sending, this.#sent] = [process, false, 0];
    this.#unreported.clear();
    this.reassign();
    this.#sendNext();
  }

  /** One at a time, as Node sends them anyway: those still queued here outlive the death of the process. */
  #sendNext(): void {
    const process = this.#ready;
    if (!process?.connected || this.#sending || this.#waiting.length === 0) return;
    const { address, socket } = this.#waiting.shift()!;
    this.#sending = true;
    this.#unreported.set(address, ++this.#sent);
    const done = (): void => {
      process.off('exit', done);
      socket.destroy();
      if (process !== this.#ready) return;
      this.#sending = false;
      this.#sendNext();
    };
    process.once('exit', done);
    process.send({ type: 'connection' } satisfies ToChild, socket, { keepOpen: true }, done);
  }

  #held(addresses: readonly string[], taken: number): Set<string> {
    for (const [address, number] of this.#unreported) if (number <= taken) this.#unreported.delete(address);
    return new Set([
      ...addresses,
      ...this.#unreported.keys(),
      ...this.#waiting.map(({ address }) => address),
    ]);
  }
}
