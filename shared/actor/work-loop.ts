import { Reclaimer } from './reclaimer.ts';

export interface Worker {
  /** Does a slice of what is due. Returns whether there is more. */
  work(): boolean;
  /** When `work` must run even if nobody asks, on the clock of `performance.now`. */
  readonly deadline: number;
}

/** Sockets and timers get their turn at least this often. */
const SLICE_MS = 8;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Runs a worker once for all that a turn of the event loop has brought: a lone change leaves at once, a flood in batches. */
export class WorkLoop {
  readonly #worker: Worker;
  readonly #onDefect: (error: unknown) => void;
  readonly #reclaimer = new Reclaimer();
  #immediate: NodeJS.Immediate | undefined;
  #timer: NodeJS.Timeout | undefined;
  #timerDeadline = Infinity;
  #stopped = false;

  constructor(worker: Worker, onDefect: (error: unknown) => void) {
    this.#worker = worker;
    this.#onDefect = onDefect;
  }

  wake(): void {
    if (!this.#immediate && !this.#stopped) this.#immediate = setImmediate(this.#run);
  }

  stop(): void {
    this.#stopped = true;
    clearImmediate(this.#immediate);
    clearTimeout(this.#timer);
  }

  readonly #run = (): void => {
    this.#immediate = undefined;
    try {
      const began = performance.now();
      let more = this.#worker.work();
      while (more && performance.now() - began < SLICE_MS) more = this.#worker.work();
      this.#reclaimer.worked(performance.now() - began);
      if (more) this.wake();
      this.#arm(this.#worker.deadline);
    } catch (error) {
      this.#onDefect(error);
    }
  };

  #arm(deadline: number): void {
    if (deadline === this.#timerDeadline) return;
    clearTimeout(this.#timer);
    this.#timerDeadline = deadline;
    if (deadline === Infinity) return;
    const expire = (): void => {
      this.#timerDeadline = Infinity;
      this.wake();
    };
    this.#timer = setTimeout(expire, Math.min(MAX_TIMER_MS, Math.max(1, deadline - performance.now())));
  }
}
